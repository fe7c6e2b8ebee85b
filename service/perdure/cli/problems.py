"""Commands on whole problems."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from perdure.cli import showing
from perdure.cli.common import (
    DEFAULT_URL,
    AsJson,
    Encoding,
    Name,
    Url,
    connect,
    definition_of,
    opened_problem,
    show,
)
from perdure.cli.files import definitions, text
from perdure_client import Problem

app = typer.Typer()


def _creatable_definition(problem: Problem) -> dict[str, Any]:
    from perdure.engine.problem.space import Space
    from perdure.engine.spec import ProblemSpec

    definition = definition_of(problem)
    if start := definition["start"]:  # the bounds may have left it behind
        space = Space(ProblemSpec.model_validate(definition))
        if not space.allows(values := space.held(start)):
            definition["start"] = space.params_at(space.encode(values).clip(0, 1))
    return definition


@app.command()
def create(
    file: Path, url: Url = DEFAULT_URL, as_json: AsJson = False, encoding: Encoding = None
) -> None:
    """Create a problem from a TOML or JSON file."""
    decoded = text.decoded(file, encoding)
    definition = definitions.parsed(file, decoded.text)
    if decoded.is_guessed and not repr(definition).isascii():
        print(f"perdure: {text.GUESSED}", file=sys.stderr)
    with connect(url) as client:
        problem = client.create(definition).describe()
    rows = [(problem["name"], problem["strategy"]["name"], problem["seed"])]
    show(problem, as_json, ("Problem", "Strategy", "Seed"), rows)


@app.command("list")
def list_problems(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the server's problems."""
    with connect(url) as client:
        problems = client.problems()
    if not problems and not as_json:
        print("There are no problems yet. `perdure create FILE` makes one.")
        return
    rows = [
        (
            each["name"],
            showing.flagged_status(each),
            each["deployment"]["environment"],
            each["evaluations"],
            ", ".join(alarm["code"] for alarm in each["deployment"].get("alarms", ())),
        )
        for each in problems
    ]
    show(problems, as_json, ("Problem", "Status", "Environment", "Evaluations", "Alarms"), rows)


@app.command()
def export(
    name: Name,
    history: Annotated[
        Literal["evaluations", "deployments", "environments", "actions", "definition"],
        typer.Argument(),
    ] = "evaluations",
    url: Url = DEFAULT_URL,
) -> None:
    """Print a history as CSV, or the definition as JSON that `create` reads."""
    with opened_problem(url, name) as problem:
        if history == "definition":
            print(json.dumps(_creatable_definition(problem), indent=2))
        else:
            problem.export_to(sys.stdout.buffer, history)


@app.command()
def delete(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Delete a problem and all its history."""
    with opened_problem(url, name) as problem:
        if yes or typer.confirm(f"Delete {name} and all its history?", abort=True):
            problem.delete()

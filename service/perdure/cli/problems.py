"""Commands on whole problems."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from perdure.cli import files
from perdure.cli.common import DEFAULT_URL, AsJson, Name, Url, connect, show
from perdure_client import InvalidInputError

app = typer.Typer()


@app.command()
def create(file: Path, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Create a problem from a TOML or JSON file."""
    problem = connect(url).create(files.read_definition(file)).describe()
    rows = [(problem["name"], problem["strategy"]["name"], problem["seed"])]
    show(problem, as_json, ("Problem", "Strategy", "Seed"), rows)


@app.command("list")
def list_problems(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the server's problems."""
    problems = connect(url).problems()
    if not problems and not as_json:
        print("There are no problems yet. `perdure create FILE` makes one.")
        return
    rows = [
        (
            each["name"],
            each["deployment"]["status"],
            each["deployment"]["environment"],
            each["evaluations"],
        )
        for each in problems
    ]
    show(problems, as_json, ("Problem", "Status", "Environment", "Evaluations"), rows)


@app.command()
def export(
    name: Name,
    history: Annotated[
        Literal["evaluations", "deployments", "environments"], typer.Argument()
    ] = "evaluations",
    url: Url = DEFAULT_URL,
) -> None:
    """Print one of a problem's histories as CSV."""
    sys.stdout.buffer.write(connect(url).problem(name).export(history).encode())


@app.command("import")
def import_log(name: Name, file: Path, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Tell logged points, from CSV, as measures of the current environment."""
    from perdure.engine.spec import MAX_BATCH

    problem = connect(url).problem(name)
    observations = files.read_log(file, [each["name"] for each in problem.describe()["variables"]])
    # One request is one transaction, so a refused file changes nothing.
    if len(observations) > MAX_BATCH:
        raise InvalidInputError(
            f"{file} has {len(observations)} rows. Import {MAX_BATCH} at a time."
        )
    count = len(problem.observe(observations))
    show({"imported": count}, as_json, ("Imported",), [(count,)])


@app.command()
def delete(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Delete a problem and all its history."""
    problem = connect(url).problem(name)
    if yes or typer.confirm(f"Delete {name} and all its history?", abort=True):
        problem.delete()

"""Commands for the loop."""

import json
import logging
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from shutil import which
from typing import Annotated, Any

import typer
from typer import Argument, Option

from perdure.cli import pairs, showing
from perdure.cli.common import DEFAULT_URL, AsJson, Name, Url, connect, opened_problem, show
from perdure.engine.checks import checked_fitness, checked_named
from perdure_client import ConflictError, InvalidInputError, PerdureError
from perdure_client.models import Params, Told
from perdure_client.results import result

WORKER_RETRY_SECONDS = 600

app = typer.Typer()


def _last_line(output: bytes, outcomes: list[str]) -> dict[str, Any]:
    """A worker's result. It is checked here, so that the worker knows whether any was good."""
    line = output.strip().rpartition(b"\n")[2].strip()
    told = result(json.loads(line) if line.startswith(b"{") else float(line))
    if "fitness" in told:
        checked_fitness(told["fitness"], "fitness")
        checked_named(told.get("outcomes"), outcomes, "outcomes", "outcomes", is_whole=True)
    return told


@app.command()
def status(name: Name, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what is deployed, and why."""
    with opened_problem(url, name) as problem:
        showing.deployment(problem.describe(), as_json)


@app.command()
def ask(name: Name, count: int = 1, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Take candidates to evaluate."""
    with opened_problem(url, name) as problem:
        described = problem.describe()
        showing.candidates(problem.ask(count), described, as_json)


@app.command()
def tell(
    name: Name,
    results: Annotated[list[str], Argument(help="Each is ID=FITNESS or ID=failed.")],
    outcomes: Annotated[
        list[str] | None, Option("--outcome", help="NAME=NUMBER, for each outcome of one result.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Report candidates' fitness."""
    fitness = pairs.results(results)
    if outcomes and len(fitness) > 1:
        raise InvalidInputError("--outcome goes with one result. Tell each on its own.")
    named = pairs.numbers(outcomes)
    with opened_problem(url, name) as problem:
        statuses = problem.tell(
            {number: {"fitness": each, "outcomes": named} for number, each in fitness.items()}
        )
    show(statuses, as_json, ("Id", "Status"), statuses.items())
    if unused := [key for key, each in statuses.items() if each in ("conflict", "unknown")]:
        raise ConflictError(f"The results for {unused} were not recorded; any others were.")


@app.command()
def change(
    name: Name,
    environment: Annotated[int | None, Option(help="The new environment's number.")] = None,
    deployed_fitness: Annotated[float | None, Option(help="As measured in it.")] = None,
    deployed_outcomes: Annotated[
        list[str] | None, Option("--deployed-outcome", help="NAME=NUMBER, as measured in it.")
    ] = None,
    context: Annotated[list[str] | None, Option(help="NAME=NUMBER, for each condition.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Announce a change."""
    outcomes, conditions = pairs.numbers(deployed_outcomes), pairs.numbers(context)
    with opened_problem(url, name) as problem:
        number = problem.change(
            environment, deployed_fitness, deployed_outcomes=outcomes, context=conditions
        )
    show({"environment": number}, as_json, ("Environment",), [(number,)])


@app.command()
def deploy(
    name: Name,
    wait: Annotated[float, Option(help="Seconds to wait for a decision.")] = 0,
    now: Annotated[bool, Option("--now", help="Decide now, from what is known.")] = False,
    own: Annotated[
        list[str] | None, Option("--set", help="VARIABLE=VALUE, to deploy your own.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Get the deployment. Exits with 1 unless its status is `holding`, or you set it."""
    with opened_problem(url, name) as problem:
        if own:
            problem.set_deployment(pairs.params(own, problem.describe()["variables"]))
        elif now:
            problem.decide()
        is_holding = problem.deploy(wait).status == "holding"
        showing.deployment(problem.describe(), as_json)
    raise typer.Exit(0 if is_holding or own else 1)


@app.command()
def worker(
    name: Name,
    command: Annotated[list[str], Argument(help="The program and its arguments, after --.")],
    jobs: Annotated[int, Option(min=1, help="How many to run at once.")] = 1,
    evaluations: Annotated[int | None, Option(min=1, help="Stop after this many.")] = None,
    timeout: Annotated[float | None, Option(min=0, help="Seconds before a run fails.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Evaluate by running a program: parameters in as JSON, the result out on its last line.

    That line is the fitness, or a JSON object with `fitness` and `outcomes`.
    """
    if not which(command[0]):
        raise InvalidInputError(f"{command[0]!r} is not a program that can be run.")

    with connect(url) as client:  # a wrong address should not take long to find out
        outcomes = [each["name"] for each in client.problem(name).describe().get("outcomes", ())]
    has_worked = threading.Event()

    def run(params: Params) -> Told:
        given = json.dumps(params).encode()
        output = subprocess.run(
            command, input=given, stdout=subprocess.PIPE, timeout=timeout, check=True
        )
        told = _last_line(output.stdout, outcomes)
        if "fitness" in told:
            has_worked.set()
        return told

    logging.basicConfig(format="perdure: %(message)s")
    with opened_problem(url, name, WORKER_RETRY_SECONDS) as problem:
        with ThreadPoolExecutor(jobs) as pool:
            problem.optimize(
                run,
                executor=pool,
                concurrency=jobs,
                evaluations=evaluations,
                stop=threading.Event(),
            )
        if not has_worked.is_set():
            raise PerdureError("Every evaluation failed.")
        showing.deployment(problem.describe(), as_json=False)

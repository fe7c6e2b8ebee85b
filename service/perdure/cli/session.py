"""Commands for the loop."""

import json
import logging
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from shutil import which
from typing import Annotated

import typer
from typer import Argument, Option

from perdure.cli.common import DEFAULT_URL, AsJson, Name, Url, connect, opened_problem, show
from perdure_client import ConflictError, InvalidInputError, PerdureError, Problem

WORKER_RETRY_SECONDS = 600

app = typer.Typer()


def _show_deployment(problem: Problem, as_json: bool) -> None:
    view = problem.describe()["deployment"]
    rows = [(key, view[key]) for key in ("status", "environment", "threshold", "noise", "deadline")]
    rows += (
        view["solution"] or {"solution": "None yet. Ask for candidates and tell their fitness."}
    ).items()
    show(view, as_json, ("", ""), [row for row in rows if row[1] is not None])


def _pairs(texts: list[str], form: str) -> dict[str, float | None]:
    pairs = {}
    for text in texts:
        key, sign, value = text.rpartition("=")
        try:
            if not sign or key in pairs:
                raise ValueError
            pairs[key] = None if value == "failed" else float(value)
        except ValueError:
            raise InvalidInputError(f"{text!r} must be {form}, each given once.") from None
    return pairs


@app.command()
def status(name: Name, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what is deployed, and why."""
    with opened_problem(url, name) as problem:
        _show_deployment(problem, as_json)


@app.command()
def ask(name: Name, count: int = 1, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Take candidates to evaluate."""
    with opened_problem(url, name) as problem:
        candidates = problem.ask(count)
    rows = [(each.id, each.purpose, each.params) for each in candidates]
    show(list(map(asdict, candidates)), as_json, ("Id", "Purpose", "Parameters"), rows)


@app.command()
def tell(
    name: Name,
    results: Annotated[list[str], Argument(help="Each is ID=FITNESS or ID=failed.")],
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Report candidates' fitness."""
    pairs = _pairs(results, "ID=FITNESS or ID=failed")
    if strange := [key for key in pairs if not key.isdecimal()]:
        raise InvalidInputError(f"{strange[0]!r} is not a candidate's id.")
    with opened_problem(url, name) as problem:
        statuses = problem.tell({int(key): each for key, each in pairs.items()})
    show(statuses, as_json, ("Id", "Status"), statuses.items())
    if unused := [key for key, each in statuses.items() if each in ("conflict", "unknown")]:
        raise ConflictError(f"The results for {unused} were not recorded; any others were.")


@app.command()
def change(
    name: Name,
    environment: Annotated[int | None, Option(help="The new environment's number.")] = None,
    deployed_fitness: Annotated[float | None, Option(help="As measured in it.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Announce a change."""
    with opened_problem(url, name) as problem:
        number = problem.change(environment, deployed_fitness)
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
            values = _pairs(own, "VARIABLE=VALUE")
            problem.set_deployment({key: each for key, each in values.items() if each is not None})
        elif now:
            problem.decide()
        is_holding = problem.deploy(wait).status == "holding"
        _show_deployment(problem, as_json)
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
    """Evaluate by running a program: parameters in as JSON, fitness out on its last line."""
    if not which(command[0]):
        raise InvalidInputError(f"{command[0]!r} is not a program that can be run.")

    has_worked = threading.Event()

    def run(params: dict[str, float]) -> float:
        given = json.dumps(params).encode()
        output = subprocess.run(
            command, input=given, stdout=subprocess.PIPE, timeout=timeout, check=True
        )
        fitness = float(output.stdout.strip().rpartition(b"\n")[2])
        has_worked.set()
        return fitness

    logging.basicConfig(format="perdure: %(message)s")
    with connect(url) as client:
        client.problem(name)  # a wrong address should not take long to find out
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
        _show_deployment(problem, as_json=False)

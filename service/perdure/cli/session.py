"""Commands for the loop."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from perdure.cli import pairs, showing
from perdure.cli.common import DEFAULT_URL, AsJson, Name, Url, opened_problem, send, show
from perdure_client import ConflictError, InvalidInputError
from perdure_client.calls import Calls
from perdure_client.telling import LATE

STALE = (
    "The measure is recorded, and decides nothing: the problem is paused, the plant is not known "
    "to be on the solution, or it is from before a change."
)

Outcomes = Annotated[list[str] | None, Option("--outcome", help="NAME=NUMBER, for each outcome.")]
Context = Annotated[list[str] | None, Option(help="NAME=NUMBER, for each condition.")]
Where = Annotated[
    list[str] | None, Option("--param", help="VARIABLE=VALUE, for each variable as it really was.")
]
When = Annotated[str | None, Option(metavar="TIME", help="When it was measured, with its zone.")]
# So that -3 is a fitness.
TAKES_NEGATIVES = {"ignore_unknown_options": True}

app = typer.Typer()


@app.command()
def status(name: Name, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what is deployed, and why."""
    with opened_problem(url, name) as problem:
        showing.deployment(problem.describe(), as_json)


@app.command(context_settings=TAKES_NEGATIVES)
def step(
    name: Name,
    fitness: Annotated[str, Argument(help="A number, or `failed`.")],
    params: Where = None,
    outcomes: Outcomes = None,
    context: Context = None,
    at: When = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Say what a live plant measured, and be told what to run next."""
    measured, named, conditions = pairs.fitness(fitness), *map(pairs.numbers, (outcomes, context))
    with opened_problem(url, name) as problem:
        described = problem.describe()
        where = pairs.params(params, described["variables"]) if params else None
        call = Calls(name).step(measured, params=where, outcomes=named, context=conditions, at=at)
        if (answer := send(problem, call))["status"] == "stale":
            print(f"perdure: {STALE}", file=sys.stderr)
        showing.step(answer, described, as_json)


@app.command()
def ask(name: Name, count: int = 1, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Take candidates to evaluate."""
    with opened_problem(url, name) as problem:
        described = problem.describe()
        showing.candidates(problem.ask(count), described, as_json)
        if problem.is_exhausted:
            print("perdure: Every setting has been tried in this environment.", file=sys.stderr)


@app.command()
def tell(
    name: Name,
    results: Annotated[list[str], Argument(help="Each is ID=FITNESS or ID=failed.")],
    outcomes: Annotated[
        list[str] | None, Option("--outcome", help="NAME=NUMBER, for each outcome of one result.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    reached: Annotated[
        list[str] | None, Option(help="VARIABLE=VALUE, for each variable as it really was.")
    ] = None,
    context: Context = None,
    at: When = None,
) -> None:
    """Report candidates' fitness."""
    fitness = pairs.results(results)
    given = {"--outcome": outcomes, "--reached": reached, "--context": context, "--at": at}
    if len(fitness) > 1 and (option := next(filter(given.get, given), None)):
        raise InvalidInputError(f"{option} goes with one result. Tell each on its own.")
    named = pairs.numbers(outcomes)
    with opened_problem(url, name) as problem:
        params = pairs.params(reached, problem.describe()["variables"]) if reached else None
        rest = {
            "outcomes": named,
            "params": params,
            "context": pairs.numbers(context) or None,
            "at": at,
        }
        statuses = problem.tell({n: {"fitness": each, **rest} for n, each in fitness.items()})
    show(statuses, as_json, ("Id", "Status"), statuses.items())
    for number in (key for key, each in statuses.items() if each in ("duplicate", "conflict")):
        print(f"perdure: {LATE % number}", file=sys.stderr)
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
    context: Context = None,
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


@app.command(context_settings=TAKES_NEGATIVES)
def reading(
    name: Name,
    fitness: float,
    outcomes: Outcomes = None,
    deployment: Annotated[
        int | None, Option(help="The id of the solution measured.", show_default="the current one")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    params: Where = None,
    context: Context = None,
    at: When = None,
) -> None:
    """Report a sensor's measure of the deployed solution."""
    named, conditions = pairs.numbers(outcomes), pairs.numbers(context)
    with opened_problem(url, name) as problem:
        where = pairs.params(params, problem.describe()["variables"]) if params else None
        if problem.reading(
            fitness, deployment, named, params=where, context=conditions, at=at
        ).stale:
            print(f"perdure: {STALE}", file=sys.stderr)
        showing.deployment(problem.describe(), as_json)

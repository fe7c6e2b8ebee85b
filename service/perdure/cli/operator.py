"""Commands for the person in charge."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from perdure.cli import pairs, showing
from perdure.cli.common import DEFAULT_URL, AsJson, Name, Url, opened_problem
from perdure_client import InvalidInputError

app = typer.Typer()

ProposalId = Annotated[int, Argument(metavar="ID", help="As `perdure status` shows it.")]


def _each(meaning: str) -> Any:
    return Option(metavar="NAME=VALUE", help=f"{meaning}; repeatable.")


def _removable(meaning: str) -> Any:
    return Option(metavar="NUMBER", help=f"{meaning}; `none` removes it.")


@app.command()
def pause(
    name: Name,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    reason: Annotated[str | None, Option(help="Shown with who paused it.")] = None,
) -> None:
    """Hand out nothing and let no measure count, as during a shutdown."""
    with opened_problem(url, name) as problem:
        problem.pause(reason)
        showing.deployment(problem.describe(), as_json)


@app.command()
def resume(name: Name, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """End a pause, which begins a new environment."""
    with opened_problem(url, name) as problem:
        problem.resume()
        showing.deployment(problem.describe(), as_json)


@app.command()
def accept(
    name: Name, proposal: ProposalId, url: Url = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Deploy the open proposal."""
    with opened_problem(url, name) as problem:
        problem.accept(proposal)
        showing.deployment(problem.describe(), as_json)


@app.command()
def reject(
    name: Name, proposal: ProposalId, url: Url = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Refuse the open proposal, and search on."""
    with opened_problem(url, name) as problem:
        problem.reject(proposal)
        showing.deployment(problem.describe(), as_json)


@app.command()
def forget(
    name: Name,
    ids: Annotated[
        list[int] | None, Argument(help="From the column `id` of `perdure export`.")
    ] = None,
    before: Annotated[
        str | None, Option(metavar="TIME", help="All measured before this time, with its zone.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Have the model drop wrong measures, for good. The history keeps them, marked."""
    if bool(ids) == (before is not None):
        raise InvalidInputError("Give either the ids of evaluations, or --before TIME.")
    with opened_problem(url, name) as problem:
        problem.forget(ids, before)
        showing.deployment(problem.describe(), as_json)


def _valid(problem: showing.Json, changes: showing.Json) -> showing.Json:
    """The server replaces all ranges at once, and the command changes only those named."""
    old = problem.get("valid", {})
    if absent := [name for name, ends in changes.items() if not ends and name not in old]:
        raise InvalidInputError(f"{absent[0]!r} has no valid range to remove.")
    return {name: ends for name, ends in (old | changes).items() if ends}


def _by_name(**options: list[str] | None) -> list[dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for field, texts in options.items():
        read = pairs.texts if field == "unit" else pairs.numbers_or_none
        for name, value in read(texts).items():
            found.setdefault(name, {"name": name})[field] = value
    return list(found.values())


@app.command()
def update(
    name: Name,
    threshold: Annotated[
        str | None, Option(metavar="NUMBER", help="With a tolerance, `none` removes it.")
    ] = None,
    budget_evaluations: Annotated[str | None, _removable("The budget's evaluations")] = None,
    budget_seconds: Annotated[str | None, _removable("The budget's seconds")] = None,
    lease_seconds: Annotated[float | None, Option()] = None,
    noise: Annotated[str | None, Option(metavar="NUMBER", help="A deviation, or `auto`.")] = None,
    low: Annotated[list[str] | None, _each("A variable's lower bound")] = None,
    high: Annotated[list[str] | None, _each("A variable's upper bound")] = None,
    max_step: Annotated[list[str] | None, _each("A variable's longest step, or `none`")] = None,
    unit: Annotated[list[str] | None, _each("A variable's unit")] = None,
    at_least: Annotated[list[str] | None, _each("An outcome's lower limit, or `none`")] = None,
    at_most: Annotated[list[str] | None, _each("An outcome's upper limit, or `none`")] = None,
    worst_allowed: Annotated[str | None, _removable("The fitness that does harm")] = None,
    evaluations_per_environment: Annotated[str | None, _removable("The cap on them")] = None,
    silent_after_seconds: Annotated[str | None, _removable("When it counts as silent")] = None,
    approval: Annotated[bool | None, Option("--approval/--no-approval", show_default=False)] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    window: Annotated[str | None, _removable("How many environments a solution is kept")] = None,
    switch_cost: Annotated[str | None, _removable("The gain that is worth a switch")] = None,
    change_every_seconds: Annotated[str | None, _removable("The schedule of changes")] = None,
    detect_changes: Annotated[
        bool | None, Option("--detect-changes/--no-detect-changes", show_default=False)
    ] = None,
    option: Annotated[list[str] | None, _each("An option of the strategy")] = None,
    tolerance: Annotated[
        str | None, _removable("How far from the best a solution may be, as in 0.3 or 2%")
    ] = None,
    trial_share: Annotated[str | None, _removable("The most of its measures for trials")] = None,
    overrun_share: Annotated[
        list[str] | None, _each("The share of an outcome's measures past its limit, or `none`")
    ] = None,
    valid: Annotated[
        list[str] | None, _each("What a sensor can show, as in fitness=0:100 or load=0:, or `none`")
    ] = None,
) -> None:
    """Change the plan of a running problem. What was learned is kept."""
    given = {
        "lease_seconds": lease_seconds,
        "noise": noise if noise in (None, "auto") else pairs.given(noise=noise)["noise"],
        "approval": approval,
        "detect_changes": detect_changes,
        "strategy": pairs.options(option) or None,
        "variables": _by_name(low=low, high=high, max_step=max_step, unit=unit) or None,
        "outcomes": _by_name(at_least=at_least, at_most=at_most, overrun_share=overrun_share)
        or None,
    }
    changes: Any = {key: value for key, value in given.items() if value is not None}
    changes |= pairs.tolerance(tolerance) | pairs.given(
        threshold=None if threshold is None else str(threshold),  # Python callers pass a number
        trial_share=trial_share,
        worst_allowed=worst_allowed,
        evaluations_per_environment=evaluations_per_environment,
        silent_after_seconds=silent_after_seconds,
        window=window,
        change_every_seconds=change_every_seconds,
        switch_cost=switch_cost,
    )
    budget = pairs.given(evaluations=budget_evaluations, seconds=budget_seconds)
    ranges = pairs.ranges(valid)
    if not (changes or budget or ranges):
        raise InvalidInputError("Nothing is to change. `perdure update --help` lists what can.")
    with opened_problem(url, name) as problem:
        # The server would take this null as no change, and say nothing.
        is_removed = "threshold" in changes and changes["threshold"] is None
        if is_removed and not (problem.describe() | changes).get("tolerance"):
            raise InvalidInputError("Only a problem with a tolerance can do without a threshold.")
        if budget:
            changes["budget"] = problem.describe()["budget"] | budget
        if ranges:
            changes["valid"] = _valid(problem.describe(), ranges)
        problem.update(**changes)
        showing.deployment(problem.describe(), as_json)

"""Walks a live plant between two settings, in moves no longer than `max_step`, with no server."""

from collections.abc import Mapping
from math import ceil, floor, log
from typing import Any

from perdure_client.models import Params

Json = Mapping[str, Any]
DEFAULT_STEP = 0.2  # of a range, as on the server
ROUNDING = 1e-9


def _grid(variable: Json) -> float:
    return float(variable.get("step") or (variable.get("type") == "int"))


def _is_by_ratio(variable: Json) -> bool:
    return bool(variable.get("log") and not variable.get("max_step"))


def _moves(variable: Json, start: Any, end: Any) -> float:
    """The length of the way in this variable, in moves."""
    low, high, grid = variable.get("low"), variable.get("high"), _grid(variable)
    if low is None or high is None or low == high or (grid and abs(end - start) < 1.5 * grid):
        return 0.0
    if _is_by_ratio(variable):
        return abs(log(end / start)) / (DEFAULT_STEP * log(high / low))
    most = variable.get("max_step") or DEFAULT_STEP * (high - low)
    most = max(floor(most / grid + ROUNDING), 1) * grid if grid else most
    return float(abs(end - start) / most)


def _between(variable: Json, start: Any, end: Any, share: float) -> Any:
    """A choice changes with the first move. Bounds come before `max_step`."""
    if variable.get("choices"):
        return end
    is_by_ratio = _is_by_ratio(variable)
    value = start * (end / start) ** share if is_by_ratio else start + (end - start) * share
    if grid := _grid(variable):
        steps = floor((value - variable["low"]) / grid + 0.5 + ROUNDING)
        value = round(variable["low"] + steps * grid, 12)
    value = min(max(value, variable["low"]), variable["high"])
    return round(value) if variable.get("type") == "int" else value


def _meets(constraint: Json, params: Params) -> bool:
    terms = [weight * params[name] for name, weight in constraint["weights"].items()]
    total, slack = sum(terms), ROUNDING * sum(map(abs, terms))
    least, most = (constraint.get(key) for key in ("at_least", "at_most"))
    if constraint.get("equal_to") is not None:
        least = most = constraint["equal_to"]
    return (least is None or total >= least - slack) and (most is None or total <= most + slack)


def way(definition: Json, start: Params, end: Params) -> list[Params]:
    """The settings between the two. Any that whole steps put past a constraint are left out."""
    variables = {each["name"]: each for each in definition["variables"]}
    longest = max(_moves(each, start[name], end[name]) for name, each in variables.items())
    moves = ceil(longest - ROUNDING)
    line = (
        {n: _between(each, start[n], end[n], move / moves) for n, each in variables.items()}
        for move in range(1, moves)
    )
    constraints = definition.get("constraints") or ()
    return [params for params in line if all(_meets(each, params) for each in constraints)]


def within_bounds(definition: Json, params: Params) -> Params | None:
    """The nearest setting, should new bounds exclude this one. None if it breaks a constraint."""
    nearest = dict(params)
    for each in definition["variables"]:
        name, low, high = each["name"], each.get("low"), each.get("high")
        if low is not None and high is not None and not low <= params[name] <= high:
            if grid := _grid(each):
                high = round(low + floor((high - low) / grid + ROUNDING) * grid, 12)
            value = min(max(params[name], low), high)
            nearest[name] = round(value) if each.get("type") == "int" else value
    constraints = () if nearest == params else definition.get("constraints") or ()
    return nearest if all(_meets(each, nearest) for each in constraints) else None

"""Prints candidates and the deployment, with the units and limits of their problem."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from perdure.cli.common import show
from perdure_client import Candidate

NOTHING_YET = "None yet. Ask for candidates and tell their fitness."

Json = Mapping[str, Any]


def _with_unit(value: object, definition: Json) -> str:
    return f"{value} {unit}" if (unit := definition.get("unit")) else str(value)


def _params(params: Json, problem: Json) -> dict[str, str]:
    return {each["name"]: _with_unit(params[each["name"]], each) for each in problem["variables"]}


def _against_limits(value: float | None, outcome: Json) -> str:
    least, most = outcome["at_least"], outcome["at_most"]
    limits = ", ".join(
        f"{word} {_with_unit(limit, outcome)}"
        for word, limit in (("at least", least), ("at most", most))
        if limit is not None
    )
    if value is None:
        return f"not measured ({limits})"
    is_past = (least is not None and value < least) or (most is not None and value > most)
    return f"{_with_unit(value, outcome)} ({'past its limit: ' if is_past else ''}{limits})"


def _solution(solution: Json, problem: Json) -> Json:
    outcomes = {
        each["name"]: _against_limits(solution["outcomes"].get(each["name"]), each)
        for each in problem.get("outcomes", ())
    }
    return {**solution, "params": _params(solution["params"], problem), "outcomes": outcomes}


def deployment(problem: Json, as_json: bool) -> None:
    view = problem["deployment"]
    keys = ("status", "environment", "context", "threshold", "noise", "deadline")
    rows = [(key, view.get(key)) for key in keys]
    solution = view["solution"]
    rows += _solution(solution, problem).items() if solution else [("solution", NOTHING_YET)]
    show(view, as_json, ("", ""), [row for row in rows if row[1] not in (None, {})])


def candidates(offered: Sequence[Candidate], problem: Json, as_json: bool) -> None:
    headings = ["Id", "Purpose", "Parameters"]
    rows: list[list[object]] = [[c.id, c.purpose, _params(c.params, problem)] for c in offered]
    if any(each.predicted is not None for each in offered):
        headings.append("Predicted")
        for row, each in zip(rows, offered, strict=True):
            is_predicted = each.predicted is not None
            row.append(f"{each.predicted:.6g} ± {each.spread:.2g}" if is_predicted else None)
    data = [{k: v for k, v in asdict(each).items() if v is not None} for each in offered]
    show(data, as_json, headings, rows)

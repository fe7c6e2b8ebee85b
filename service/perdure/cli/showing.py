"""Prints candidates and the deployment, with the units and limits of their problem."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

from perdure.cli.common import show
from perdure_client import Candidate

NOTHING_YET = "None yet. Ask for candidates and tell their fitness."
FAILING_SHARE = 0.5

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
    if share := outcome.get("overrun_share"):
        limits += f", overrun share {share}"
    if value is None:
        return f"not measured ({limits})"
    is_past = (least is not None and value < least) or (most is not None and value > most)
    return f"{_with_unit(value, outcome)} ({'past its limit: ' if is_past else ''}{limits})"


def _outcomes(point: Json, problem: Json) -> dict[str, str]:
    return {
        each["name"]: _against_limits(point["outcomes"].get(each["name"]), each)
        for each in problem.get("outcomes", ())
    }


def _aged_outcomes(solution: Json, problem: Json) -> dict[str, str]:
    shown, latest = _outcomes(solution, problem), solution.get("measured_at")
    for name, at in solution.get("outcomes_measured_at", {}).items():
        if latest and datetime.fromisoformat(at) < datetime.fromisoformat(latest):
            shown[name] += f", measured {_moment(at)}"
    return shown


def _solution(solution: Json, problem: Json) -> Json:
    shown = {
        **solution,
        "params": _params(solution["params"], problem),
        "outcomes": _aged_outcomes(solution, problem),
        "outcomes_measured_at": None,
        "measured_at": _moment(solution.get("measured_at")),
    }
    if problem["deployment"]["status"] == "recovering":
        shown["reason"] = f"It is to be replaced. When it was deployed: {solution['reason']}"
    return shown


def _proposal(proposal: Json, solution: Json | None, problem: Json) -> Json:
    before = _params(solution["params"], problem) if solution else {}
    moves = {
        name: f"{before[name]} → {value}" if before.get(name, value) != value else value
        for name, value in _params(proposal["params"], problem).items()
    }
    warning = "" if proposal["is_acceptable"] else " It is not acceptable."
    return {
        "proposal": f"{proposal['id']}, to accept or reject.{warning}",
        "proposed params": moves,
        "proposed fitness": proposal["fitness"],
        "proposed outcomes": _outcomes(proposal, problem),
        "proposed because": proposal["reason"],
    }


def _moment(text: str | None) -> str | None:
    if text is None:
        return None
    moment = datetime.fromisoformat(text)
    age = timedelta(seconds=max(round((datetime.now(UTC) - moment).total_seconds()), 0))
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S %Z} ({age} ago)"


def alarm(raised: Json) -> str:
    return f"{raised['code']}: {raised['message']} Since {_moment(raised['since'])}."


def _alarms(view: Json) -> list[tuple[str, object]]:
    return [("ALARM", alarm(each)) for each in view.get("alarms", ())]


def _pause(pause: Json) -> list[tuple[str, object]]:
    by = f"by {pause['by']}, " if pause["by"] else ""
    return [("paused", f"{by}since {_moment(pause['since'])}"), ("paused because", pause["reason"])]


def _range(low: float | None, high: float | None) -> str:
    if low is None:
        return "any" if high is None else f"at most {high}"
    return f"at least {low}" if high is None else f"{low} to {high}"


def flagged_status(problem: Json) -> str:
    view = problem["deployment"]
    flags = {
        "paused": view.get("paused"),
        "silent": view.get("silent"),
        "under review": view["status"] in ("holding", "checking") and view["deadline"],
        "proposal open": view.get("proposal"),
        "evaluations failing": (problem.get("failure_share") or 0) >= FAILING_SHARE,
    }
    return ", ".join([view["status"], *(flag for flag, is_up in flags.items() if is_up)])


def _aims(problem: Json) -> list[tuple[str, object]]:
    """With a tolerance the deployment's threshold moves, so it is shown apart from a given one."""
    moving = problem["deployment"]["threshold"]
    if not problem.get("tolerance"):
        return [("threshold", moving)]
    return [
        ("tolerance", problem["tolerance"]),
        ("estimated threshold", "not known yet" if moving is None else f"{moving:.6g}"),
        ("threshold", problem["threshold"]),
    ]


def deployment(problem: Json, as_json: bool) -> None:
    view, share = problem["deployment"], problem.get("failure_share")
    rows = [*_alarms(view), ("status", flagged_status(problem))]
    if pause := view.get("pause"):
        rows += _pause(pause)
    rows += [(key, view.get(key)) for key in ("environment", "context")]
    rows += _aims(problem)
    rows += [(key, view.get(key)) for key in ("noise", "deadline")]
    rows += [(key, problem.get(key)) for key in ("window", "switch_cost", "trial_share")]
    rows.append(("valid", {name: _range(*ends) for name, ends in problem.get("valid", {}).items()}))
    if last := view.get("kept_until"):
        rows.append(("kept", f"through environment {last}"))
    rows.append(("last measure", _moment(problem.get("last_measure_at"))))
    rows.append(("recent failures", None if share is None else f"{share:.0%}"))
    if running := view.get("running"):
        rows.append(("running", _params(running["params"], problem)))
        rows.append(("running because", f"{running['why']}, since {_moment(running['since'])}"))
    solution = view["solution"]
    rows += _solution(solution, problem).items() if solution else [("solution", NOTHING_YET)]
    if proposal := view.get("proposal"):
        rows += _proposal(proposal, solution, problem).items()
    vitals = {key: problem.get(key) for key in ("last_measure_at", "failure_share")}
    show(view | vitals, as_json, ("", ""), [row for row in rows if row[1] not in (None, {})])


def step(answer: Json, problem: Json, as_json: bool) -> None:
    rows = _alarms(answer["deployment"])
    rows += [("run", _params(answer["params"], problem)), ("why", answer["why"])]
    rows += [("reason", answer["reason"]), ("status", answer["deployment"]["status"])]
    if answer["predicted"] is not None:
        rows.append(("predicted", f"{answer['predicted']:.6g} ± {answer['spread']:.2g}"))
    show(answer, as_json, ("", ""), rows)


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

"""A session's deployment and regions, as the JSON that users see."""

from perdure.engine import answers
from perdure.engine.answers import timestamp
from perdure.engine.state.shape import (
    Batch,
    Deadline,
    Pause,
    Proposed,
    RunningState,
    SessionState,
    Solution,
    SteeringState,
)
from perdure.engine.state.view import View
from perdure.engine.status import Machine
from perdure.engine.strategies.base import FAILED, Region

STATES = {
    "holding": "The solution holds.",
    "checking": "The solution must be measured again.",
    "recovering": "The solution is to be replaced.",
    "proposed": "A new solution waits for approval.",
    "paused": "The problem is paused.",
}
MOVES = {
    "stay": "",
    "switch": "",
    "trial": "This setting is a trial, in search of a better one.",
    "return": "The plant goes back to the solution.",
}
REPEAT = "The last measure was too far from what was expected, so this setting is measured again."
STOPS = ("trips", "frozen", "stuck", "missing")


def deployment(state: SessionState, view: View, machine: Machine) -> answers.Deployment:
    solution, deadline, proposal = state.solution, state.deadline, state.approval.proposal
    shown = _solution(view, solution, machine.status == "degraded") if solution else None
    steering = state.steering
    estimate = steering.threshold if steering else None
    last_kept = view.environment.number + view.window_left - 1
    return {
        "status": machine.status,
        "environment": view.environment.number,
        "threshold": view.spec.threshold if estimate is None else estimate,
        "direction": view.spec.direction,
        "noise": steering.noise if steering and view.spec.noise == "auto" else view.noise,
        "context": dict(view.environment.context or {}),
        "solution": shown,
        "running": _running(view, state.running) if state.running else None,
        "deadline": _deadline(deadline) if deadline else None,
        "kept_until": last_kept if machine.is_in_window else None,
        "proposal": _proposal(view, proposal) if proposal else None,
        "paused": machine.is_in("paused"),
        "pause": _pause(pause) if (pause := state.deployment.pause) else None,
        "alarms": [
            {"code": each.code, "message": each.message, "since": timestamp(each.since)}
            for each in state.alarms
        ],
        "silent": state.vitals.is_silent,
        "measured_at": shown["measured_at"] if shown else None,
    }


def _pause(pause: Pause) -> answers.Pause:
    return {"by": pause.by, "reason": pause.reason, "since": timestamp(pause.since)}


def _running(view: View, running: RunningState) -> answers.Running:
    params = view.space.params(running.values)
    return {"params": params, "why": running.why, "since": timestamp(running.since)}


def _proposal(view: View, proposal: Proposed) -> answers.Proposal:
    pick = proposal.pick
    return {
        "id": proposal.id,
        "params": view.space.params(pick.values),
        "fitness": view.criterion.fitness(pick.score),
        "outcomes": dict(pick.outcomes),
        "robustness": pick.robustness,
        "expected_survival": pick.expected_survival,
        "reason": pick.reason,
        "is_acceptable": proposal.is_acceptable,
        "at": timestamp(proposal.at),
    }


def _solution(view: View, solution: Solution, is_kept: bool) -> answers.Solution:
    record = solution.record
    return {
        "id": record.id,
        "params": view.space.params(record.values),
        "fitness": solution.fitness,
        "outcomes": dict(solution.outcomes),
        "measured_in": solution.measured_in,
        "measured_at": None if solution.measured_at is None else timestamp(solution.measured_at),
        "outcomes_measured_at": {name: timestamp(at) for name, at in solution.outcomes_at.items()},
        "deployed_in": record.deployed_in,
        "survived": record.survived,
        "robustness": record.robustness,
        "expected_survival": record.expected_survival,
        "reason": (is_kept and solution.why_kept) or record.reason,
    }


def _deadline(deadline: Deadline) -> answers.Deadline:
    at = None if deadline.at is None else timestamp(deadline.at)
    return {"at": at, "evaluations_left": deadline.evaluations_left}


def candidate(view: View, batch: Batch, number: int, values: list[float]) -> answers.Candidate:
    params = view.space.params(values)
    shown: answers.Candidate = {"id": number, "params": params, "purpose": batch.purpose}
    if batch.predictions:
        shown["predicted"], shown["spread"] = batch.predictions[number - batch.first_id]
    return shown


def region(view: View, shown: Region, expected_survival: float | None) -> answers.Region:
    score, measured_in = shown.last_score, shown.last_measured_in
    if shown.score > FAILED:
        score, measured_in = shown.score, view.environment.number
    params, *archive = view.space.params_at_each([shown.best, *shown.archive])
    return {
        "id": shown.id,
        "params": params,
        "fitness": None if measured_in is None else view.criterion.fitness(score),
        "measured_in": measured_in,
        "robustness": shown.robustness,
        "archive": archive,
        "size": shown.size,
        "expected_survival": expected_survival,
    }


def step(
    deployed: answers.Deployment,
    batch: Batch | None,
    steering: SteeringState | None,
    is_accepted: bool,
    is_repeat: bool,
) -> answers.Step:
    running, solution = deployed["running"], deployed["solution"]
    assert running
    assert solution
    predicted, spread = batch.predictions[0] if batch and batch.predictions else (None, None)
    why, waiting = running["why"], "proposed" if deployed["proposal"] else None
    state = "paused" if deployed["paused"] else waiting or deployed["status"]
    reason = f"{STATES.get(state, solution['reason'])} {MOVES[why]}".strip()
    reason = solution["reason"] if why == "switch" else reason
    if steering and steering.reason and state not in ("paused", "proposed"):
        reason = reason if why == "switch" else steering.reason
    if is_repeat:
        reason = REPEAT
    elif why in ("stay", "return") and state not in ("paused", "proposed"):
        stops = [e["message"] for e in deployed["alarms"] if e["code"] in STOPS]
        reason = stops[0] if stops else reason
    return {
        "params": running["params"],
        "why": why,
        "reason": reason,
        "predicted": predicted,
        "spread": spread,
        "status": "accepted" if is_accepted else "stale",
        "deployment": deployed,
    }

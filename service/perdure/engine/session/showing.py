"""A session's deployment and regions, as the JSON that users see."""

from perdure.engine import answers
from perdure.engine.answers import timestamp
from perdure.engine.session.assembly import Parts
from perdure.engine.state.shape import Deadline, Proposed, Solution
from perdure.engine.strategies.base import FAILED


def deployment(parts: Parts) -> answers.Deployment:
    view, solution, deadline = parts.view, parts.state.solution, parts.state.deadline
    shown, proposal = _solution(parts, solution) if solution else None, parts.approval.proposal
    return {
        "status": view.status,
        "environment": view.environment,
        "threshold": view.spec.threshold,
        "direction": view.spec.direction,
        "noise": view.noise,
        "context": dict(view.context),
        "solution": shown,
        "deadline": _deadline(deadline) if deadline else None,
        "kept_until": view.kept_until,
        "proposal": _proposal(parts, proposal) if proposal else None,
        "paused": view.is_in("paused"),
        "silent": parts.state.vitals.is_silent,
        "measured_at": shown["measured_at"] if shown else None,
    }


def _proposal(parts: Parts, proposal: Proposed) -> answers.Proposal:
    view, pick = parts.view, proposal.pick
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


def _solution(parts: Parts, solution: Solution) -> answers.Solution:
    record, excuse = solution.record, solution.excuse if parts.view.status == "degraded" else None
    return {
        "id": record.id,
        "params": parts.view.space.params(record.values),
        "fitness": solution.fitness,
        "outcomes": dict(solution.outcomes),
        "measured_in": solution.measured_in,
        "measured_at": None if solution.measured_at is None else timestamp(solution.measured_at),
        "deployed_in": record.deployed_in,
        "survived": record.survived,
        "robustness": record.robustness,
        "expected_survival": record.expected_survival,
        "reason": excuse or record.reason,
    }


def _deadline(deadline: Deadline) -> answers.Deadline:
    at = None if deadline.at is None else timestamp(deadline.at)
    return {"at": at, "evaluations_left": deadline.evaluations_left}


def candidate(parts: Parts, number: int, values: list[float]) -> answers.Candidate:
    batch, params = parts.candidates.open[number], parts.view.space.params(values)
    shown: answers.Candidate = {"id": number, "params": params, "purpose": batch.purpose}
    if batch.predictions:
        shown["predicted"], shown["spread"] = batch.predictions[number - batch.first_id]
    return shown


def region(parts: Parts, number: int) -> answers.Region:
    view, shown = parts.view, parts.search.regions[number]
    score, measured_in = shown.last_score, shown.last_measured_in
    if shown.score > FAILED:
        score, measured_in = shown.score, view.environment
    params, *archive = view.space.params_at_each([shown.best, *shown.archive])
    return {
        "id": shown.id,
        "params": params,
        "fitness": None if measured_in is None else view.criterion.fitness(score),
        "measured_in": measured_in,
        "robustness": shown.robustness,
        "archive": archive,
        "size": shown.size,
        "expected_survival": parts.search.expected_survival(shown),
    }

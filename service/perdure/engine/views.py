"""A session's deployment and regions, as the JSON that users see."""

from datetime import UTC, datetime
from typing import Any

from perdure.engine.keeper import Keeper
from perdure.engine.strategies.base import FAILED, Region


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def deployment_view(keeper: Keeper) -> dict[str, Any]:
    state = keeper.state
    solution, deadline = state.solution, state.deadline
    return {
        "status": state.status,
        "environment": state.environment.number,
        "threshold": keeper.spec.threshold,
        "direction": keeper.spec.direction,
        "noise": keeper.noise,
        "solution": solution
        and {
            "id": solution.record.id,
            "params": keeper.space.params(solution.record.values),
            "fitness": solution.fitness,
            "measured_in": solution.measured_in,
            "deployed_in": solution.record.deployed_in,
            "survived": solution.record.survived,
            "robustness": solution.record.robustness,
            "expected_survival": solution.record.expected_survival,
            "reason": solution.record.reason,
        },
        "deadline": deadline
        and {
            "at": None if deadline.at is None else timestamp(deadline.at),
            "evaluations_left": deadline.evaluations_left,
        },
    }


def region_view(keeper: Keeper, region: Region, expected_survival: float | None) -> dict[str, Any]:
    score, measured_in = region.last_score, region.last_measured_in
    if region.score > FAILED:
        score, measured_in = region.score, keeper.state.environment.number
    return {
        "id": region.id,
        "params": keeper.space.params_at(region.best),
        "fitness": None if measured_in is None else keeper.sign * score,
        "measured_in": measured_in,
        "robustness": region.robustness,
        "archive": [keeper.space.params_at(point) for point in region.archive],
        "size": region.size,
        "expected_survival": expected_survival,
    }

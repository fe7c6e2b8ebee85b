"""Pausing, answering proposals, and forgetting measures."""

from fastapi import APIRouter

from perdure.api.bodies import Empty, Forget, Pause
from perdure.api.body_routes import turn_route
from perdure.engine.answers import Deployment
from perdure.engine.problem.results import seconds
from perdure.forgetting import check_told
from perdure.store.problems import Turn

router = APIRouter(prefix="/problems/{name}", tags=["Operator"])


@turn_route(router, "/pause", Deployment)
def pause(turn: Turn, body: Pause, by: str | None) -> Deployment:
    """Hand out nothing, let no measure count, and stop the deadline and the schedule."""
    turn.session.pause(turn.now, by, body.reason)
    return turn.session.deployment()


@turn_route(router, "/resume", Deployment)
def resume(turn: Turn, body: Empty, by: str | None) -> Deployment:
    """End a pause, which begins a new environment."""
    turn.session.resume(turn.now, by)
    return turn.session.deployment()


@turn_route(router, "/proposals/{id}/accept", Deployment)
def accept(turn: Turn, body: Empty, id: int, by: str | None) -> Deployment:
    """Deploy the open proposal. One that is no longer open gets 409."""
    turn.session.accept(id, turn.now, by)
    return turn.session.deployment()


@turn_route(router, "/proposals/{id}/reject", Deployment)
def reject(turn: Turn, body: Empty, id: int, by: str | None) -> Deployment:
    """Search on, with a new budget, and never propose that point again."""
    turn.session.reject(id, turn.now, by)
    return turn.session.deployment()


@turn_route(router, "/forget", Deployment)
def forget(turn: Turn, body: Forget, by: str | None) -> Deployment:
    """Have the model drop wrong measures. The history keeps them, marked."""
    ids = body.evaluations or []
    check_told(ids, turn.earlier(ids))
    turn.session.forget(turn.now, ids, seconds(body.before), by)
    return turn.session.deployment()

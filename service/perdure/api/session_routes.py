"""The loop: ask, tell, changes, readings and deciding."""

from fastapi import APIRouter, Response

from perdure.api import answers, bodies
from perdure.api.common import Name, Repeat, Store, json_response
from perdure.engine.answers import Deployment
from perdure.store.problems import Json, Turn

router = APIRouter(prefix="/problems/{name}", tags=["Session"])


def _offer(turn: Turn, count: int) -> Json:
    session = turn.session
    candidates = session.candidates(session.ask(count, turn.now)) if count else []
    return {
        "environment": session.environment.number,
        "candidates": candidates,
        "retry_after": session.retry_after(turn.now) if count and not candidates else None,
    }


@router.post("/ask", response_model=answers.Offer)
def ask(name: Name, store: Store, repeat: Repeat, body: bodies.Ask = bodies.Ask()) -> Response:
    """Take up to `count` candidates to evaluate, most urgent first."""
    return json_response(store.apply(name, lambda turn: _offer(turn, body.count), repeat))


@router.post("/tell", response_model=answers.Told)
def tell(name: Name, body: bodies.Tell, store: Store, repeat: Repeat) -> Response:
    """Report any results, in any order, in one transaction."""
    results = [each.told() for each in body.results]

    def work(turn: Turn) -> Json:
        earlier = turn.earlier([each.id for each in results if each.id is not None])
        ids, statuses = turn.session.take(results, turn.now, earlier)
        receipts = [{"id": n, "status": each} for n, each in zip(ids, statuses, strict=True)]
        return {"results": receipts, **_offer(turn, body.ask)}

    return json_response(store.apply(name, work, repeat))


@router.post("/changes", response_model=answers.Changed)
def change(
    name: Name, store: Store, repeat: Repeat, body: bodies.Change = bodies.Change()
) -> Response:
    """Announce that the environment has changed, or add to the current one's context."""

    def work(turn: Turn) -> Json:
        return {"environment": turn.session.change(turn.now, **dict(body))}

    return json_response(store.apply(name, work, repeat))


@router.post("/readings", response_model=answers.Read)
def read(name: Name, body: bodies.Reading, store: Store, repeat: Repeat) -> Response:
    """Report a sensor's measure of the deployed solution."""

    def work(turn: Turn) -> Json:
        status = turn.session.read(body.deployment, body.fitness, turn.now, body.outcomes)
        return {"status": status, "deployment": turn.session.deployment()}

    return json_response(store.apply(name, work, repeat))


@router.post("/deploy", response_model=Deployment)
def decide(
    name: Name, store: Store, repeat: Repeat, body: bodies.Deploy = bodies.Deploy()
) -> Response:
    """Decide now, from what is known; or deploy your own solution."""

    def work(turn: Turn) -> Deployment:
        if body.params is None:
            turn.session.decide(turn.now)
        else:
            turn.session.override(body.params, turn.now)
        return turn.session.deployment()

    return json_response(store.apply(name, work, repeat))

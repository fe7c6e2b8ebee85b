"""The loop: step, or ask and tell; changes, readings and deciding."""

from fastapi import APIRouter

from perdure.api import answers, bodies
from perdure.api.body_routes import turn_route
from perdure.engine.answers import Deployment, Step
from perdure.engine.session import Offer
from perdure.store.problems import Json, Turn

router = APIRouter(prefix="/problems/{name}", tags=["Session"])


def _offer(turn: Turn, offer: Offer, count: int) -> Json:
    session = turn.session
    candidates = session.candidates(offer)
    is_empty = count and not candidates
    return {
        "environment": session.environment.number,
        "candidates": candidates,
        "retry_after": session.retry_after(turn.now) if is_empty else None,
        **({"exhausted": True} if is_empty and session.is_exhausted else {}),
    }


@turn_route(router, "/step", Step)
def step(turn: Turn, body: bodies.Step) -> Step:
    """Say what a live plant measured, and be told what to run next."""
    return turn.session.step(body.told(), turn.now)


@turn_route(router, "/ask", answers.Offer)
def ask(turn: Turn, body: bodies.Ask) -> Json:
    """Take up to `count` candidates to evaluate, most urgent first."""
    return _offer(turn, turn.session.ask(body.count, turn.now), body.count)


@turn_route(router, "/tell", answers.Told)
def tell(turn: Turn, body: bodies.Tell) -> Json:
    """Report any results, in any order, in one transaction."""
    results = [each.told() for each in body.results]
    earlier = turn.earlier([each.id for each in results if each.id is not None])
    (ids, statuses), offer = turn.session.take_and_ask(results, body.ask, turn.now, earlier)
    turn.note_undated(ids, results)
    receipts = [{"id": n, "status": each} for n, each in zip(ids, statuses, strict=True)]
    return {"results": receipts, **_offer(turn, offer, body.ask)}


@turn_route(router, "/leases", answers.Leases)
def leases(turn: Turn, body: bodies.Leases) -> Json:
    """Keep candidates that are still being evaluated, or give back those that will not be."""
    return {
        "renewed": turn.session.renew(body.renew, turn.now),
        "released": turn.session.release(body.release, turn.now),
        "lease_seconds": turn.session.spec.lease_seconds,
    }


@turn_route(router, "/changes", answers.Changed)
def change(turn: Turn, body: bodies.Change) -> Json:
    """Announce that the environment has changed, or add to the current one's context."""
    return {"environment": turn.session.change(turn.now, **dict(body))}


@turn_route(router, "/readings", answers.Read)
def read(turn: Turn, body: bodies.Reading) -> Json:
    """Report a sensor's measure of the deployed solution."""
    status = turn.session.take_reading(told := body.told(), turn.now, body.deployment)
    turn.note_undated([turn.session.state.candidates.next_id - 1], [told])
    return {"status": status, "deployment": turn.session.deployment()}


@turn_route(router, "/deploy", Deployment, is_conditional=True)
def decide(turn: Turn, body: bodies.Deploy, by: str | None) -> Deployment:
    """Decide now, from what is known; or deploy your own solution."""
    if body.params is None:
        turn.session.decide(turn.now, by)
    else:
        turn.session.override(body.params, turn.now, by)
    return turn.session.deployment()

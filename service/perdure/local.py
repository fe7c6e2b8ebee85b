"""A problem in your own process: the server's engine and the client's methods, with no server.

problem = LocalProblem(spec)
candidates = problem.ask(8)
problem.tell({c.id: measure(c.params) for c in candidates})
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import compress
from typing import Any, TypeVar, Unpack

from perdure import blas
from perdure.engine import errors
from perdure.engine.answers import timestamp
from perdure.engine.checks import Model, validated
from perdure.engine.codec import Array
from perdure.engine.problem.results import Reading
from perdure.engine.problem.results import Result as ToldResult
from perdure.engine.problem.results import Step as ToldStep
from perdure.engine.problem.results import seconds as since_epoch
from perdure.engine.records import RECORDED, Evaluation, Result
from perdure.engine.session import Offer, Session
from perdure.engine.spec import ProblemSpec, ProblemUpdate
from perdure.forgetting import Forget, check_told
from perdure_client.arguments import definition, identities, identity, plain, point, seconds
from perdure_client.errors import PerdureError
from perdure_client.loop import Optimizing
from perdure_client.models import Candidate, Changes, Deployment, Moment, Named, Region, Step, Told
from perdure_client.results import by_id, found, read, result, to_forget, unasked
from perdure_client.transport import ERRORS

# A candidate that was asked for this many candidates ago, and is not open, may be `unknown`.
REMEMBERED_CANDIDATES = 100_000
WAIT_STEP_SECONDS = 0.02

T = TypeVar("T")


def _as_client_error(error: errors.PerdureError) -> PerdureError:
    return ERRORS[error.status](
        error.message, code=error.code, status=error.status, field=error.field
    )


def _parse(kind: type[Model], data: dict[str, Any]) -> Model:
    try:
        return validated(kind, data)
    except errors.PerdureError as error:
        raise _as_client_error(error) from None


def _result(
    number: int | None,
    given: dict[str, Any],
    kind: type[ToldResult | ToldStep | Reading] = ToldResult,
) -> Result:
    if given.keys() & {"at", "history", "environment"}:
        return _parse(kind, given if number is None else given | {"id": number}).told()
    told = Result(number, given.get("fitness"), outcomes=given.get("outcomes"))
    # The session checks these itself, and more quickly.
    told.params = point(given["params"]) if "params" in given else None
    told.context = given.get("context")
    return told


class _Memory:
    """What became of recent candidates, in two generations so that forgetting is cheap."""

    def __init__(self) -> None:
        self.generations: deque[tuple[dict[int, Evaluation | None], dict[int, Result]]]
        self.generations = deque([({}, {})], maxlen=2)

    def note_asked(self, records: Mapping[int, Evaluation | None]) -> None:
        if len(self.generations[-1][0]) >= REMEMBERED_CANDIDATES:
            self.generations.append(({}, {}))
        self.generations[-1][0].update(records)

    def note_told(self, results: Iterable[tuple[int, Result]]) -> None:
        self.generations[-1][1].update(results)

    def recall(self, ids: Iterable[int]) -> dict[int, Evaluation]:
        records = {}
        for number in ids:
            for asked, told in self.generations:
                if number in told or number in asked:
                    blank = Evaluation(number, 0, "search", None, None, "pending", 0)
                    records[number] = record = replace(asked.get(number) or blank)
                    if first := told.get(number):
                        record.fitness, record.outcomes = first.fitness, first.outcomes
                        record.values, record.status = first.values or record.values, "accepted"
        return records


class LocalProblem(Optimizing):
    """Safe to share between threads. It keeps no history, and nothing on disk.

    `clock` gives the time in seconds since 1970. A simulation passes its own.
    """

    def __init__(self, spec: Mapping[str, Any], clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._memory = _Memory()
        checked = _parse(ProblemSpec, definition(spec))
        self._blas: AbstractContextManager[None] = nullcontext()
        self._session = self._call(Session.start, checked)
        self._session.recorder.is_on = False
        self._limit_threads()
        self._created_at = timestamp(self._session.environment.started_at)
        self.name = self._session.spec.name
        self.retry_after: float | None = None
        self.is_exhausted = False

    def step(
        self,
        fitness: float | None,
        *,
        params: Mapping[str, Any] | None = None,
        outcomes: Named | None = None,
        context: Named | None = None,
        at: Moment | None = None,
    ) -> Step:
        """Say what a live plant measured, or None if it gave no measure, and learn what to run."""
        told = _result(None, found(fitness, params, outcomes, context, at), ToldStep)
        return Step.from_json(self._call(self._session.step, told))

    def ask(self, count: int = 1) -> list[Candidate]:
        with self._lock:
            return self._shown(self._ask(count))

    def ask_array(self, count: int = 1) -> tuple[list[int], Array]:
        """Like `ask`: the ids, and a row for each with its values in the variables' order.

        A choice is given as its place in the variable's list, from 0.
        """
        ids, values, _ = self._ask(count)
        return ids, values

    def tell(self, results: Mapping[int, Told]) -> dict[int, str]:
        """Report each candidate's fitness, None if it failed, or a mapping with its outcomes."""
        return self._tell(results, 0)[0]

    def tell_and_ask(self, results: Mapping[int, Told], count: int) -> list[Candidate]:
        with self._lock:
            return self._shown(self._note_offer(self._tell(results, plain(count))[1]))

    def _tell(self, results: Mapping[int, Told], count: int) -> tuple[dict[int, str], Offer]:
        results = by_id(results)
        with self._lock:
            earlier = self._memory.recall(results.keys() - self._session.open_ids)
            told = [
                Result(number, each) if type(each) is float else _result(number, result(each))
                for number, each in results.items()
            ]
            take = self._session.take_and_ask
            (_, statuses), offer = self._call(take, told, count, earlier=earlier)
            is_recorded = map(RECORDED.__contains__, statuses)
            self._memory.note_told(compress(zip(results, told, strict=True), is_recorded))
            return dict(zip(results, statuses, strict=True)), offer

    def observe(self, observations: Iterable[tuple[Mapping[str, Any], Told]]) -> dict[int, str]:
        """Report the results of points that were never asked for."""
        results = [_result(None, each) for each in unasked(observations)]
        return dict(zip(*self._call(self._session.take, results, earlier={}), strict=True))

    def change(
        self,
        environment: int | None = None,
        deployed_fitness: float | None = None,
        *,
        deployed_outcomes: Named | None = None,
        context: Named | None = None,
    ) -> int:
        return self._call(
            self._session.change,
            environment=plain(environment),
            deployed_fitness=plain(deployed_fitness),
            deployed_outcomes=plain(deployed_outcomes),
            context=plain(context),
        )

    def deploy(self, wait: float | None = None) -> Deployment:
        """Read the deployment, waiting at most `wait` seconds for it to be settled."""
        give_up = time.monotonic() + (seconds(wait) or 0)
        while True:
            with self._lock:
                self._call(self._session.advance)
                deployment = Deployment.from_json(self._session.deployment())
            if deployment.is_settled or time.monotonic() >= give_up:
                return deployment
            time.sleep(WAIT_STEP_SECONDS)

    def decide(self) -> Deployment:
        self._call(self._session.decide)
        return self.deploy()

    def set_deployment(self, params: Mapping[str, Any]) -> Deployment:
        self._call(self._session.override, point(params))
        return self.deploy()

    def reading(
        self,
        fitness: float,
        deployment: int | None = None,
        outcomes: Named | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        context: Named | None = None,
        at: Moment | None = None,
    ) -> Deployment:
        """Report a sensor's measure. The answer's `stale` says if it decided nothing."""
        told = _result(None, read(fitness, params, outcomes, context, at), Reading)
        with self._lock:
            status = self._call(self._session.take_reading, told, deployment=identity(deployment))
            return Deployment.after_reading(
                {"status": status, "deployment": self._session.deployment()}
            )

    def update(self, **changes: Unpack[Changes]) -> None:
        self._call(self._session.update, _parse(ProblemUpdate, plain(changes)))
        self._limit_threads()

    def pause(self, reason: str | None = None) -> Deployment:
        self._call(self._session.pause, reason=reason)
        return self.deploy()

    def resume(self) -> Deployment:
        self._call(self._session.resume)
        return self.deploy()

    def accept(self, id: int) -> Deployment:
        self._call(self._session.accept, identity(id))
        return self.deploy()

    def reject(self, id: int) -> Deployment:
        self._call(self._session.reject, identity(id))
        return self.deploy()

    def forget(self, ids: Iterable[int] | None = None, before: Moment | None = None) -> Deployment:
        """Have the model drop these evaluations, or all that were measured before a time."""
        self._call(self._forget, _parse(Forget, to_forget(ids, before)))
        return self.deploy()

    def _forget(self, given: Forget, now: float) -> None:
        # Only candidates are remembered, so any other id is left to the session to judge.
        candidates = self._memory.recall(given.evaluations or ())
        check_told(candidates, candidates)
        self._session.forget(now, given.evaluations, since_epoch(given.before))

    def renew(self, ids: Iterable[int]) -> list[int]:
        return self._call(self._session.renew, identities(ids))

    def release(self, ids: Iterable[int]) -> list[int]:
        return self._call(self._session.release, identities(ids))

    def describe(self) -> dict[str, Any]:
        with self._lock:
            self._call(self._session.advance)
            state, measured_at = self._session.state, self._session.state.vitals.measured_at
            return self._session.spec.model_dump(mode="json") | {
                "created_at": self._created_at,
                "evaluations": state.evaluations,
                "last_measure_at": None if measured_at is None else timestamp(measured_at),
                "failure_share": state.vitals.failure_share,
                "deployment": self._session.deployment(),
            }

    def regions(self) -> list[Region]:
        with self._lock:
            return [Region.from_json(region) for region in self._session.regions()]

    def _limit_threads(self) -> None:
        self._blas = blas.one_thread if self._session.has_model else nullcontext()

    def _ask(self, count: int) -> Offer:
        with self._lock:
            return self._note_offer(self._call(self._session.ask, plain(count)))

    def _note_offer(self, offer: Offer) -> Offer:
        session, records = self._session, dict[int, Evaluation | None].fromkeys(offer.ids)
        if session.spec.live:  # where a result is of use even after a change
            records = {number: session.pending(number) for number in offer.ids}
        self._memory.note_asked(records)
        self.retry_after = None if offer.ids else session.retry_after(self._clock())
        self.is_exhausted = not offer.ids and session.is_exhausted
        return offer

    def _shown(self, offer: Offer) -> list[Candidate]:
        return [Candidate(**each) for each in self._session.candidates(offer)]

    def _call(self, method: Callable[..., T], *args: Any, **named: Any) -> T:
        with self._lock, self._blas:
            try:
                return method(*args, now=self._clock(), **named)
            except errors.PerdureError as error:
                raise _as_client_error(error) from None

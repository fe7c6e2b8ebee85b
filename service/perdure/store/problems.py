"""Every operation on a problem. All that alter its session wait their turn in its queue."""

import hashlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from perdure.engine.answers import is_whole, timestamp
from perdure.engine.errors import PerdureError, UnreadableStateError
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.store import logbook, retention, rows, tables
from perdure.store.database import Database
from perdure.store.drivers.base import Commit
from perdure.store.errors import ConflictError, NotFoundError, UnavailableError
from perdure.store.finding import check_name, find, unknown_problem
from perdure.store.queues import Queues
from perdure.store.repeats import Idempotency, first_answer, kept_answer
from perdure.store.rows import StoredSession, to_json
from perdure.store.tables import deployments, problems
from perdure.store.turns import Turn, Turns, Work

__all__ = ["Deployed", "Idempotency", "Json", "Problems", "Turn"]

CACHED_SESSIONS = 256
# A reader does not wait for a decision that has itself waited this long for the database.
STALLED_SECONDS = 0.6
# Nor does a list wait longer than this for one problem's.
LISTING_SECONDS = 2.0
GLANCE_SECONDS = 0.05
Json = dict[str, Any]

READ_DEPLOYMENT = """
    SELECT deployment, due_at, version, {now}, id, coalesce(events, 0)
    FROM perdure_problems WHERE name = :name
"""
READ_FORMS = "SELECT was_bold, definition, spec FROM perdure_problems WHERE name = :name"
READ_SPEC = "SELECT spec FROM perdure_problems WHERE name = :name"
SUMMARY_COLUMNS = (
    "spec",
    "created_at",
    "evaluations",
    "deployment",
    "last_measure_at",
    "failure_share",
)
READ_SUMMARY = f"SELECT {', '.join(SUMMARY_COLUMNS)} FROM perdure_problems WHERE name = :name"
MARK_DELETED = """
    UPDATE perdure_problems
    SET name = :mark || id, version = version + 1, due_at = NULL, alarm_at = NULL
    WHERE name = :name
"""


def entity_tag(deployment: str) -> str:
    return f'"{hashlib.blake2b(deployment.encode(), digest_size=12).hexdigest()}"'


class Deployed(NamedTuple):
    text: str
    due_in: float | None  # seconds until the clock alone changes it
    tag: str
    deadline_in: float | None = None
    is_current: bool = True  # if not, the problem needs `catch_up`
    version: int = 0
    read_at: float = 0.0  # by the database's clock
    problem: int = 0
    events: int = 0  # the last one's number


class Problems:
    def __init__(
        self,
        database: Database,
        cached_sessions: int = CACHED_SESSIONS,
        kept: retention.Retention | None = None,
    ) -> None:
        self.database = database
        self.turns = Turns(database, cached_sessions, kept or retention.Retention())
        self._queues = Queues()
        self._catching_up: dict[str, Future[None]] = {}
        self._lock = threading.RLock()

    def create(self, spec: ProblemSpec, repeat: Idempotency | None = None) -> tuple[bool, Json]:
        """Whether the problem is new, and the problem."""
        while True:
            with suppress(NotFoundError):
                return self._created_before(spec, repeat)
            if made := self._create(spec, repeat):
                return True, made

    def _created_before(self, spec: ProblemSpec, repeat: Idempotency | None) -> tuple[bool, Json]:
        head = self.turns.head(spec.name, repeat)
        if answer := first_answer(repeat, head.fingerprint, head.answer):
            return True, orjson.loads(answer)
        was_bold, *texts = find(self.database, READ_FORMS, spec.name)
        given, forms = spec.model_dump(), [rows.read_spec(text).model_dump() for text in texts]
        if was_bold:  # its user may have said so, and may say so again
            forms += [
                each | {"strategy": each["strategy"] | {"crossing": "bold"}} for each in forms
            ]
        if given not in forms:
            message = (
                f"A problem named {spec.name!r} exists with another definition. "
                "Choose another name, or delete that problem."
            )
            raise ConflictError("name_taken", message, "name")
        return False, self.describe(spec.name)

    def _create(self, spec: ProblemSpec, repeat: Idempotency | None) -> Json | None:
        """None if another request has just made it."""
        ((now,),) = self.database.driver.read("SELECT {now}", {})
        session = Session.start(spec, now)
        columns, writes = rows.take_changes(StoredSession(0, 0, session), session.drain())
        columns |= {"name": spec.name, "created_at": now, "definition": spec.model_dump_json()}
        summary = _summary(*(columns[each] for each in SUMMARY_COLUMNS))
        if repeat:
            writes.append(kept_answer(repeat, to_json(summary), now))
        is_made = self.database.driver.commit(Commit(None, 0, now, columns, writes, False))
        return summary if is_made else None

    def submit(
        self, name: str, prepare: Callable[[], tuple[Work, Idempotency | None]]
    ) -> Future[str]:
        """Queue a request that has just arrived. Its answer, as JSON, comes after its commit.

        It keeps its place and its time while `prepare` reads its body.
        """
        arrived = time.monotonic()
        return self._queues.submit(name, lambda: self.turns.take(name, *prepare(), arrived))

    def apply(self, name: str, work: Work, repeat: Idempotency | None = None) -> str:
        return self.submit(name, lambda: (work, repeat)).result()

    def look(self, name: str) -> Deployed:
        """The deployment as it is stored."""
        text, due_at, version, now, *numbers = find(self.database, READ_DEPLOYMENT, name)
        shown, due_in = orjson.loads(text), due_at and due_at - now
        deadline = (shown.get("deadline") or {}).get("at")
        deadline_in = deadline and datetime.fromisoformat(deadline).timestamp() - now
        is_current = (due_in is None or due_in > 0) and is_whole(shown)
        return Deployed(
            text, due_in, entity_tag(text), deadline_in, is_current, version, now, *numbers
        )

    def catch_up(self, name: str, seen: Deployed) -> Future[None]:
        """Queue what the clock has made due, behind the results that arrived before it."""
        is_deadline = seen.deadline_in is not None and seen.deadline_in <= 0

        def run() -> None:
            try:
                self.turns.catch_up(name, seen.version, seen.read_at, is_deadline)
            finally:
                with self._lock:
                    self._catching_up.pop(name, None)

        with self._lock:
            future = self._catching_up.get(name)
            if not future or future.done():
                future = self._catching_up[name] = self._queues.submit(name, run)
            return future

    def check_progress(self, name: str) -> None:
        if self.turns.waited(name) > STALLED_SECONDS:
            raise UnavailableError("A decision is due, and cannot be committed.")

    def deployed(self, name: str, seconds: float = float("inf")) -> Deployed:
        """Reads one row, and writes only when what is stored is out of date."""
        give_up = time.monotonic() + seconds
        while not (seen := self.look(name)).is_current:
            future = self.catch_up(name, seen)
            while not wait([future], GLANCE_SECONDS).done:
                self.check_progress(name)
                if time.monotonic() > give_up:
                    return seen
            future.result()
        return seen

    def describe(self, name: str) -> Json:
        self.deployed(name)
        return self._summary(name)

    def _summary(self, name: str) -> Json:
        return _summary(*find(self.database, READ_SUMMARY, name))

    def spec(self, name: str) -> ProblemSpec:
        return rows.read_spec(*find(self.database, READ_SPEC, name))

    def page(self, limit: int, after: str, only: str | None = None) -> list[Json]:
        query = sa.select(*problems.c["name", "due_at", *SUMMARY_COLUMNS])
        query = query.where(problems.c.name > after, tables.IS_PRESENT)
        if only:
            query = query.where(problems.c.name == only)
        with self.database.reading() as connection:
            found = connection.execute(query.order_by(problems.c.name).limit(limit)).all()
            now = self.database.now(connection)
        summaries = []
        for name, due_at, *columns in found:
            summary = _summary(*columns)
            if (due_at is not None and due_at <= now) or not is_whole(summary["deployment"]):
                # One problem that is unreadable, stalled or just deleted must not hide the others.
                with suppress(PerdureError):
                    self.deployed(name, LISTING_SECONDS)
                    summary = self._summary(name)
            summaries.append(summary)
        return summaries

    def recovery_seconds(self) -> dict[str, float]:
        """Of each problem's latest deployment, if that came from a search."""
        latest = (
            sa.select(deployments.c.recovery_seconds)
            .where(deployments.c.problem_id == problems.c.id)
            .order_by(deployments.c.id.desc())
            .limit(1)
        )
        with self.database.reading() as connection:
            found = connection.execute(sa.select(problems.c.name, latest.scalar_subquery()))
            return {name: seconds for name, seconds in found if seconds is not None}

    def regions(self, name: str) -> Json:
        self.deployed(name)
        number = self.turns.head(name).id
        if not (found := rows.fetch(self.database, number, rows.LOAD_WITHOUT_BATCHES)):
            raise unknown_problem(name)
        session = rows.restore(number, found).session
        return {"environment": session.environment.number, "regions": session.regions()}

    def delete(self, name: str) -> None:
        """It is gone for all at once. Its rows then go little by little."""
        check_name(name)
        if not self.database.driver.write(MARK_DELETED, {"name": name, "mark": tables.DELETED}):
            raise unknown_problem(name)
        self.turns.on_news(name)
        logbook.note_deletion(name)
        retention.erase_deleted(self.database)


def _summary(
    spec: str,
    created_at: float,
    evaluations: int,
    deployment: str,
    last_measure_at: float | None,
    failure_share: float | None,
) -> Json:
    try:
        definition = rows.read_spec(spec).model_dump(mode="json")  # with any new fields
    except UnreadableStateError:  # it is still listed, so that it can be found and deleted
        definition = orjson.loads(spec)
    return {
        **definition,
        "created_at": timestamp(created_at),
        "evaluations": evaluations,
        "last_measure_at": last_measure_at and timestamp(last_measure_at),
        "failure_share": failure_share,
        "deployment": orjson.loads(deployment),
    }

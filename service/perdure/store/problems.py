"""Every operation on a problem: lock it, load its session, do the work, save, commit."""

import hashlib
import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from perdure.engine.answers import is_whole, timestamp
from perdure.engine.errors import PerdureError, UnreadableStateError
from perdure.engine.records import Evaluation
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.store import retention, rows
from perdure.store.database import Database
from perdure.store.errors import ConflictError, NotFoundError
from perdure.store.rows import StoredSession, to_json
from perdure.store.tables import answers, deployments, problems

CACHED_SESSIONS = 256
Json = dict[str, Any]
logger = logging.getLogger("perdure")

IS_NAMED = problems.c.name == sa.bindparam("name")
FIND_ID = sa.select(problems.c.id, problems.c.version).where(IS_NAMED)
LOCK = FIND_ID.with_for_update()
READ_DEPLOYMENT = sa.select(problems.c.deployment, problems.c.due_at).where(IS_NAMED)
READ_SPEC = sa.select(problems.c.spec).where(IS_NAMED)
SUMMARY = sa.select(
    *problems.c["name", "spec", "created_at", "evaluations", "deployment", "due_at"]
)
READ_ANSWER = answers.select().where(
    answers.c.problem_id == sa.bindparam("problem"), answers.c.key == sa.bindparam("key")
)
INSERT_ANSWER = answers.insert()


class Idempotency(NamedTuple):
    key: str
    fingerprint: str  # of the request, so that a key cannot stand for two


class Deployed(NamedTuple):
    text: str
    due_in: float | None  # seconds until the clock alone changes it
    tag: str


@dataclass(slots=True)
class Turn:
    """Sole use of a session, inside its transaction."""

    connection: sa.Connection
    stored: StoredSession
    now: float

    @property
    def session(self) -> Session:
        return self.stored.session

    def earlier(self, ids: Collection[int]) -> dict[int, Evaluation]:
        return rows.earlier(self.connection, self.stored, ids)


def find(connection: sa.Connection, query: sa.Select[Any], name: str) -> sa.Row[Any]:
    # Postgres cannot be asked about text that holds a NUL.
    row = connection.execute(query, {"name": name}).first() if name.isprintable() else None
    if row is None:
        message = f"There is no problem named {name!r}. GET /v1/problems lists them."
        raise NotFoundError("unknown_problem", message, "name")
    return row


class Problems:
    def __init__(
        self,
        database: Database,
        cached_sessions: int = CACHED_SESSIONS,
        kept: retention.Retention | None = None,
    ) -> None:
        self._retention = kept or retention.Retention()
        self.database = database
        self._capacity = cached_sessions
        self._cache: OrderedDict[int, StoredSession] = OrderedDict()
        self._cache_lock = threading.Lock()

    def create(self, spec: ProblemSpec, repeat: Idempotency | None = None) -> tuple[bool, Json]:
        """Whether the problem is new, and the problem."""
        try:
            made = self._create(spec, repeat)
        except sa.exc.IntegrityError:  # another replica created it in the same moment
            made = self._create(spec, repeat)
        return made is not None, made or self.describe(spec.name)

    def _create(self, spec: ProblemSpec, repeat: Idempotency | None) -> Json | None:
        """The new problem, or None if it was there before."""
        named = {"name": spec.name}
        with self.database.writing() as connection:
            now = self.database.now(connection)
            if row := connection.execute(problems.select().where(IS_NAMED), named).first():
                if repeat and (answer := _first_answer(connection, row.id, repeat)):
                    return dict(orjson.loads(answer))
                forms = [rows.read_spec(text).model_dump() for text in (row.definition, row.spec)]
                if spec.model_dump() not in forms:
                    message = (
                        f"A problem named {spec.name!r} exists with another definition. "
                        "Choose another name, or delete that problem."
                    )
                    raise ConflictError("name_taken", message, "name")
                return None
            session = Session.start(spec, now)
            blank = {"spec": "", "version": 0, "evaluations": 0, "deployment": "", "state": ""}
            made = named | blank | {"created_at": now, "definition": spec.model_dump_json()}
            number = connection.execute(
                problems.insert().returning(problems.c.id), made
            ).scalar_one()
            rows.save(self.database, connection, StoredSession(number, 0, session))
            summary = _summary(find(connection, SUMMARY.where(IS_NAMED), spec.name))
            if repeat:
                _keep_answer(connection, number, repeat, to_json(summary), now)
            return summary

    def apply(
        self, name: str, work: Callable[[Turn], object], repeat: Idempotency | None = None
    ) -> str:
        """Do the work in one transaction, and return its answer as JSON once that is committed."""
        with self.database.writing(name) as connection:
            row = find(connection, LOCK, name)
            if repeat and (answer := _first_answer(connection, row.id, repeat)):
                return answer
            # The session is out of the cache until its commit, so any failure drops it.
            with self._cache_lock:
                stored = self._cache.pop(row.id, None)
            if stored is None or stored.version != row.version:
                stored = rows.load(connection, row.id)
            now = self.database.now(connection)
            before = _standing(stored.session)
            stored.session.advance(now)
            answer = to_json(work(Turn(connection, stored, now)))
            rows.save(self.database, connection, stored)
            if stored.version % retention.EVERY_VERSIONS == 0:
                retention.prune(connection, stored, now, self._retention)
            if repeat:
                _keep_answer(connection, row.id, repeat, answer, now)
        # Checking and holding again is routine; a new solution or a failure is news.
        if (after := _standing(stored.session)) != before:
            news = {"problem": name, "environment": stored.session.environment.number, **after}
            logger.info("Deployment", extra={"fields": news})
        with self._cache_lock:
            self._cache[stored.id] = stored
            while len(self._cache) > self._capacity:
                self._cache.popitem(last=False)
        return answer

    def deployed(self, name: str) -> Deployed:
        """Reads one row, and writes only when what is stored is out of date."""
        while True:
            with self.database.reading() as connection:
                row = find(connection, READ_DEPLOYMENT, name)
                due_in = row.due_at and row.due_at - self.database.now(connection)
            if (due_in is None or due_in > 0) and is_whole(orjson.loads(row.deployment)):
                digest = hashlib.blake2b(row.deployment.encode(), digest_size=12).hexdigest()
                return Deployed(row.deployment, due_in, f'"{digest}"')
            self.apply(name, lambda _: None)

    def describe(self, name: str) -> Json:
        self.deployed(name)
        with self.database.reading() as connection:
            return _summary(find(connection, SUMMARY.where(IS_NAMED), name))

    def spec(self, name: str) -> ProblemSpec:
        with self.database.reading() as connection:
            return rows.read_spec(find(connection, READ_SPEC, name).spec)

    def page(self, limit: int, after: str, only: str | None = None) -> list[Json]:
        query = SUMMARY.where(problems.c.name > after).order_by(problems.c.name).limit(limit)
        if only:
            query = query.where(problems.c.name == only)
        with self.database.reading() as connection:
            found, now = connection.execute(query).all(), self.database.now(connection)
        summaries = []
        for row in found:
            summary = _summary(row)
            is_due = row.due_at is not None and row.due_at <= now
            if is_due or not is_whole(summary["deployment"]):
                # One problem that is unreadable, or just deleted, must not hide the others.
                with suppress(PerdureError):
                    summary = self.describe(row.name)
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
        with self.database.snapshot() as connection:
            session = rows.load(connection, find(connection, FIND_ID, name).id).session
        return {"environment": session.environment.number, "regions": session.regions()}

    def delete(self, name: str) -> None:
        with self.database.writing(name) as connection:
            number = find(connection, LOCK, name).id
            connection.execute(problems.delete().where(problems.c.id == number))
        logger.info("Problem deleted", extra={"fields": {"problem": name}})


def _standing(session: Session) -> Json:
    status, solution = session.state.status, session.state.solution
    return {
        "solution": solution and solution.record.id,
        "trouble": status if status in ("recovering", "degraded") else None,
    }


def _summary(row: sa.Row[Any]) -> Json:
    definition = orjson.loads(row.spec)
    with suppress(UnreadableStateError):  # it is still listed, so that it can be found and deleted
        definition = rows.read_spec(row.spec).model_dump(mode="json")  # with any new fields
    return {
        **definition,
        "created_at": timestamp(row.created_at),
        "evaluations": row.evaluations,
        "deployment": orjson.loads(row.deployment),
    }


def _first_answer(connection: sa.Connection, problem: int, repeat: Idempotency) -> str | None:
    row = connection.execute(READ_ANSWER, {"problem": problem, "key": repeat.key}).first()
    if row and row.fingerprint != repeat.fingerprint:
        message = "This Idempotency-Key was used for another request. Send a new key with each."
        raise ConflictError("idempotency_key_reused", message, "Idempotency-Key")
    return row.answer if row else None


def _keep_answer(
    connection: sa.Connection, problem: int, repeat: Idempotency, answer: str, now: float
) -> None:
    row = {"problem_id": problem, "answer": answer, "at": now}
    connection.execute(INSERT_ANSWER, row | repeat._asdict())

"""One request's work on a session, done outside any lock and committed if nothing came first.

    read the head → take the cached session, or load it → work → commit, checking the version

If another process has committed meanwhile, the work is done again on the newer session. So that
slow work cannot lose for ever to quick work, the request first claims the problem: later requests
wait until it has committed, or until the claim lapses because its process has died or frozen. An
older request may take a younger one's claim, so the oldest always gets through. A deadline heeds no
claim.
"""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import sqlalchemy as sa

from perdure.engine.records import Evaluation, Result
from perdure.engine.session import Session
from perdure.store import logbook, retention, rows
from perdure.store.database import Database
from perdure.store.drivers.base import IS_UNCLAIMED, Commit
from perdure.store.errors import UnavailableError
from perdure.store.finding import find
from perdure.store.repeats import Idempotency, first_answer, kept_answer
from perdure.store.rows import StoredSession, to_json

READ_HEAD = """
    SELECT id, version, {now}, changed_at, claim_since, claim_until, fingerprint, answer
    FROM perdure_problems LEFT JOIN perdure_answers ON problem_id = id AND key = :key
    WHERE name = :name
"""
CLAIM = f"""
    UPDATE perdure_problems SET claim_since = :since, claim_until = {{now}} + :seconds
    WHERE id = :problem AND {IS_UNCLAIMED}
"""
# A claim lasts this long, plus this many times what the work took when it was overtaken.
CLAIM_SECONDS, CLAIM_PER_ATTEMPT = 0.25, 3
CLAIM_POLL_SECONDS = 0.005
BEFORE_ALL = 0.0  # the rank of a deadline


@dataclass(slots=True)
class Turn:
    """Sole use of a session. `now` is when the request arrived."""

    database: Database
    stored: StoredSession
    now: float
    undated: set[int] = field(default_factory=set)  # the ids of history that came with no time

    @property
    def session(self) -> Session:
        return self.stored.session

    def earlier(self, ids: Collection[int]) -> dict[int, Evaluation]:
        return rows.earlier(self.database, self.stored, ids)

    def note_undated(self, ids: Iterable[int], results: Iterable[Result]) -> None:
        """Once the session has taken them, and so has found which are history."""
        told = zip(ids, results, strict=True)
        self.undated.update(number for number, each in told if each.is_history and each.at is None)


# It may be called more than once, each time on a newer session.
Work = Callable[[Turn], object]


class Head(NamedTuple):
    id: int
    version: int
    now: float
    changed_at: float | None
    claim_since: float | None
    claim_until: float | None
    fingerprint: str | None
    answer: str | None

    def holds_back(self, since: float) -> bool:
        is_older = self.claim_since is not None and self.claim_since < since
        return is_older and (self.claim_until or 0) >= self.now

    def session_time(self, moment: float) -> float:
        """It does not run back for a request that another process has overtaken."""
        return max(moment, min(self.changed_at or 0, self.now))


class Turns:
    """Safe from any thread. Requests on one problem are in order only if they come from one."""

    def __init__(self, database: Database, cached_sessions: int, kept: retention.Retention) -> None:
        self.on_news: Callable[[str], None] = lambda _: None
        self._database, self._capacity, self._retention = database, cached_sessions, kept
        self._cache: OrderedDict[int, StoredSession] = OrderedDict()
        self._cache_lock = threading.Lock()
        self._waiting_since: dict[str, float] = {}

    def waited(self, name: str) -> float:
        """How long the problem's turn has been waiting for the database; 0 while it computes."""
        since = self._waiting_since.get(name)
        return 0.0 if since is None else time.monotonic() - since

    def head(self, name: str, repeat: Idempotency | None = None) -> Head:
        return Head(*find(self._database, READ_HEAD, name, key=repeat.key if repeat else ""))

    def take(self, name: str, work: Work, repeat: Idempotency | None, arrived: float) -> str:
        """The work's answer as JSON, once it is committed. `arrived` is by `time.monotonic`."""
        since, claim_seconds, claimed = None, 0.0, None
        self._waiting_since[name] = time.monotonic()
        try:
            while True:
                head = self.head(name, repeat)
                since = since or head.now - (time.monotonic() - arrived)
                if answer := first_answer(repeat, head.fingerprint, head.answer):
                    return answer
                if head.holds_back(since):
                    time.sleep(CLAIM_POLL_SECONDS)
                elif claim_seconds:
                    if self._claim(head.id, since, claim_seconds):
                        claim_seconds, claimed = 0.0, head.id
                else:
                    started = time.monotonic()
                    if answer := self._attempt(name, head, work, repeat, since, since):
                        claimed = None  # the commit has ended it
                        return answer
                    claim_seconds = CLAIM_SECONDS + CLAIM_PER_ATTEMPT * (time.monotonic() - started)
        except UnavailableError:
            claimed = None  # it must be left to lapse
            raise
        finally:
            self._waiting_since.pop(name, None)
            if claimed and since:
                with suppress(UnavailableError):
                    self._claim(claimed, since, 0.0)

    def catch_up(self, name: str, version: int, moment: float, is_deadline: bool) -> None:
        """Apply what was due at that moment, unless the version has moved on since."""
        self._waiting_since[name] = time.monotonic()
        since = BEFORE_ALL if is_deadline else moment
        try:
            while (head := self.head(name)).version == version and head.holds_back(since):
                time.sleep(CLAIM_POLL_SECONDS)
            if head.version == version:
                self._attempt(name, head, None, None, since, moment)
        finally:
            self._waiting_since.pop(name, None)

    def _claim(self, problem: int, since: float, seconds: float) -> bool:
        claim = {"problem": problem, "since": since, "seconds": seconds}
        return bool(self._database.driver.write(CLAIM, claim))

    def _attempt(
        self,
        name: str,
        head: Head,
        work: Work | None,
        repeat: Idempotency | None,
        since: float,
        moment: float,
    ) -> str | None:
        """None if another commit came first."""
        if not (stored := self._session(name, head)):
            return None
        session, now = stored.session, head.session_time(moment)
        shown, milestone = stored.deployment, retention.milestone(stored)
        before = logbook.standing(session)
        session.advance(now)
        turn = Turn(self._database, stored, now)
        answer = to_json(work and work(turn))
        columns, writes = rows.take_changes(stored, journal := session.drain(), turn.undated)
        columns |= {"changed_at": now, "claim_since": None, "claim_until": None}
        if repeat:
            writes.append(kept_answer(repeat, answer, now))
        is_news = stored.deployment != shown or bool(journal.events)
        self._waiting_since[name] = time.monotonic()
        commit = Commit(head.id, head.version, since, columns, writes, is_news)
        if not self._database.driver.commit(commit):
            return None
        if is_news:
            self.on_news(name)
        logbook.note(name, before, session, journal.actions)
        stored.needs_pruning |= retention.milestone(stored) != milestone
        if work and stored.needs_pruning:
            self._prune(stored, now)
        self._keep(stored)
        return answer

    def _session(self, name: str, head: Head) -> StoredSession | None:
        """It is out of the cache until its commit, so any failure drops it."""
        with self._cache_lock:
            stored = self._cache.pop(head.id, None)
        is_cached = stored and stored.version == head.version
        found = [] if is_cached else rows.fetch(self._database, head.id)
        self._waiting_since.pop(name, None)
        if not is_cached:
            stored = rows.restore(head.id, found) if found else None
        return stored if stored and stored.version == head.version else None

    def _prune(self, stored: StoredSession, now: float) -> None:
        """The request is committed, so an outage here is not its failure."""
        with suppress(UnavailableError, sa.exc.DBAPIError, sa.exc.TimeoutError):
            is_done = retention.prune(self._database, stored, now, self._retention)
            stored.needs_pruning = not is_done

    def _keep(self, stored: StoredSession) -> None:
        with self._cache_lock:
            self._cache[stored.id] = stored
            while len(self._cache) > self._capacity:
                self._cache.popitem(last=False)

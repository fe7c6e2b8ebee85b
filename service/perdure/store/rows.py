"""One session's rows: loading them, and listing only those that changed."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import orjson
import sqlalchemy as sa
from pydantic import ValidationError

from perdure.engine.errors import UnreadableStateError
from perdure.engine.records import Evaluation, Journal
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.engine.state.pieces import FRAME, Changed
from perdure.store import layouts, tables
from perdure.store.database import Database
from perdure.store.drivers.base import Drop, Forget, Put, Row, Write

# One query, so that all of it is of one version.
LOAD = """
    SELECT 'own', version, spec, state, deployment FROM perdure_problems WHERE id = :problem
    UNION ALL SELECT 'region', id, '', state, '' FROM perdure_regions WHERE problem_id = :problem
    UNION ALL SELECT 'piece', 0, key, state, '' FROM perdure_pieces WHERE problem_id = :problem
"""
LOAD_WITHOUT_BATCHES = f"{LOAD} AND key = '{FRAME}'"
REGION_COLUMNS = ("id", "fitness", "measured_in", "robustness", "params", "archive", "state")


def to_json(value: object) -> str:
    return orjson.dumps(value).decode()


@dataclass(slots=True)
class StoredSession:
    """A session, and what the database holds of it at one version."""

    id: int
    version: int
    session: Session
    regions: dict[int, bytes] = field(default_factory=dict)
    spec: ProblemSpec | None = None
    deployment: str = ""
    needs_pruning: bool = False


def read_spec(text: str) -> ProblemSpec:
    """A field that is newer than the text takes its default."""
    try:
        return ProblemSpec.model_validate_json(text)
    except ValidationError as error:
        raise UnreadableStateError(f"its definition: {error.errors()[0]['msg']}") from error


def fetch(database: Database, problem: int, query: str = LOAD) -> list[Row]:
    """What `restore` needs. Nothing, if the problem has just been deleted."""
    return database.driver.read(query, {"problem": problem})


def restore(problem: int, found: list[Row]) -> StoredSession:
    _, version, definition, core, deployment = next(row for row in found if row[0] == "own")
    regions = {row[1]: row[3].encode() for row in found if row[0] == "region"}
    pieces = {row[2]: row[3] for row in found if row[0] == "piece"}
    spec = read_spec(definition)
    session = Session.restore(spec, core, regions, pieces)
    return StoredSession(problem, version, session, regions, spec, deployment)


def earlier(
    database: Database, stored: StoredSession, ids: Collection[int]
) -> dict[int, Evaluation]:
    """What is on record of candidates that the session no longer waits for."""
    open_ids = stored.session.open_ids
    closed = [number for number in ids if number not in open_ids]
    records = {}
    for layout in (layouts.CANDIDATES, layouts.EVALUATIONS) if closed else ():
        columns = layout.table.c
        query = sa.select(layout.table).where(
            columns.problem_id == stored.id, columns.id.in_(closed)
        )
        with database.reading() as connection:
            found = connection.execute(query).mappings().all()
        for row in found:
            fields = layout.fields(row, stored.session.space)
            records[row["id"]] = Evaluation(**{"fitness": None, "status": "pending"} | fields)
    return records


def take_changes(
    stored: StoredSession, journal: Journal, undated: Collection[int] = ()
) -> tuple[dict[str, Any], list[Write]]:
    """The problem's columns, and all other writes, that make the next version."""
    session, changes = stored.session, stored.session.dump_changes()
    stored.version += 1
    stored.deployment = to_json(session.deployment())
    columns = {
        "version": stored.version,
        "evaluations": session.state.evaluations,
        "events": session.state.recorder.events,
        "due_at": session.due_at,
        "alarm_at": session.alarm_at,
        "last_measure_at": session.state.vitals.measured_at,
        "failure_share": session.state.vitals.failure_share,
        "deployment": stored.deployment,
        "state": changes.core.decode(),
    }
    if session.spec is not stored.spec:
        columns["spec"], stored.spec = session.spec.model_dump_json(), session.spec
    writes = [
        *_region_writes(stored, changes.regions),
        *_piece_writes(changes.pieces),
        *_journal_writes(session, journal, undated),
    ]
    return columns, writes


def _region_writes(stored: StoredSession, states: dict[int, bytes]) -> Iterator[Put | Drop]:
    before, stored.regions = stored.regions, states
    if gone := before.keys() - states.keys():
        yield Drop(tables.regions, list(gone))
    rows = []
    for number, state in states.items():
        if state != before.get(number):
            shown = stored.session.region(number)
            numbers = (number, shown["fitness"], shown["measured_in"], shown["robustness"])
            texts = (to_json(shown["params"]), to_json(shown["archive"]), state.decode())
            rows.append(numbers + texts)
    if rows:
        yield Put(tables.regions, REGION_COLUMNS, rows, may_exist=True)


def _piece_writes(pieces: Changed) -> Iterator[Put | Drop]:
    if gone := [key for key, state in pieces.items() if state is None]:
        yield Drop(tables.pieces, gone)
    if rows := [(key, state.decode()) for key, state in pieces.items() if state]:
        yield Put(tables.pieces, ("key", "state"), rows, may_exist=True)


def _put(table: sa.Table, columns: Mapping[str, Sequence[Any]], may_exist: bool = True) -> Put:
    return Put(table, tuple(columns), list(zip(*columns.values(), strict=True)), may_exist)


def _used(columns: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Most problems leave most columns empty, and sending a null costs as much as a value."""
    return {name: each for name, each in columns.items() if each.count(None) < len(each)}


def _journal_writes(
    session: Session, journal: Journal, undated: Collection[int]
) -> Iterator[Write]:
    space, offered = session.space, {each.id: each for each in journal.offered}
    if told := journal.evaluations:
        columns, last = layouts.EVALUATIONS.columns(told, space), session.state.evaluations
        columns["number"] = list(range(last - len(told) + 1, last + 1))
        if not any(columns["forgotten"]):
            del columns["forgotten"]
        if undated:
            columns["undated"] = [number in undated for number in columns["id"]]
        yield _put(tables.evaluations, _used(columns), may_exist=False)
        yield Drop(tables.candidates, columns["id"])
        for number in offered.keys() & columns["id"]:
            del offered[number]
    if offered:
        yield _put(tables.candidates, _used(layouts.CANDIDATES.columns(offered.values(), space)))
    for each in journal.forgotten:
        yield Forget([*each.ids], each.before, len(each.ids) or session.state.evaluations)
    if deployments := {each.id: each for each in journal.deployments}:
        yield _put(tables.deployments, layouts.DEPLOYMENTS.columns(deployments.values(), space))
    if journal.actions:
        yield _put(tables.actions, layouts.ACTIONS.columns(journal.actions, space), may_exist=False)
    if events := [(e.number, e.at, e.event, to_json(e.deployment)) for e in journal.events]:
        yield Put(tables.events, ("number", "at", "event", "deployment"), events)
    environments = [*journal.environments, session.environment]
    yield _put(tables.environments, layouts.ENVIRONMENTS.columns(environments, space))

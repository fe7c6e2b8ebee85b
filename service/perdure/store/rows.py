"""One session's rows: loading them, and writing only those that changed."""

from collections.abc import Collection
from dataclasses import dataclass, field

import orjson
import sqlalchemy as sa
from pydantic import ValidationError

from perdure.engine.errors import UnreadableStateError
from perdure.engine.records import Evaluation
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.store import layouts, tables
from perdure.store.database import Database

UPDATE_PROBLEM = tables.problems.update().where(tables.problems.c.id == sa.bindparam("problem"))
INSERT_EVALUATIONS = tables.evaluations.insert()


def _these(table: sa.Table) -> sa.ColumnElement[bool]:
    ids = sa.bindparam("ids", expanding=True, type_=sa.BigInteger)
    return (table.c.problem_id == sa.bindparam("problem")) & table.c.id.in_(ids)


DELETE_REGIONS = tables.regions.delete().where(_these(tables.regions))
DELETE_CANDIDATES = tables.candidates.delete().where(_these(tables.candidates))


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


def read_spec(text: str) -> ProblemSpec:
    """A field that is newer than the text takes its default."""
    try:
        return ProblemSpec.model_validate_json(text)
    except ValidationError as error:
        raise UnreadableStateError(f"its definition: {error.errors()[0]['msg']}") from error


def load(connection: sa.Connection, problem: int) -> StoredSession:
    problems, regions = tables.problems, tables.regions
    row = connection.execute(problems.select().where(problems.c.id == problem)).one()
    query = sa.select(regions.c.id, regions.c.state).where(regions.c.problem_id == problem)
    states = {number: state.encode() for number, state in connection.execute(query)}
    spec = read_spec(row.spec)
    session = Session.restore(spec, row.state, states)
    return StoredSession(problem, row.version, session, states, spec)


def earlier(
    connection: sa.Connection, stored: StoredSession, ids: Collection[int]
) -> dict[int, Evaluation]:
    """What is on record of candidates that the session no longer waits for."""
    closed = [number for number in ids if number not in stored.session.open_ids]
    records = {}
    for layout in (layouts.CANDIDATES, layouts.EVALUATIONS) if closed else ():
        query = layout.table.select().where(_these(layout.table))
        for row in connection.execute(query, {"problem": stored.id, "ids": closed}).mappings():
            found = layout.fields(row, stored.session.space)
            records[row["id"]] = Evaluation(**{"fitness": None, "status": "pending"} | found)
    return records


def save(database: Database, connection: sa.Connection, stored: StoredSession) -> None:
    session, snapshot = stored.session, stored.session.dump()
    stored.version += 1
    columns = {
        "problem": stored.id,
        "version": stored.version,
        "evaluations": session.state.evaluations,
        "due_at": session.due_at,
        "deployment": to_json(session.deployment()),
        "state": snapshot.core.decode(),
    }
    if session.spec is not stored.spec:
        columns["spec"], stored.spec = session.spec.model_dump_json(), session.spec
    connection.execute(UPDATE_PROBLEM, columns)
    if snapshot.regions is not stored.regions:
        _save_regions(database, connection, stored, snapshot.regions)
    _save_journal(database, connection, stored)


def _save_regions(
    database: Database, connection: sa.Connection, stored: StoredSession, states: dict[int, bytes]
) -> None:
    if gone := list(stored.regions.keys() - states.keys()):
        connection.execute(DELETE_REGIONS, {"problem": stored.id, "ids": gone})
    rows = []
    for number, state in states.items():
        if state != stored.regions.get(number):
            view = dict(stored.session.region(number))
            row = {name: view[name] for name in ("id", "fitness", "measured_in", "robustness")}
            row |= {name: to_json(view[name]) for name in ("params", "archive")}
            rows.append(row | {"problem_id": stored.id, "state": state.decode()})
    if rows:
        connection.execute(database.upsert(tables.regions), rows)
    stored.regions = states


def _save_journal(database: Database, connection: sa.Connection, stored: StoredSession) -> None:
    session, journal = stored.session, stored.session.drain()
    for layout, records in (
        (layouts.CANDIDATES, journal.offered),
        (layouts.DEPLOYMENTS, {record.id: record for record in journal.deployments}.values()),
        (layouts.ENVIRONMENTS, [*journal.environments, session.environment]),
    ):
        if rows := layout.rows(records, stored.id, session.space):
            connection.execute(database.upsert(layout.table), rows)
    if told := journal.evaluations:
        rows = layouts.EVALUATIONS.rows(told, stored.id, session.space)
        for number, row in enumerate(rows, session.state.evaluations - len(told) + 1):
            row["number"] = number
        connection.execute(INSERT_EVALUATIONS, rows)
        ids = [each.id for each in told]
        connection.execute(DELETE_CANDIDATES, {"problem": stored.id, "ids": ids})

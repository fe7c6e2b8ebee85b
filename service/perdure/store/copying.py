"""Copies a database as of one moment, between any two kinds: a backup, a restore or a move."""

import sqlalchemy as sa

from perdure.store import schema
from perdure.store.database import Database
from perdure.store.errors import ConflictError

CHUNK = 5000
RESUME_IDS = sa.text(
    "SELECT setval(pg_get_serial_sequence('perdure_problems', 'id'), max(id)) FROM perdure_problems"
)


def copy(source: Database, target: Database) -> int:
    """Returns the number of problems. The copy keeps the source's schema, however old."""
    with source.snapshot() as reader, target.writing() as writer:
        if schema.revision(writer):
            message = f"{target.engine.url} is already in use. Give a new, empty --database."
            raise ConflictError("database_in_use", message)
        schema.upgrade(writer, schema.revision(reader) or "base")
        reflected = sa.MetaData()
        reflected.reflect(
            writer,
            only=lambda name, _: name.startswith("perdure_") and name != schema.VERSION_TABLE,
        )
        for table in reflected.sorted_tables:
            rows = reader.execute(table.select().execution_options(yield_per=CHUNK)).mappings()
            for chunk in rows.partitions():
                writer.execute(table.insert(), [dict(row) for row in chunk])
        if not target.is_sqlite:
            writer.execute(RESUME_IDS)
        problems = reflected.tables["perdure_problems"]
        return writer.execute(sa.select(sa.func.count()).select_from(problems)).scalar_one()

"""Copies a database as of one moment, between any two kinds: a backup, a restore or a move."""

import sqlalchemy as sa

from perdure.store import schema, tables
from perdure.store.database import Database
from perdure.store.errors import ConflictError

CHUNK_ROWS, CHUNK_CHARACTERS = 5000, 4_000_000
RESUME_IDS = sa.text(
    "SELECT setval(pg_get_serial_sequence('perdure_problems', 'id'), max(id)) FROM perdure_problems"
)


def _rows_at_once(reader: sa.Connection, table: sa.Table) -> int:
    widest = reader.scalar(sa.select(sa.func.max(tables.text_length(table))))
    return max(min(CHUNK_CHARACTERS // (widest or 1), CHUNK_ROWS), 1)


def copy(source: Database, target: Database) -> int:
    """Returns the number of problems. The copy keeps the source's schema, however old."""
    with source.snapshot() as reader, target.writing() as writer:
        if schema.revision(writer):
            message = f"{target.engine.url} is already in use. Give a new, empty --database."
            raise ConflictError("database_in_use", message)
        if not target.is_sqlite:
            schema.check_encoding(writer)
        schema.upgrade(writer, schema.revision(reader) or "base")
        reflected = sa.MetaData()
        reflected.reflect(
            writer,
            only=lambda name, _: name.startswith("perdure_") and name != schema.VERSION_TABLE,
        )
        for table in reflected.sorted_tables:
            query = table.select().execution_options(yield_per=_rows_at_once(reader, table))
            for chunk in reader.execute(query).mappings().partitions():
                writer.execute(table.insert(), [dict(row) for row in chunk])
        if not target.is_sqlite:
            writer.execute(RESUME_IDS)
        return writer.execute(sa.select(sa.func.count()).where(tables.IS_PRESENT)).scalar_one()

"""Brings a database to this release's schema."""

import time
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from perdure.store.database import Database
from perdure.store.errors import UnusableDatabaseError

VERSION_TABLE = "perdure_schema_version"
# Any constant will do; it lets replicas that start together migrate one at a time.
POSTGRES_LOCK = sa.text("SELECT pg_advisory_xact_lock(7065726475)")
WAL_ATTEMPTS = 50
# SQL_ASCII stores any bytes as they come.
ENCODINGS = ("UTF8", "SQL_ASCII")


def _migrations() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "migrations"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "migrations"


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
    return config


def revision(connection: sa.Connection) -> str | None:
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if (found := context.get_current_revision()) and found not in known:
        raise UnusableDatabaseError(
            f"The database was written by a newer release (schema {found}). "
            "Upgrade Perdure to open it."
        )
    return found


def upgrade(connection: sa.Connection, target: str) -> None:
    config = _config()
    config.attributes.update(connection=connection, version_table=VERSION_TABLE)
    command.upgrade(config, target)


def check_encoding(connection: sa.Connection) -> None:
    if (found := connection.exec_driver_sql("SHOW server_encoding").scalar()) not in ENCODINGS:
        raise UnusableDatabaseError(
            f"The database's encoding is {found}, which cannot hold every name. Make one with "
            "ENCODING 'UTF8'; `perdure backup` and `perdure restore` move any data to it."
        )


def migrate(database: Database) -> None:
    try:
        with database.writing() as connection:
            if not database.is_sqlite:
                check_encoding(connection)
                connection.execute(POSTGRES_LOCK)
            revision(connection)
            upgrade(connection, "head")
        if database.is_sqlite:
            _use_write_ahead_log(database)
    except sa.exc.DBAPIError as error:
        raise UnusableDatabaseError(f"The database cannot be opened: {error.orig}") from error


def _use_write_ahead_log(database: Database) -> None:
    """The switch is stored in the file. SQLite does not wait for other processes to make it."""
    for attempts_left in reversed(range(WAL_ATTEMPTS)):
        try:
            with database.reading() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except sa.exc.OperationalError:
            if not attempts_left:
                raise
            time.sleep(0.1)

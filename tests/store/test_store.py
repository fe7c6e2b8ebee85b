import shutil
import sqlite3
from contextlib import closing
from math import inf

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from perdure import LocalProblem
from perdure.engine.errors import UnreadableStateError
from perdure.engine.spec import ProblemSpec
from perdure.store import histories, schema, tables
from perdure.store.errors import ConflictError, UnusableDatabaseError
from perdure.store.problems import Idempotency, Problems
from perdure.store.retention import EVERY_VERSIONS, Retention
from perdure.store.schema import VERSION_TABLE, migrate
from support.problems import every_strategy, hills, spec


def create(store, **changes):
    return store.create(ProblemSpec.model_validate(spec(**changes)))[1]["name"]


def ask(store, name):
    return store.apply(name, lambda turn: turn.session.ask(3, turn.now).values.tolist())


def test_the_migration_makes_the_schema_that_the_code_uses(database):
    migrate(database)
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
        assert all(name.startswith("perdure_") for name in sa.inspect(connection).get_table_names())


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_sqlite_is_in_wal_mode_and_synced_at_commit(database):
    with closing(sqlite3.connect(database.engine.url.database)) as other:
        assert other.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    with database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_a_newer_database_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(UnusableDatabaseError, match="newer release"):
        migrate(database)


def test_the_first_release_refuses_a_migrated_database(database, tmp_path, monkeypatch):
    later = shutil.ignore_patterns("000[2-9]_*", "__pycache__")
    first = shutil.copytree(schema._migrations(), tmp_path / "migrations", ignore=later)
    monkeypatch.setattr(schema, "_migrations", lambda: first)
    with pytest.raises(UnusableDatabaseError, match="newer release"):
        migrate(database)


@every_strategy
def test_a_save_and_reload_after_every_step_changes_nothing(database, strategy):
    store, local = Problems(database, cached_sessions=0), LocalProblem(spec(strategy=strategy))
    name, offers = create(store, strategy=strategy), []
    for environment in range(1, 5):
        for _ in range(16):
            store.apply(name, lambda turn: offers.append(turn.session.ask(13, turn.now)))
            ids, values = local.ask_array(13)
            assert (offers[-1].ids, offers[-1].values.tolist()) == (ids, values.tolist())
            fitness = [hills({"x": x, "y": y}, environment) for x, y in values.tolist()]
            results = list(zip(ids, fitness, strict=True))
            store.apply(name, lambda turn, told=results: turn.session.tell(told, turn.now, {}))
            local.tell(dict(results))
        stored = store.describe(name)["deployment"]["solution"]
        assert stored["params"] == local.deploy().solution.params
        store.apply(name, lambda turn: turn.session.change(turn.now))
        local.change()


def test_a_failed_transaction_leaves_nothing_behind_in_memory_either(database):
    store = Problems(database)
    harmed, untouched = create(store), create(store)
    assert ask(store, harmed) == ask(store, untouched)

    def fail(turn):
        turn.session.ask(50, turn.now)
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        store.apply(harmed, fail)
    assert ask(store, harmed) == ask(store, untouched)


def test_a_cached_session_gives_way_to_another_process_s_write(database):
    one, other = Problems(database), Problems(database)
    shared, alone = create(one), create(one)
    assert [ask(s, shared) for s in (one, other, one)] == [ask(one, alone) for _ in range(3)]


def test_unreadable_state_is_reported_and_harms_no_other_problem(database):
    store = Problems(database)
    broken, sound = create(store), create(store)
    with database.writing() as connection:
        update = tables.problems.update().where(tables.problems.c.name == broken)
        connection.execute(update.values(state='{"version": 1}'))
    with pytest.raises(UnreadableStateError, match="session"):
        ask(store, broken)
    assert ask(store, sound) != "[]"


def test_an_operator_can_query_regions_and_pending_candidates(database):
    store = Problems(database)
    ask(store, create(store))
    with database.reading() as connection:
        pending = connection.exec_driver_sql(
            "SELECT id, purpose FROM perdure_candidates ORDER BY id"
        )
        assert pending.all() == [(1, "search"), (2, "search"), (3, "search")]
        regions = connection.exec_driver_sql("SELECT robustness, archive FROM perdure_regions")
        assert regions.all() == [(0, "[]")]


def test_retention_keeps_only_the_newest(database):
    store = Problems(database, kept=Retention(evaluations=10, key_seconds=0, environments=5))
    name = create(store)

    def work(turn):
        told, _ = turn.session.ask(1, turn.now).ids, turn.session.ask(1, turn.now)
        turn.session.tell([(told[0], 1.0)], turn.now, {})
        turn.session.change(turn.now)

    for number in range(EVERY_VERSIONS - 1):
        store.apply(name, work, Idempotency(str(number), ""))
    with database.reading() as connection:
        numbers = connection.scalars(sa.select(tables.evaluations.c.number)).all()
        assert sorted(numbers) == list(range(EVERY_VERSIONS - 10, EVERY_VERSIONS))
        assert 0 < len(connection.execute(tables.candidates.select()).all()) <= 10
        assert len(connection.execute(tables.answers.select()).all()) == 1
        assert len(connection.execute(tables.environments.select()).all()) == 5


def test_a_history_that_is_pruned_under_its_reader_is_not_read_with_a_gap(database):
    store = Problems(database, kept=Retention(evaluations=1000))
    name, told = create(store), dict.fromkeys(range(1000), ({"x": 1, "y": 1}, 0.0, None))
    store.apply(name, lambda turn: turn.session.observe(told, turn.now))
    parts = histories.parts(database, name, "evaluations", inf, None, "asc")
    assert next(parts)[0][0]["number"] == 1
    store.apply(name, lambda turn: turn.session.observe(told, turn.now))
    with pytest.raises(ConflictError, match="pruned"):
        next(parts)

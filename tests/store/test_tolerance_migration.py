"""What earlier releases stored, once a threshold may be missing and `bold` is no default."""

import json
import shutil
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa

from perdure.engine.spec import ProblemSpec, ProblemUpdate
from perdure.store import schema, tables
from perdure.store.database import Database
from perdure.store.errors import ConflictError
from perdure.store.problems import Problems

RELEASES = [Path(__file__).parents[1] / "compatibility" / f"format-{n}" for n in (1, 2)]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request, database_url):
    """A release's database, at the last schema in which an environment needs a threshold."""
    if database_url.startswith("sqlite"):
        shutil.copy(request.param / "sqlite.db", database_url.removeprefix("sqlite:///"))
    else:
        with psycopg.connect(database_url) as connection:
            connection.execute((request.param / "postgres.sql").read_text())
    database = Database(database_url)
    with database.writing() as connection:
        schema.upgrade(connection, "0005")
    yield database
    database.engine.dispose()


def environments(database):
    table = tables.environments
    with database.reading() as connection:
        return connection.execute(table.select().order_by(*table.primary_key)).all()


def keys(database):
    """With SQLite's options, since there the migration builds the table anew."""
    with database.reading() as connection:
        inspector, name = sa.inspect(connection), tables.environments.name
        reads = (inspector.get_pk_constraint, inspector.get_foreign_keys, inspector.get_indexes)
        return [read(name) for read in (*reads, inspector.get_table_options)]


def test_environments_keep_their_rows_and_go_with_their_problem(released):
    before, keys_before = environments(released), keys(released)
    schema.migrate(released)
    assert (environments(released), keys(released)) == (before, keys_before)
    owner = before[0].problem_id
    with released.writing() as connection:
        connection.execute(tables.environments.update().values(threshold=None))
        connection.execute(tables.problems.delete().where(tables.problems.c.id == owner))
    others = [(each.problem_id, None) for each in before if each.problem_id != owner]
    assert [(each.problem_id, each.threshold) for each in environments(released)] == others != []


def test_creating_a_stored_problem_again_is_a_repeat(released):
    schema.migrate(released)
    with released.reading() as connection:
        texts = connection.scalars(sa.select(tables.problems.c.definition)).all()
    assert texts
    store = Problems(released)
    for given in map(json.loads, texts):
        assert "tolerance" not in given
        is_new, found = store.create(spec := ProblemSpec.model_validate(given))
        assert (is_new, found["name"], found["tolerance"]) == (False, given["name"], None)
        with pytest.raises(ConflictError, match="another definition"):
            store.create(spec.model_copy(update={"tolerance": 1.0}))


@pytest.mark.parametrize("released", RELEASES[1:], indirect=True, ids=lambda folder: folder.name)
def test_bold_is_dropped_unless_it_came_by_an_update(released):
    problems = tables.problems
    with released.writing() as connection:
        texts = dict(connection.execute(sa.select(*problems.c["name", "definition"])).all())
        safe = texts["paused"].replace('"bold"', '"safe"')
        for name, definition in (("paused", safe), ("timed", "damaged")):
            update = problems.update().where(problems.c.name == name)
            connection.execute(update.values(definition=definition))
    schema.migrate(released)
    store, given = Problems(released), json.loads(texts["proposing"])
    assert store.spec("paused").strategy.crossing == "bold"
    assert (given["live"], given["strategy"]["crossing"]) == (True, "bold")

    def create(name="proposing", **options):
        changes = {"name": name, "strategy": {"name": "cautious", **options}}
        is_new, found = store.create(ProblemSpec.model_validate(given | changes))
        return is_new, found["strategy"]["crossing"]

    assert create() == create(crossing="bold") == (False, None)
    update = ProblemUpdate(strategy={"crossing": "bold"})
    store.apply("proposing", lambda turn: turn.session.update(update, turn.now))
    assert create() == create(crossing="bold") == (False, "bold")
    assert (create("plain"), create("bold", crossing="bold")) == ((True, None), (True, "bold"))
    for name, crossing in (("proposing", "none"), ("plain", "bold"), ("bold", None)):
        with pytest.raises(ConflictError, match="another definition"):
            create(name, crossing=crossing)

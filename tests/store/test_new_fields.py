"""What an earlier release stored lacks the fields that came later."""

import json
from dataclasses import dataclass

import pytest
import sqlalchemy as sa

from perdure.engine.records import Deployment
from perdure.engine.spec import ProblemSpec
from perdure.store import tables
from perdure.store.errors import ConflictError
from perdure.store.layouts import Layout
from perdure.store.problems import Problems
from support.problems import spec


def forget(database, column, *path):
    with database.writing() as connection:
        inner = stored = json.loads(connection.scalar(sa.select(tables.problems.c[column])))
        for step in path[:-1]:
            inner = inner[step]
        del inner[path[-1]]
        connection.execute(tables.problems.update().values({column: json.dumps(stored)}))


@pytest.mark.parametrize(
    "path", [["detect_changes"], ["variables", 0, "log"], ["strategy", "lead"]]
)
def test_a_repeated_create_finds_a_problem_stored_without_a_field(database, path):
    store, definition = Problems(database), ProblemSpec.model_validate(spec())
    _, made = store.create(definition)
    for column in ("definition", "spec"):
        forget(database, column, *path)
    assert store.create(definition) == (False, made)
    with pytest.raises(ConflictError, match="another definition"):
        store.create(definition.model_copy(update={"detect_changes": True}))


@pytest.mark.parametrize("path", [["direction"], ["solution", "reason"]])
@pytest.mark.parametrize(
    "read",
    [
        lambda store, name: json.loads(store.deployed(name).text),
        lambda store, name: store.describe(name)["deployment"],
        lambda store, name: store.page(1, "")[0]["deployment"],
    ],
    ids=["deploy", "describe", "list"],
)
def test_a_deployment_stored_without_a_key_is_served_whole(database, path, read):
    store = Problems(database)
    _, made = store.create(ProblemSpec.model_validate(spec(start={"x": 1, "y": 1})))
    forget(database, "deployment", *path)
    assert read(store, made["name"]) == made["deployment"]


def test_a_record_s_field_with_no_column_is_an_error():
    @dataclass
    class Grown(Deployment):
        colour: str = "red"

    with pytest.raises(TypeError, match=r"perdure_deployments has no column for Grown\.colour"):
        Layout(tables.deployments, Grown)

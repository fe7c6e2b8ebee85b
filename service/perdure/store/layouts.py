"""Which column holds each field of the engine's records. A field with no column is an error."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import orjson
import sqlalchemy as sa

from perdure.engine.problem.space import Space
from perdure.engine.records import Action, Environment, Evaluation, SolutionRecord
from perdure.store import tables

JSON_COLUMNS = ("params", "evaluations", "outcomes", "context")
RENAMED = {"values": "params", "is_forgotten": "forgotten"}


class Layout:
    """A field goes to the column of its name, unless it is renamed. `params` have their names."""

    def __init__(self, table: sa.Table, kind: Any, left_out: Collection[str] = ()) -> None:
        self.table = table
        self._fields = {
            RENAMED.get(each.name, each.name): each.name
            for each in fields(kind)
            if each.name not in left_out
        }
        if homeless := [column for column in self._fields if column not in table.c]:
            raise TypeError(f"{table.name} has no column for {kind.__name__}.{homeless[0]}")
        self._json = [column for column in JSON_COLUMNS if column in self._fields]
        self._values_of = attrgetter(*self._fields.values())

    def columns(self, records: Iterable[object], space: Space) -> dict[str, Sequence[Any]]:
        """Each column's values, for one record or more."""
        columns: dict[str, Sequence[Any]] = dict(
            zip(self._fields, zip(*map(self._values_of, records), strict=True), strict=True)
        )
        if "params" in columns:
            columns["params"] = [each and space.params(each) for each in columns["params"]]
        for name in self._json:
            columns[name] = [None if e is None else orjson.dumps(e).decode() for e in columns[name]]
        return columns

    def fields(self, row: Mapping[Any, Any], space: Space) -> dict[str, Any]:
        """The reverse of `columns`, for one row."""
        found = {name: row[column] for column, name in self._fields.items()}
        for column in self._json:
            if row[column] is not None:
                found[self._fields[column]] = orjson.loads(row[column])
        if found.get("values"):
            found["values"] = space.held(found["values"])
        return found


CANDIDATES = Layout(
    tables.candidates, Evaluation, left_out=("fitness", "outcomes", "status", "is_forgotten")
)
EVALUATIONS = Layout(tables.evaluations, Evaluation, left_out=("lease_until",))
DEPLOYMENTS = Layout(tables.deployments, SolutionRecord)
ACTIONS = Layout(tables.actions, Action)
ENVIRONMENTS = Layout(tables.environments, Environment)

"""A history as one CSV file, with a column for each variable, outcome and condition."""

import csv
import io
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple, get_args

from perdure.engine.records import Purpose
from perdure.engine.spec import ProblemSpec
from perdure.store import histories
from perdure.store.database import Database
from perdure.store.histories import History, Order
from perdure.store.problems import Json

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA_STARTS = tuple("=+-@＝＋－＠")


class Column(NamedTuple):
    key: str
    part: str | None  # of an entry's value that maps names to values

    @property
    def heading(self) -> str:
        """The key comes first, so a user's name is never taken for a formula."""
        return f"{self.key}.{self.part}" if self.part else self.key

    def cell(self, entry: Json) -> object:
        value = (entry[self.key] or {}).get(self.part) if self.part else entry[self.key]
        # Text with an apostrophe of its own gets another, so that a reader can always drop one.
        if isinstance(value, str) and value.lstrip().startswith((*FORMULA_STARTS, "'")):
            return f"'{value}"
        return value


def _columns(spec: ProblemSpec, history: History) -> list[Column]:
    """A problem gets none for what it cannot have."""
    parts = {
        "params": [each.name for each in spec.variables],
        "evaluations": [each for each in get_args(Purpose) if each != "return"],
        "outcomes": [each.name for each in spec.outcomes],
        "context": spec.context,
    }
    if not spec.is_modelled:
        parts |= {"predicted": [], "spread": []}
    if not spec.approval:
        parts["approved_by"] = []
    found = [Column(e, part) for e in histories.columns(history) for part in parts.get(e, [None])]
    # It comes last, since programs may know the others by their places.
    return found + [Column("evaluations", "return")] * (spec.live and history == "environments")


def _text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def chunks(
    database: Database, spec: ProblemSpec, history: History, after: int | None, order: Order
) -> Iterator[str]:
    columns = _columns(spec, history)
    yield _text([[each.heading for each in columns]])
    for entries, _ in histories.parts(database, spec.name, history, inf, after, order):
        yield _text([each.cell(entry) for each in columns] for entry in entries)

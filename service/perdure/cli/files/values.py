"""Reads the values in a log's rows, with one decimal mark for the whole file."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from perdure.cli.files import numbers
from perdure.cli.files.choices import Choice, Choices
from perdure.cli.files.columns import Field
from perdure.cli.files.findings import Finding, quoted
from perdure.cli.files.table import Row


class RowValues(NamedTuple):
    values: dict[Field, Choice]
    gaps: list[Finding]  # each makes the row useless
    faults: list[Finding]  # each is a number that the user could mend
    lacks: list[Finding]  # each is an outcome, which only history can do without


def _test_for(field: Field) -> Callable[[float], bool]:
    return lambda number: not (field.axis and field.axis.fault(number))


class Values:
    def __init__(
        self,
        rows: Sequence[Row],
        columns: Mapping[Field, int],
        units: Mapping[Field, Sequence[str]],
        delimiter: str,
        decimal: str | None,
    ) -> None:
        self._columns, self._units, self._decimal = columns, units, decimal
        self._choices = {field: Choices(field.choices) for field in columns if field.choices}
        tests = {field: _test_for(field) for field in columns if not field.choices}
        cells = ((self._meanings(row, f), test) for row in rows for f, test in tests.items())
        self._mark = decimal or numbers.decimal_mark(cells, delimiter)

    def _meanings(self, row: Row, field: Field) -> numbers.Meanings:
        found = numbers.meanings(row.cell(self._columns[field]), self._units[field])
        return {mark: each for mark, each in found.items() if self._decimal in (None, mark)}

    def of(self, row: Row) -> RowValues:
        read = RowValues({}, [], [], [])
        for field, column in self._columns.items():
            if field.choices and row.cell(column):
                self._read_choice(row, field, read)
            else:
                self._read_number(row, field, read)
        return read

    def _read_choice(self, row: Row, field: Field, read: RowValues) -> None:
        cell = row.cells[self._columns[field]]
        value = self._choices[field].meant_by(cell)
        if value is None:  # a number may yet be a choice that was rounded
            value = min(numbers.meanings(cell.strip()).values(), key=abs, default=cell)
        _take(row, field, value, read)

    def _read_number(self, row: Row, field: Field, read: RowValues) -> None:
        found, cell = self._meanings(row, field), row.cell(self._columns[field])

        def finding(kind: str, cause: str) -> Finding:
            return Finding(row.line, f"{field.name.strip()} is {cause}", (kind, field.label))

        if numbers.is_ambiguous(found) and self._mark:
            _take(row, field, found[self._mark], read)
        elif numbers.is_ambiguous(found) and any(map(_test_for(field), found.values())):
            fix = "Name the decimal mark with --decimal point or --decimal comma"
            read.faults.append(finding("mark", f"{quoted(cell)}, which may be thousands. {fix}"))
        elif found:
            _take(row, field, min(found.values(), key=abs), read)
        elif numbers.NUMBER_LIKE.fullmatch(cell):
            read.faults.append(finding("form", f"{quoted(cell)}, which is not a plain number"))
        elif field.part != "context":
            gap = finding("word", quoted(cell)) if cell else finding("empty", "empty")
            (read.gaps if field.is_needed else read.lacks).append(gap)


def _take(row: Row, field: Field, value: Choice, read: RowValues) -> None:
    if field.axis and (fault := field.axis.fault(value)):
        kind = ("value", field.label, fault.partition(", not ")[0])
        read.gaps.append(Finding(row.line, f"variable {field.name!r} {fault}", kind))
    else:
        read.values[field] = value

"""Reads a log into results, and says what became of every row."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import takewhile
from pathlib import Path
from typing import Any

from perdure.cli.files import asides, columns, table, text, times
from perdure.cli.files.columns import FITNESS, TIME, Field, folded
from perdure.cli.files.dates import Order
from perdure.cli.files.findings import Finding, listed, quoted, refusal
from perdure.cli.files.numbers import meanings
from perdure.cli.files.table import Row
from perdure.cli.files.values import Values
from perdure_client import InvalidInputError
from perdure_client.models import Params

# As OPC and historians mark a value that is not to be trusted.
BAD_QUALITY = re.compile(r"bad|uncertain|questionable|invalid")
MOST_NAMED = 10

Observation = tuple[Params, dict[str, Any]]
# Why a point whose values are each allowed is not, if it is not.
Check = Callable[[Params], str | None]


@dataclass(frozen=True)
class Options:
    headings: Mapping[str, str] = field(default_factory=dict)  # by name; an empty one is no column
    encoding: str | None = None
    decimal: str | None = None
    order: Order | None = None
    zone: tzinfo | None = None
    is_strict: bool = False


@dataclass
class Log:
    observations: dict[int, Observation] = field(default_factory=dict)  # by line
    passed_over: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    time_headings: list[str] = field(default_factory=list)


def _field_named(name: str, fields: Sequence[Field]) -> Field:
    """A variable that is called `time` goes before the time, which is always `at`."""
    for fold in (str, folded):
        found = [each for each in (*fields, TIME) if fold(each.label) == fold(name)]
        if found := found or [each for each in fields if fold(each.name) == fold(name)]:
            return found[0]
    if folded(name) in ("time", "date", "timestamp"):
        return TIME
    known = ", ".join(repr(each.name) for each in fields)
    raise InvalidInputError(f"--column names {name!r}, which is not one of {known} or 'time'.")


def _unit_key(unit: str) -> str:
    return re.sub(r"°|deg(rees?)?|[\s^]", "", folded(unit))


class _Reader:
    """Each step settles one thing about the file, and leaves the rows that may be measures."""

    def __init__(self, content: str, fields: Sequence[Field], options: Options) -> None:
        self.log, self._fields, self._options = Log(), fields, options
        self._named = {_field_named(name, fields): h for name, h in options.headings.items()}
        self._recognize = columns.recognizer(fields, self._named)
        self._wanted = sum(each.is_needed for each in fields)
        self._table = table.find(content, self._recognize, self._wanted)
        self._header, self.faults = self._table.header, self._table.faults
        self._columns, _ = columns.find(self._header.cells, fields, self._named)
        self._time_column = self._columns.pop(TIME, None)
        taken = {*self._columns.values(), self._time_column}
        self._free = [index for index in range(len(self._header.cells)) if index not in taken]
        self._statuses = [i for i in self._free if folded(self._header.cell(i)) == "status"]
        is_quality = re.compile(r"(.* )?(quality|status)").fullmatch
        self._qualities = [i for i in self._free if is_quality(folded(self._header.cell(i)))]

    def read(self, check: Check | None) -> None:
        rows = self._table.rows
        time_columns = self._find_time(rows)
        self._times = times.Times(rows, time_columns, self._options.order, self._options.zone)
        unit_rows = list(takewhile(self._is_units, rows))
        rows = self._measures(rows[len(unit_rows) :])
        units = {each: self._units(each, unit_rows) for each in self._columns}
        values = Values(rows, self._columns, units, self._table.delimiter, self._options.decimal)
        self._check_headings(needs_outcomes=not all(map(self._is_history, rows)))
        for row in rows:
            self._take(row, values, check)
        self.log.notes += [f"Line {row.line} was read as units." for row in unit_rows]
        self._note_outcomes()
        self._note_context()
        self._note_unused()

    def _find_time(self, rows: Sequence[Row]) -> list[times.Column]:
        if self._named.get(TIME) == "":
            return []
        found = times.find_columns(self._header, rows, self._free, self._time_column)
        self.log.time_headings = [self._header.cell(each.place) for each in found]
        return found

    def _is_history(self, row: Row) -> bool:
        is_stale = any(folded(row.cell(column)) == "stale" for column in self._statuses)
        return is_stale or bool(self.log.time_headings)

    def _check_headings(self, needs_outcomes: bool) -> None:
        _, faults = columns.find(self._header.cells, self._fields, self._named, needs_outcomes)
        self.faults += [Finding(self._header.line, each, (each,)) for each in faults]

    def _is_units(self, row: Row) -> bool:
        measured = [column for each, column in self._columns.items() if not each.choices]
        return not self._times.has_time(row) and asides.is_units(row, measured)

    def _units(self, of: Field, unit_rows: Sequence[Row]) -> list[str]:
        column = self._columns[of]
        name, unit = columns.name_and_unit(heading := self._header.cell(column))
        is_name = folded(heading) in (folded(of.name), folded(of.label))
        given = [None if is_name else unit, *(row.cell(column).strip("[]()") for row in unit_rows)]
        units = list(filter(None, given))
        if of.unit and units and _unit_key(of.unit) not in map(_unit_key, units):
            self.log.notes.append(
                f"{quoted(name)} is in {quoted(units[-1])}, and the problem has {of.unit!r}. "
                "No value is converted."
            )
        # Such a unit as 1 would take a digit off the number.
        return [each for each in (*units, of.unit) if each and not re.match(r"[\d.,+-]", each)]

    def _measures(self, rows: Sequence[Row]) -> list[Row]:
        headers = {r.line for r in rows if asides.is_header(r, self._recognize, self._wanted)}
        chosen = [column for each, column in self._columns.items() if each.choices]
        places = [index for index in range(len(self._header.cells)) if index not in chosen]
        labels = asides.summaries(rows, places, self._times.has_time)
        kept, width = [], len(self._header.cells)
        for row in rows:
            if row.line in headers:
                self._take_header(row)
            elif label := labels.get(row.line):
                cause = f"it is a summary, {quoted(label)}"
                self.log.passed_over.append(Finding(row.line, cause, ("summary",)))
            elif not any(meanings(each.strip()) for each in row.cells) and len(row.cells) != width:
                cause = f"it is no row of the table, and starts with {quoted(row.cell(0))}"
                self.log.passed_over.append(Finding(row.line, cause, ("text",)))
            elif any(map(str.strip, row.cells[width:])):
                cause = f"{len(row.cells)} cells under {width} headings"
                if self._table.delimiter == ",":
                    cause += ". A number with a decimal comma needs quotes, or another delimiter"
                self.faults.append(Finding(row.line, cause, ("cells",)))
            else:
                kept.append(row)
        return kept

    def _take_header(self, row: Row) -> None:
        places, _ = columns.find(row.cells, self._fields, self._named)
        if all(places.get(each) == column for each, column in self._columns.items()):
            self.log.passed_over.append(Finding(row.line, "it repeats the headings", ("header",)))
        else:
            cause = "the headings come again in another order. Make a file of each table"
            self.faults.append(Finding(row.line, cause, ("header",)))

    def _take(self, row: Row, values: Values, check: Check | None) -> None:
        found, gaps, faults, lacks = values.of(row)
        if not (is_history := self._is_history(row)):
            gaps += lacks
        parts: dict[str, dict[str, Any]] = defaultdict(dict)
        for each, value in found.items():
            parts[each.part][each.name] = value
        moment = self._times.moment(row)
        if isinstance(moment, Finding):
            faults.append(moment)
        elif lack := self._times.lack(row):
            (gaps if lack.kind == times.MISSING else faults).append(lack)
        for cell in map(row.cell, self._qualities):
            if BAD_QUALITY.match(folded(cell)):
                gaps.append(Finding(row.line, f"its quality is {quoted(cell)}", ("quality",)))
        is_whole = sum(each.is_needed for each in found) == self._wanted
        if is_whole and check and (cause := check(parts["params"])):
            gaps.append(Finding(row.line, cause, (cause.partition(":")[0],)))
        # A row that is of no use anyway need not be mended.
        if gaps:
            self.log.passed_over += gaps + faults
        elif faults:
            self.faults += faults
        elif is_whole:
            told: dict[str, Any] = {"fitness": found[FITNESS], "outcomes": parts["outcomes"]}
            if is_history:
                told |= {"history": True, "at": moment, "context": parts["context"] or None}
            self.log.observations[row.line] = (parts["params"], told)

    def _note_unused(self) -> None:
        """One of them may hold times in a spelling that is not known here."""
        unused = [self._header.cell(i) for i in self._free if i not in self._qualities]
        if any(unused) and not self.log.time_headings and self._named.get(TIME) != "":
            self.log.notes.append(
                f"Not used: {', '.join(map(quoted, filter(None, unused[:MOST_NAMED])))}. "
                "If one holds the time, `--column time=HEADING` makes the rows history."
            )

    def _note_outcomes(self) -> None:
        told = [each["outcomes"] for _, each in self.log.observations.values()]
        for outcome in (each for each in self._fields if each.part == "outcomes"):
            if outcome not in self._columns:
                self.log.notes.append(
                    f"The outcome {outcome.name!r} has no column, so the rows say nothing of it. "
                    "--column names one."
                )
            elif (count := sum(outcome.name in each for each in told)) < len(told):
                self.log.notes.append(
                    f"The outcome {outcome.name!r} has a value in {count} of {len(told)} rows."
                )

    def _note_context(self) -> None:
        conditions = [each for each in self._fields if each.part == "context"]
        kinds = {"history" in told for _, told in self.log.observations.values()}
        if False in kinds and (unused := [f.name for f in conditions if f in self._columns]):
            self.log.notes.append(
                f"The context in {', '.join(map(repr, unused))} is not used for current measures. "
                "Tell today's with `perdure change --context`."
            )
        if True in kinds and (absent := [f.name for f in conditions if f not in self._columns]):
            self.log.notes.append(
                f"The context {', '.join(map(repr, absent))} has no column. --column names one."
            )


def read(path: Path, fields: Sequence[Field], options: Options, check: Check | None = None) -> Log:
    """A file with any fault is refused, with all of them."""
    content, is_guessed = text.decoded(path, options.encoding)
    reader = _Reader(content, fields, options)
    reader.read(check)
    log, guesses = reader.log, [text.GUESSED] if is_guessed else []
    if options.is_strict and (reader.faults or log.passed_over):
        raise refusal(path, reader.faults + log.passed_over, notes=guesses)
    if reader.faults:
        raise refusal(path, reader.faults, log.passed_over, guesses)
    if not log.observations:
        needs_outcomes = any(each.part == "outcomes" for each in fields) and not log.time_headings
        wanted = "a fitness and every outcome" if needs_outcomes else "a fitness"
        first = f"{path} has no row with {wanted}, at a point that the problem allows."
        raise InvalidInputError("\n".join([first, *listed(log.passed_over), *guesses]))
    log.notes += guesses
    return log

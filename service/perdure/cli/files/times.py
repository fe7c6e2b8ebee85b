"""Finds a log's time, in one column or two, and settles how to read it from all its rows."""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from perdure.cli.files import dates
from perdure.cli.files.columns import folded, name_and_unit
from perdure.cli.files.dates import Order, Stamp
from perdure.cli.files.findings import Finding, quoted
from perdure.cli.files.numbers import meanings
from perdure.cli.files.table import Row
from perdure_client import InvalidInputError

# These are matched against a heading's letters, in lower case.
WORDS = "time|date|stamp|zeit|datum|stempel|uhr|fecha|hora|heure|horodatage|tijd|tid"
TIME_HEADING = re.compile(rf"(local|utc|unix|t)?(({WORDS}|and)+|ts|at|day|when)(local|utc|gmt|ms)?")
HINTING_HEADING = re.compile(rf"{WORDS}|hour|epoch|edat$")
DATE_WORD = re.compile(r"(?<![a-z])dat(e|um)|Date|DATE")  # but not `candidate`
DURATION_UNITS = ("s", "sec", "ms", "min", "h")
# A heading that says nothing needs cells that cannot be a version or a part's number.
PLAIN_DATE = re.compile(r"(19|20)\d\d|\d:\d\d|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d|[^\W\d]{3}")
SAMPLED_ROWS = 200
# Less than the server allows, so that no row is refused once others have been sent.
CLOCK_ERROR_SECONDS = 120
MISSING = ("time", "missing")
FIXES = "Check the order of day and month (--dates), and the zone (--timezone)"


class Column(NamedTuple):
    place: int
    read: Callable[[str], Stamp | None]
    is_dated: bool
    is_named: bool
    zone: tzinfo | None  # from its heading


def zone_option(text: str) -> tzinfo:
    try:
        return dates.zone_named(text) or ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = f"--timezone takes such as Europe/Berlin, UTC or +01:00, not {text!r}."
        raise InvalidInputError(message) from None


def _is_mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(each)) for each in cells) > len(cells)


def _is_date(stamp: Stamp | None) -> bool:
    return stamp is not None and stamp.days is not None


def _written_or_counted(cell: str) -> Stamp | None:
    return dates.written(cell) or dates.counted(cell)


def _time_of_day(cell: str) -> Stamp | None:
    share = min(meanings(cell).values(), default=1.0)
    return Stamp(None, dates.of_days(share)) if 0 <= share < 1 else dates.written(cell)


def _column(index: int, heading: str, rows: Sequence[Row], is_given: bool) -> Column | None:
    name, unit = name_and_unit(heading)
    letters = re.sub(r"[\W_]", "", folded(name))
    is_named = is_given or bool(TIME_HEADING.fullmatch(letters))
    is_hinted = is_named or HINTING_HEADING.search(letters)
    zone = UTC if letters.endswith(("utc", "gmt")) else dates.zone_named(unit or "")
    sample = (row.cell(index) for row in rows[:: len(rows) // SAMPLED_ROWS + 1])
    cells = [each for each in sample if re.search(r"\d", each)]

    def is_count(cell: str) -> bool:
        """Unix time is plain by its size. A count of days could as well be a duration."""
        stamp = dates.counted(cell)
        may_be_days = (is_named or DATE_WORD.search(name)) and unit not in DURATION_UNITS
        return stamp is not None and (may_be_days or stamp.zone is not None)

    def is_plain(cell: str) -> bool:
        return bool(PLAIN_DATE.search(cell) and (stamp := dates.written(cell)) and stamp.days)

    if is_hinted and _is_mostly(cells, is_count):
        return Column(index, _written_or_counted, True, is_named, zone)
    if is_named and any(_is_date(dates.written(each)) for each in cells):
        return Column(index, dates.written, True, is_named, zone)
    if _is_mostly(cells, is_plain):
        return Column(index, dates.written, True, is_named, zone)
    is_clock = _is_mostly(cells, lambda cell: ":" in cell and dates.written(cell))
    if is_named or (is_clock and (is_hinted or index == 0)):
        return Column(index, _time_of_day, False, is_named, zone)
    return None


def find_columns(
    header: Row, rows: Sequence[Row], free: Iterable[int], given: int | None
) -> list[Column]:
    """The column of dates if there is one, and then that of the time of day."""
    indexes = [*([] if given is None else [given]), *free]
    found = [c for i in indexes if (c := _column(i, header.cell(i), rows, i == given))]
    found.sort(key=lambda column: not column.is_named)
    dated = [each for each in found if each.is_dated]
    clocks = [each for each in found if not each.is_dated]
    if not dated:
        return clocks[:1]
    if given is not None and found[0].is_dated:
        return [found[0], *_with_clocks(clocks, rows)]
    # Of `Date` and `Timestamp`, the one that also has the time of day.
    named = [each for each in dated if each.is_named]
    return [(_with_clocks(named, rows) or dated)[0], *_with_clocks(clocks, rows)]


def _with_clocks(columns: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    """The first that has a time of day."""
    for column in columns:
        stamps = (column.read(row.cell(column.place)) for row in rows[:SAMPLED_ROWS])
        if any(each and each.clock for each in stamps):
            return [column]
    return []


def _stamp(row: Row, columns: Sequence[Column]) -> Stamp | None:
    given = [each.read(cell) for each in columns if (cell := row.cell(each.place))]
    if len(given) < 2 or not given[0] or given[0].clock:
        return given[0] if given else None
    date, clock = given[0], given[1]
    return clock and Stamp(date.days, clock.clock, clock.zone or date.zone)


def _likely_orders(days: Sequence[dict[Order, datetime]]) -> list[Order]:
    """Those that fit the most cells. The year comes first only if nothing else fits as well."""
    fits = {order: sum(order in each for each in days) for order in dates.ORDERS}
    best = [order for order in dates.ORDERS if fits[order] == max(fits.values())]
    return [order for order in best if order != "ymd"] or best


class Times:
    """The time of each row. A row may have none, or only a time of day."""

    def __init__(
        self,
        rows: Sequence[Row],
        columns: Sequence[Column],
        order: Order | None,
        zone: tzinfo | None,
    ) -> None:
        self._columns, self._given_zone = columns, zone
        self._zone = zone or next(filter(None, (each.zone for each in columns)), None)
        self._stamps = {row.line: _stamp(row, columns) for row in rows}
        days = [each.days for each in self._stamps.values() if each and each.days]
        self._orders = [order] if order else _likely_orders(days)
        self._latest = time.time() + CLOCK_ERROR_SECONDS

    def _text(self, row: Row) -> str:
        return " ".join(row.cell(each.place) for each in self._columns).strip()

    def has_time(self, row: Row) -> bool:
        return self._stamps[row.line] is not None

    def lack(self, row: Row) -> Finding | None:
        """In a column of dates, a cell that is not one."""
        if self.has_time(row) or not any(each.is_dated for each in self._columns):
            return None
        text = self._text(row)
        if len(re.findall(r"\d+", text)) > 1:
            cause = f"the time {quoted(text)} is in no known form; 2026-03-01 08:30 is in one"
            return Finding(row.line, cause, ("time", "form"))
        return Finding(row.line, f"its time is {quoted(text) if text else 'empty'}", MISSING)

    def moment(self, row: Row) -> datetime | Finding | None:
        stamp = self._stamps[row.line]
        if stamp is None or stamp.days is None:
            return None

        def fault(kind: str, cause: str) -> Finding:
            return Finding(row.line, f"the time {quoted(self._text(row))} {cause}", ("time", kind))

        if (day := stamp.days.get(order := self._orders[0])) is None:
            cause = f"does not fit the order {order}. Use one order throughout, or --dates"
            return fault("order", cause) if stamp.days else fault("none", "does not exist")
        if (other := stamp.days.get(self._orders[-1], day)) != day:
            cause = (
                f"may be {day:%d %B} or {other:%d %B}. Say which with --dates dmy or --dates mdy"
            )
            return fault("ambiguous", cause)
        zone = self._given_zone if isinstance(stamp.zone, str) else stamp.zone or self._zone
        if isinstance(stamp.zone, str) and not zone:
            return fault("zone", f"is in {stamp.zone}, which could be anywhere. Give --timezone")
        try:
            moment = (day + (stamp.clock or timedelta())).replace(tzinfo=zone).astimezone(UTC)
        except (OverflowError, OSError, ValueError):
            moment = day.replace(tzinfo=UTC)  # far enough off to be refused below
        if moment.timestamp() > self._latest:
            return fault("future", f"is in the future. {FIXES}")
        return moment if moment >= dates.EPOCH else fault("early", f"is before {dates.FIRST_YEAR}")

"""Reads one cell's date and time of day, and leaves open what the cell alone cannot settle."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple

from perdure.cli.files.numbers import meanings

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

CLOCK = re.compile(
    r"(?<![\d:])T?(?P<hour>\d+):(?P<minute>\d\d)(:(?P<second>\d\d)(?P<fraction>[.,:]\d+)?)?(?!\d)"
    r"( ?(?P<half>[ap])\.? ?m\b\.?| Uhr)?"
    r"( ?(?P<zone>((UTC|GMT) ?)?[+-]\d\d?(:?\d\d)?(?= |$)|(?-i:[A-Z]{1,5})(?= \d{4}$|$)))?",
    re.IGNORECASE,
)
OFFSET = re.compile(r"(?:(?:UTC|GMT) ?)?([+-])([01]?\d):?([0-5]\d)?")
# Hours from UTC. Abbreviations that several zones share, such as CST and IST, are left out.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
ZONES |= {"EET": 2, "EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PDT": -7}
# How the months' names start in English, German, French and Spanish.
MONTHS = (
    *("jan|jän|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aoû|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic"),
)
WEEKDAY = re.compile(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]{2})\b\.?,? ", re.IGNORECASE)
ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d|$)|\d{8}T\d")
FIRST_YEAR = 1970
EPOCH = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# Numbers are taken for times from about 1990 to 2050.
SERIAL_DAYS = (32_800, 55_000)
UNIX_SECONDS = (6.3e8, 2.6e9)
COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


class Stamp(NamedTuple):
    """What a cell says of a time."""

    # Its midnight under each order that gives a date. None if the cell has no date at all.
    days: dict[Order, datetime] | None
    clock: timedelta | None = None
    zone: tzinfo | str | None = None  # a text is an abbreviation that is not known


def zone_named(text: str) -> tzinfo | None:
    if text.upper() in ZONES:
        return timezone(timedelta(hours=ZONES[text.upper()]))
    if match := OFFSET.fullmatch(text.upper()):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return None


def _settled(day: datetime) -> dict[Order, datetime]:
    return dict.fromkeys(ORDERS, day)


def _of(moment: datetime) -> Stamp:
    day = datetime(moment.year, moment.month, moment.day)
    return Stamp(_settled(day), moment.replace(tzinfo=None) - day, moment.tzinfo)


def _day(year: str, month: str, day: str) -> datetime | None:
    if len(year) not in (2, 4):
        return None
    try:
        number = FIRST_YEAR + (int(year) - FIRST_YEAR) % 100 if len(year) == 2 else int(year)
        return datetime(number, int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _month(word: str) -> str | None:
    return next((str(n) for n, name in enumerate(MONTHS, 1) if re.match(name, word.lower())), None)


def _days(text: str) -> dict[Order, datetime] | None:
    text = ORDINAL.sub("", WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[^\W\d_年月日]+", re.sub(r"^(\d{4})(\d\d)(\d\d)\b", r"\1 \2 \3", text))
    words = [each for each in parts if not each.isdecimal()]
    if len(parts) != 3 or words[1:] or (words and not _month(words[0])):
        return None
    if words:
        first, last = (each for each in parts if each.isdecimal())
        month = _month(words[0]) or ""
        late, early = _day(last, month, first), _day(first, month, last)
        found = {"dmy": late, "mdy": late, "ymd": early}
    else:
        first, middle, last = parts
        found = {"dmy": _day(last, middle, first), "mdy": _day(last, first, middle)}
        found["ymd"] = _day(first, middle, last)
    days: dict[Order, datetime] = {o: day for o in ORDERS if (day := found[o])}
    is_settled = len(first) == 4 or (words and len(last) == 4)
    return _settled(next(iter(days.values()))) if is_settled and days else days


def _clock(match: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(match[each] or 0) for each in ("hour", "minute", "second"))
    half = (match["half"] or "").lower()
    if hour > (12 if half else 24) or minute > 59 or second > 60:
        return None
    hour = hour % 12 + 12 * (half == "p") if half else hour
    fraction = float(f"0.{(match['fraction'] or '.')[1:]}")
    return timedelta(hours=hour, minutes=minute, seconds=second + fraction)


def written(cell: str) -> Stamp | None:
    """None if it is neither a date nor a time of day."""
    text = " ".join(cell.removeprefix("'").split())
    if ISO.match(text.upper()):
        with suppress(ValueError):
            return _of(datetime.fromisoformat(text.upper()))
    if not (match := CLOCK.search(text)):
        days = None if meanings(text) else _days(text)
        return None if days is None else Stamp(days)
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip()
    days, clock, zone = _days(rest), _clock(match), match["zone"]
    if (rest and days is None) or clock is None:
        return None if days is None else Stamp({})
    return Stamp(days, clock, zone and (zone_named(zone) or zone))


def counted(cell: str) -> Stamp | None:
    """A number as a time: a spreadsheet's days, Unix time, or the digits of a date run together."""
    if cell.isdecimal() and cell.startswith(("19", "20")) and len(cell) in COMPACT:
        with suppress(ValueError):
            return _of(datetime.strptime(cell, COMPACT[len(cell)]))
    if not (found := meanings(cell)):
        return None
    number = min(found.values())
    if SERIAL_DAYS[0] <= number <= SERIAL_DAYS[1]:
        return _of(SPREADSHEET_EPOCH + of_days(number))
    for in_a_second in (1, 1e3, 1e6, 1e9):
        if UNIX_SECONDS[0] <= number / in_a_second <= UNIX_SECONDS[1]:
            return _of(EPOCH + timedelta(seconds=number / in_a_second))
    return None


def of_days(days: float) -> timedelta:
    """To the second, since a spreadsheet saves only some of the digits."""
    return timedelta(seconds=round(days * 86_400))

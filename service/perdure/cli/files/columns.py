"""Finds each of a problem's values among a file's headings."""

import re
import shlex
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Literal

from perdure.cli.files.findings import quoted

if TYPE_CHECKING:
    from perdure.engine.problem.axis import Axis

# As in `temp [°C]`, `temp (degC)`, `temp / °C`, `temp in °C`, `temp, °C` and `temp °C`.
WITH_UNIT = re.compile(r"(.+?) ?(?:\[([^[]*)\]|\(([^(]*)\)|(?: /| in|,) (\S+)|([°%]\S*))")
MOST_SHOWN_HEADINGS = 30


@dataclass(frozen=True, eq=False)
class Field:
    """A value that a row may hold."""

    part: Literal["params", "fitness", "outcomes", "context", "at"]
    name: str
    unit: str | None = None
    axis: "Axis | None" = None

    @property
    def label(self) -> str:
        """Its heading in an export, which no other field has."""
        return self.name if self.part in ("fitness", "at") else f"{self.part}.{self.name}"

    @property
    def choices(self) -> Sequence[float | str]:
        return (self.axis and self.axis.variable.choices) or ()

    @property
    def is_needed(self) -> bool:
        return self.part in ("params", "fitness")


FITNESS = Field("fitness", "fitness")
TIME = Field("at", "at")


def tidy(text: str) -> str:
    """Without the differences that a reader would not see."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u200b", "").split())


def folded(text: str) -> str:
    return tidy(text.replace("_", " ")).casefold()


def name_and_unit(heading: str) -> tuple[str, str | None]:
    if match := WITH_UNIT.fullmatch(text := " ".join(heading.replace("℃", "°C").split())):
        return match[1], next(filter(None, match.groups()[1:]), None)
    return text, None


def _unitless(heading: str) -> str:
    return folded(name_and_unit(heading)[0])


def _spellings(field: Field) -> set[str]:
    with_unit = [f"{field.name} {field.unit}"] if field.unit else []
    return set(map(folded, [field.label, field.name, *with_unit]))


def recognizer(
    fields: Iterable[Field], named: Mapping[Field, str]
) -> Callable[[Sequence[str]], int]:
    """Counts the needed fields that a row's cells could be the headings of."""
    wanted = [{folded(named[f])} if f in named else _spellings(f) for f in fields if f.is_needed]

    def count(cells: Sequence[str]) -> int:
        keys = {fold(each) for each in cells for fold in (folded, _unitless)}
        return sum(not keys.isdisjoint(each) for each in wanted)

    return count


def _candidates(
    headings: Sequence[str], texts: Mapping[Field, Iterable[str]], taken: set[int]
) -> dict[Field, list[int]]:
    """The closest spelling goes first, so `T` and `t` may both be names."""
    found: dict[Field, list[int]] = {}
    for fold, of_heading in ((str, str), (tidy, tidy), (folded, folded), (folded, _unitless)):
        places = defaultdict(list)
        for index, heading in enumerate(headings):
            places[of_heading(heading)].append(index)
        for field in (each for each in texts if each not in found):
            if free := {i for text in texts[field] for i in places[fold(text)]} - taken:
                found[field] = sorted(free)
                taken |= free
    return found


def _example(key: str, name: str, spare: Sequence[str]) -> str:
    """With the heading that is most like the name, or else the last."""
    usable = [each for each in spare if each and each.isprintable()]
    likely = get_close_matches(name, usable, 1) or usable[-1:]
    return f", such as --column {shlex.quote(f'{key}={likely[0]}')}" if likely else ""


def find(
    headings: Sequence[str],
    fields: Sequence[Field],
    named: Mapping[Field, str],
    needs_outcomes: bool = False,
) -> tuple[dict[Field, int], list[str]]:
    """Each field's column, and the faults. `named` holds the headings that the user gave."""
    taken: set[int] = set()
    found = _candidates(headings, {field: [text] for field, text in named.items() if text}, taken)
    others = [each for each in fields if each not in named]
    prefixed = {each: [each.label] for each in others if each.label != each.name}
    found |= _candidates(headings, prefixed, taken)
    bare = {f: [f.name, f"{f.name} {f.unit}"] if f.unit else [f.name] for f in others}
    found |= _candidates(headings, {f: bare[f] for f in others if f not in found}, taken)

    faults, is_lacking = [], False
    spare = [each.strip() for index, each in enumerate(headings) if index not in taken]
    for field in dict.fromkeys([*fields, *named]):
        is_shared = any(other.name == field.name for other in (*fields, TIME) if other is not field)
        key = field.label if is_shared else field.name.strip()
        name, fix = named.get(field) or field.name, f"Name one with --column {key}=HEADING"
        is_needed = field.is_needed or (needs_outcomes and field.part == "outcomes")
        if len(places := found.get(field, ())) > 1:
            numbers = " and ".join(f"{place + 1} ({quoted(headings[place])})" for place in places)
            faults.append(f"there is more than one column {name!r}: {numbers}. {fix}")
        elif not places and (is_needed or named.get(field)):
            faults.append(f"there is no column {name!r}. {fix}{_example(key, name, spare)}")
            is_lacking = True
    if is_lacking:
        shown = ", ".join(map(quoted, headings[:MOST_SHOWN_HEADINGS]))
        faults.append(
            f"the headings {'begin' if headings[MOST_SHOWN_HEADINGS:] else 'are'} {shown}"
        )
    return {field: places[0] for field, places in found.items() if len(places) == 1}, faults

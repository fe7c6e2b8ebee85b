"""Reads numbers with a decimal point or a decimal comma, and with or without thousands marks."""

import math
import re
from collections.abc import Callable, Iterable

LOOKALIKES = str.maketrans("−–－．，’\xa0\u202f\u2009", "---.,'   ")
FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}((?P=group)\d{{3}})*)"
        rf"([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# It was meant as a number, unlike an error word such as 1.#INF or Err:502.
NUMBER_LIKE = re.compile(r"[(+−-]?[.,]?\d[^#]*")

# A cell's value under each decimal mark that it could have been written with.
Meanings = dict[str, float]


def meanings(cell: str, units: Iterable[str] = ()) -> Meanings:
    """The number may be followed by one of `units`."""
    for unit in units:
        if cell.endswith(unit):
            return meanings(cell.removesuffix(unit).rstrip()) or meanings(cell)
    text, found = cell.removeprefix("'").translate(LOOKALIKES), {}
    for mark, form in FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match["group"], "") if match["group"] else text
            if math.isfinite(number := float(digits.replace(mark, "."))):
                found[mark] = number
    return found


def is_ambiguous(found: Meanings) -> bool:
    return len(set(found.values())) > 1


def decimal_mark(
    cells: Iterable[tuple[Meanings, Callable[[float], bool]]], delimiter: str
) -> str | None:
    """For such numbers as 1.250. Each cell comes with a test of whether a value is possible."""
    certain: set[str] = set()
    by_bounds: set[str] = set()
    written: set[str] = set()  # the marks in the ambiguous numbers
    for found, is_possible in cells:
        if len(found) == 1:
            certain.update(found)
        elif is_ambiguous(found):
            written.add(min(found, key=lambda mark: abs(found[mark])))
            possible = [mark for mark, number in found.items() if is_possible(number)]
            by_bounds.update(possible if len(possible) == 1 else ())
    if delimiter == "," and "," not in certain and (certain or "," not in written):
        return "."
    # A file may have been edited by hand, so 0,95 alone does not make 1.250 a thousand or more.
    if len(certain) == 1 and certain >= written:
        return certain.pop()
    return by_bounds.pop() if len(by_bounds) == 1 else None

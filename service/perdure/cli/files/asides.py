"""Tells the rows of a table that hold no measure: units, summaries and repeated headings."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from perdure.cli.files.columns import folded
from perdure.cli.files.numbers import meanings
from perdure.cli.files.table import Row

STATISTIC = (
    r"(averages?|avg|mean|median|(sub)?totals?|sum|summary|st(andar)?d?\.? ?dev(iation)?|variance"
    r"|mittel(wert)?|durchschnitt|summe|gesamt(ergebnis)?|ergebnis|moyenne|somme|promedio|ø)"
)
# These may as well be a setting, a remark or someone's name.
EXTREME = r"(min|max|minimum|maximum|std|count|anzahl|range)"
PERIOD = r"(grand|overall|shift|daily|weekly|monthly)"
BARE_LABEL = re.compile(rf"({PERIOD} )?({STATISTIC}|{EXTREME})\W*(\(.*\))?")
PERIOD_LABEL = re.compile(rf"{PERIOD} ({STATISTIC}|{EXTREME})|(sub)?total")
LEADING_LABEL = re.compile(rf"{STATISTIC}\b.*|.*(?<!above)(?<!below) {STATISTIC}\W*")
# What a sensor gives in place of a number, in a row that could otherwise pass for units.
ERROR_WORD = re.compile(
    r"\b(nan|null|none|n/?a|inf|bad|err(or)?|fail(ed|ure)?|shutdown|timeout|no data|offline)\b|^#."
)
STARTS_WITH_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?![/^\d])")


def is_units(row: Row, measured: Collection[int]) -> bool:
    """For a row just under the headings. `measured` are the columns that hold numbers."""
    cells = [folded(row.cell(column)) for column in measured]
    if any(ERROR_WORD.search(each) or STARTS_WITH_NUMBER.match(each) for each in cells):
        return False
    return any(each.strip("-") for each in cells)


def is_header(row: Row, recognize: Callable[[Sequence[str]], int], wanted: int) -> bool:
    return not any(map(meanings, row.cells)) and recognize(row.cells) == wanted


def _is_label(cell: str, is_first: bool, is_at_foot: bool, has_time: bool) -> bool:
    if not re.search(r"[^\W\d]", cell):
        return False
    text = folded(cell)
    if has_time:
        return bool(PERIOD_LABEL.fullmatch(text))
    if is_first and LEADING_LABEL.fullmatch(text):
        return True
    return (is_first or is_at_foot) and bool(BARE_LABEL.fullmatch(text))


def _is_label_throughout(rows: Sequence[Row], column: int) -> bool:
    return all(_is_label(row.cell(column), True, True, False) for row in rows)


def summaries(
    rows: Sequence[Row], columns: Sequence[int], has_time: Callable[[Row], bool]
) -> Mapping[int, str]:
    """Each such row's label, by its line. `columns` are those that a label could be in."""
    labels, is_at_foot = {}, True
    # A historian may say in every row that it is an average.
    columns = [c for c in columns if not _is_label_throughout(rows, c)]
    for row in reversed(rows):
        first = next(column for column, cell in enumerate(row.cells) if cell.strip())
        for column in columns:
            if _is_label(row.cell(column), column == first, is_at_foot, has_time(row)):
                labels[row.line] = row.cell(column)
        is_at_foot = is_at_foot and (row.line in labels or not any(map(meanings, row.cells)))
    return labels

"""Reads a choice by its text."""

from collections.abc import Sequence
from functools import cache

from perdure.cli.files.columns import folded, tidy
from perdure.cli.files.numbers import meanings

Choice = float | str


def _numbers(text: str) -> frozenset[float]:
    return frozenset(meanings(text.strip()).values())


class Choices:
    def __init__(self, choices: Sequence[Choice]) -> None:
        self._choices = choices
        self.meant_by = cache(self._meant_by)

    def _meant_by(self, cell: str) -> Choice | None:
        # An export puts an apostrophe before a text that a spreadsheet would run.
        texts = (cell.removeprefix("'"), cell)
        for fold in (str, tidy, folded):
            for text in map(fold, texts):
                if len(found := [c for c in self._choices if fold(str(c)) == text]) == 1:
                    return found[0]
        # A spreadsheet writes 1.0 as 1, and 007 as 7.
        numbers = _numbers(cell)
        found = [c for c in self._choices if numbers & (_numbers(c) if isinstance(c, str) else {c})]
        return found[0] if len(found) == 1 else None

"""A run's scores, from the true landscape."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from math import nan
from statistics import fmean
from typing import NamedTuple

KEPT, NEW, UNACCEPTABLE = "k", "n", "x"
# A deployment this close to the end of a run has no time to show how long it lasts.
TOO_LATE = 25


class Outcome(NamedTuple):
    """What was deployed in one environment, once its deadline's evaluations were spent."""

    deployment: int | None
    fitness: float | None
    expected_survival: float | None = None
    covered: int | None = None  # peaks with a region in their basin, where that was counted


class Score(NamedTuple):
    survival: float
    deployments: int
    acceptable: float  # the share of environments with an acceptable solution by the deadline
    story: str  # a letter for each environment: KEPT, NEW or UNACCEPTABLE
    covered: str  # the counts, with spaces between
    forecasts: str  # EXPECTED:SURVIVED of each deployment, with spaces between
    fitness: float = nan  # of the deployed solution, over the environments that had one
    switches: int = 0  # also those between two deadlines

    def net(self, switch_cost: float) -> float:
        """The sum of the deployed fitness less the cost of all switches, for one environment."""
        return self.fitness - switch_cost * self.switches / len(self.story)


def story(history: Sequence[Outcome], threshold: float) -> str:
    """A solution survives a change by being acceptable on both sides of it."""

    def is_acceptable(outcome: Outcome) -> bool:
        return outcome.fitness is not None and outcome.fitness >= threshold

    letters = []
    for before, now in pairwise([Outcome(None, None), *history]):
        is_carried = is_acceptable(before) and before.deployment == now.deployment
        letters.append((KEPT if is_carried else NEW) if is_acceptable(now) else UNACCEPTABLE)
    return "".join(letters)


def ages(letters: str) -> list[int]:
    found = [0]
    for letter in letters:
        found.append(found[-1] + 1 if letter == KEPT else 0)
    return found[1:]


def _forecasts(history: Sequence[Outcome], letters: str) -> Iterator[str]:
    for _, group in groupby(range(len(history) - TOO_LATE), lambda n: history[n].deployment):
        start = next(group)
        if (expected := history[start].expected_survival) is not None:
            rest = letters[start + 1 :]
            yield f"{expected:.2g}:{len(rest) - len(rest.lstrip(KEPT))}"


def score(history: Sequence[Outcome], threshold: float) -> Score:
    letters = story(history, threshold)
    return Score(
        fmean(ages(letters)),
        len({outcome.deployment for outcome in history} - {None}),
        fmean(letter != UNACCEPTABLE for letter in letters),
        letters,
        " ".join(str(each.covered) for each in history if each.covered is not None),
        " ".join(_forecasts(history, letters)),
        fmean([each.fitness for each in history if each.fitness is not None] or [nan]),
        max(each.deployment or 1 for each in history) - 1,
    )

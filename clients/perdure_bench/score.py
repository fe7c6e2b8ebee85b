"""Average survival time, from the true landscape."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple


class Outcome(NamedTuple):
    """What was deployed in one environment, once its deadline's evaluations were spent."""

    deployment: int | None
    fitness: float | None


class Score(NamedTuple):
    survival: float
    deployments: int
    acceptable: float  # the share of environments with an acceptable solution by the deadline


def is_acceptable(outcome: Outcome, threshold: float) -> bool:
    return outcome.fitness is not None and outcome.fitness >= threshold


def ages(history: Sequence[Outcome], threshold: float) -> list[int]:
    """A solution survives a change by being acceptable on both sides of it."""
    found = [0]
    for before, after in pairwise(history):
        held = is_acceptable(before, threshold) and is_acceptable(after, threshold)
        found.append(found[-1] + 1 if held and before.deployment == after.deployment else 0)
    return found


def score(history: Sequence[Outcome], threshold: float) -> Score:
    return Score(
        fmean(ages(history, threshold)),
        len({outcome.deployment for outcome in history} - {None}),
        fmean(is_acceptable(outcome, threshold) for outcome in history),
    )

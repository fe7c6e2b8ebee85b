"""Robustness, the paper's γ (Algorithm 2), one archive entry at a time."""

from collections.abc import Sequence

import numpy as np

from perdure.engine.strategies.base import FAILED, Proposal, Region


def archive_best(region: Region, capacity: int) -> None:
    """Lines 1 and 2. An environment in which nothing was measured adds nothing."""
    if region.score > FAILED:
        region.archive.insert(0, region.best)
        del region.archive[capacity:]


def is_unchecked(region: Region) -> bool:
    return region.robustness < len(region.archive)


def next_entries(regions: Sequence[Region]) -> Proposal:
    """Of each region, the newest entry that was not yet evaluated in this environment."""
    entries = np.array([region.archive[region.robustness] for region in regions])
    return Proposal("archive", [region.id for region in regions], entries[:, None])


def take_entry(region: Region, score: float, threshold: float) -> None:
    """Lines 8 to 13, for the score of the region's next entry."""
    if score >= threshold:
        region.robustness += 1
    elif score == FAILED:
        # A failed evaluation says nothing of the older entries.
        del region.archive[region.robustness]
    else:
        del region.archive[region.robustness :]

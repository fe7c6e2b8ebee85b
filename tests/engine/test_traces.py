"""The engine answers as it did when the traces were recorded; see `support/traces.py`."""

import json
import math

import pytest

from support.traces import FOLDER, SCRIPTED_STORIES, STORIES, trace


def is_same(now, then):
    """Exactly, but for the last digits of a float, which depend on the processor's BLAS."""
    if isinstance(now, list) and isinstance(then, list):
        return len(now) == len(then) and all(map(is_same, now, then))
    if isinstance(now, dict) and isinstance(then, dict):
        return now.keys() == then.keys() and is_same([*now.values()], [*then.values()])
    if isinstance(now, float) and isinstance(then, float):
        return math.isclose(now, then, rel_tol=1e-9, abs_tol=1e-9)
    return now == then


@pytest.mark.parametrize("name", STORIES | SCRIPTED_STORIES)
def test_a_story_goes_as_recorded(name):
    recorded = map(json.loads, (FOLDER / f"{name}.jsonl").read_text().splitlines())
    for line, (now, then) in enumerate(zip(trace(name), recorded, strict=True), 1):
        assert is_same(now, then), f"line {line}"

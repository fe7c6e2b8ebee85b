"""The largest problem, and the largest bodies, that the limits allow."""

from typing import Any

import numpy as np
import orjson

from perdure.engine.spec import MAX_BATCH, MAX_CONSTRAINTS, MAX_VARIABLES

# As long as they can be while a tell of the most points stays within the limit on a body.
NAMES = [f"{number:03}".ljust(58, "x") for number in range(MAX_VARIABLES)]


def definition(name: str, **changes: Any) -> dict[str, Any]:
    weights = np.random.default_rng(0).uniform(0.1, 1, (MAX_CONSTRAINTS, MAX_VARIABLES))
    return {
        "name": name,
        "variables": [{"name": each, "low": 0, "high": 1} for each in NAMES],
        "constraints": [
            {"weights": dict(zip(NAMES, row, strict=True)), "at_most": 0.6 * sum(row)}
            for row in weights.tolist()
        ],
        "threshold": 0.5,
        "budget": {"evaluations": 1_000_000},
        "seed": 0,
    } | changes


def logged_points(count: int = MAX_BATCH) -> list[dict[str, Any]]:
    points = np.random.default_rng(1).uniform(0.1, 0.5, (count, MAX_VARIABLES)).tolist()
    return [
        {"params": dict(zip(NAMES, point, strict=True)), "fitness": 2 * point[0]}
        for point in points
    ]


def tell_body(results: list[dict[str, Any]], ask: int = 0) -> bytes:
    return orjson.dumps({"results": results, "ask": ask})

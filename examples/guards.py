"""Where should three guards stand in a crowd that moves? Usage: guards.py [PLOT.png]

Perdure keeps the guards where they are while enough people are in sight of one. Beside it, the
same search puts them in the best places at every change. The plot needs the `bench` extra.
"""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from perdure import LocalProblem

Array = NDArray[np.float64]

SIDE, SIGHT = 100, 20  # metres
GUARDS, GROUPS, PEOPLE = 3, 4, 100
MINUTES, EVALUATIONS = 40, 600
ENOUGH = 0.6  # the share of the crowd that must be in sight
NAMES = [f"{axis}{guard}" for guard in range(1, GUARDS + 1) for axis in "xy"]
SPEC = {
    "name": "guards",
    "variables": [{"name": name, "low": 0, "high": SIDE} for name in NAMES],
    # Guards are alike, so numbering them from west to east leaves less to search.
    "constraints": [
        {"weights": {f"x{guard}": 1, f"x{guard + 1}": -1}, "at_most": 0}
        for guard in range(1, GUARDS)
    ],
    "threshold": ENOUGH,
    "budget": {"evaluations": EVALUATIONS},
    "seed": 1,
}


def crowds() -> Iterator[Array]:
    """Groups of people that wander over a square."""
    random = np.random.default_rng(1)
    centres = random.uniform(15, SIDE - 15, (GROUPS, 1, 2))
    for _ in range(MINUTES):
        centres = (centres + random.normal(0, 3, centres.shape)).clip(10, SIDE - 10)
        yield (centres + random.normal(0, 7, (GROUPS, PEOPLE, 2))).reshape(-1, 2)


def posts(params: dict[str, float]) -> Array:
    return np.reshape([params[name] for name in NAMES], (GUARDS, 2))


def coverage(crowd: Array, params: dict[str, float]) -> float:
    distances = np.linalg.norm(crowd[:, None] - posts(params), axis=2)
    return float((distances.min(axis=1) <= SIGHT).mean())


def main(plot: str = "guards.png") -> None:
    problem = LocalProblem(SPEC)
    plans: dict[str, list[dict[str, float]]] = {"Perdure": [], "Re-optimizing": []}
    for crowd in crowds():
        measure = partial(coverage, crowd)
        solution = problem.optimize(measure, concurrency=13, evaluations=EVALUATIONS).solution
        assert solution
        plans["Perdure"].append(solution.params)
        # The current places go first, so that a tie is no reason to move.
        known = [*plans["Re-optimizing"][-1:], *(each.params for each in problem.regions())]
        plans["Re-optimizing"].append(max([*known, solution.params], key=measure))
        problem.change()

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    square, chart = figure.subplots(1, 2, width_ratios=[2, 3])
    square.scatter(*crowd.T, s=3, color="grey")
    for x, y in posts(plans["Perdure"][-1]):
        square.add_patch(Circle((x, y), SIGHT, alpha=0.2))
        square.plot(x, y, "k^")
    square.set(xlim=(0, SIDE), ylim=(0, SIDE), aspect=1, title="The last minute")
    for (name, plan), line in zip(plans.items(), ("o-", "x:"), strict=True):
        covered = list(map(coverage, crowds(), plan))
        moves = [minute for minute, (old, new) in enumerate(pairwise(plan), 1) if old != new]
        summary = f"{name}: {len(moves)} {'move' if len(moves) == 1 else 'moves'}"
        chart.plot(covered, line, markevery=moves, label=f"{summary} (marked)")
        print(f"{summary}, coverage {min(covered):.0%} to {max(covered):.0%}")
    chart.axhline(ENOUGH, color="black", linestyle="--", linewidth=1, label="Threshold")
    chart.set(xlabel="Minute", ylabel="Share of the crowd in sight", ylim=(0.4, 1.02))
    chart.legend(loc="lower left", fontsize="small")
    figure.savefig(plot, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])

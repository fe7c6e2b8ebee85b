"""One setting of an experiment, and the named sets of them."""

from itertools import product
from typing import Any, NamedTuple

from perdure_bench.families import FAMILIES, Landscape
from perdure_bench.gmpb import HIGH, LOW


class Cell(NamedTuple):
    """The settings of the paper's Table I, and ours."""

    dimension: int = 5
    threshold: float = 45
    peaks: int = 25
    family: str = "gmpb"
    max_shift: float = 3
    evaluations: int = 2500  # ϑ, in each environment
    budget: int = 1250  # δ
    environments: int = 100
    batch: int = 128  # the most candidates asked for at once
    noise: float = 0  # the standard deviation of what a method is told

    def landscape(self, seed: int) -> Landscape:
        """Each cell has landscapes of its own, so that one lucky set cannot tilt them all."""
        stream = [seed, self.dimension, round(abs(self.threshold)), self.peaks]
        return FAMILIES[self.family](self.dimension, self.peaks, self.max_shift, stream)

    def spec(self, name: str, seed: int, **fields: Any) -> dict[str, Any]:
        return {
            "name": name,
            "variables": [
                {"name": f"x{i}", "low": LOW, "high": HIGH} for i in range(self.dimension)
            ],
            "threshold": self.threshold,
            "budget": {"evaluations": self.budget},
            "seed": seed,
            "late_switch": False,
            **fields,
        }


_CORE = [
    (5, 40, 10), (5, 40, 25), (5, 45, 25), (5, 50, 25),
    (5, 45, 100), (10, 40, 25), (10, 45, 10), (10, 50, 50),
]  # fmt: skip
GRIDS = {
    "core": [Cell(*each) for each in _CORE],
    "paper": [Cell(*each) for each in product((5, 10), (40, 45, 50), (10, 25, 50, 100))],
    "families": [
        Cell(5, 45, 10, "cones"),
        Cell(5, 45, 1, "linear"),
        Cell(5, 45, 1, "seasonal"),
        Cell(5, 45, 2, "plateau"),
        Cell(5, 45, 10, "regimes"),
        Cell(2, 50, 10),
        Cell(20, 40, 10),
    ],
}

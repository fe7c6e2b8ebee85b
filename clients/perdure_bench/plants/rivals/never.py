from perdure_bench.driver import Deployed
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.protocol import Measure, Method


class Never(Method):
    """Leaves the start alone."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self._start = plant.start_setting

    def meet(self, context: dict[str, float] | None, measure: Measure) -> Deployed:
        measure(self._start)
        return Deployed(0, self._start)

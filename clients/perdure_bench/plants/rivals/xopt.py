"""Xopt's time-dependent upper confidence bound (Roussel et al.), with a limit on each step.

It needs PyTorch, so it is in no extra: `pip install xopt`.
"""

import warnings
from collections import deque

import numpy as np
import pandas as pd
import torch
from xopt import VOCS
from xopt.generators.bayesian import TDUpperConfidenceBoundGenerator

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import FLOOR_ROOMS, Plant
from perdure_bench.plants.protocol import BUDGET
from perdure_bench.plants.rivals.restarting import Restarting, Visit

# Margins and overruns are cut off here, so that one cliff does not flatten the rest of a model.
WORST = 2 * FLOOR_ROOMS
RESTARTS, ITERATIONS = 5, 15


class Xopt(Restarting):
    """Models the last `memory` measures, with the environment's number as their time.

    `step` is the longest move from one trial to the next, as a share of each range. A choice is
    seen as its index, and is rounded like an integer.
    """

    def __init__(
        self,
        plant: Plant,
        seed: int,
        *,
        step: float = 0.1,
        beta: float = 2,
        memory: int = 100,
    ) -> None:
        super().__init__(plant)
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        names, outcomes = [v.name for v in plant.variables], [each.name for each in plant.limits]
        self._columns = [*names, "margin", *outcomes, "time"]
        self._earlier: deque[Array] = deque(maxlen=int(memory))
        self._time = 1
        with warnings.catch_warnings(action="ignore"):
            self._generator = TDUpperConfidenceBoundGenerator(
                vocs=VOCS(
                    variables={name: [0, 1] for name in names},
                    objectives={"margin": "MAXIMIZE"},
                    constraints={name: ["LESS_THAN", 0] for name in outcomes},
                ),
                beta=beta,
                # With the spectral kernel and the usual effort, a run takes half an hour.
                gp_constructor={"name": "time_dependent", "use_spectral_mixture_kernel": False},
                numerical_optimizer={
                    "name": "LBFGS",
                    "n_restarts": RESTARTS,
                    "max_iter": ITERATIONS,
                },
                shift=WORST,  # with constraints, the bound must be positive
                max_travel_distances=[
                    1 if v.choices else max(step, v.is_integer / (v.high - v.low))
                    for v in plant.variables
                ],
            )

    def _rows(self, visit: Visit) -> list[Array]:
        plant = self._plant
        return [
            np.hstack(
                [
                    plant.box.points(setting),
                    plant.margin(measures).clip(min=-WORST),
                    plant.overruns(measures).clip(max=WORST),
                    self._time,
                ]
            )
            for setting, measures in visit.measured
        ]

    def search(self, visit: Visit) -> None:
        generator = self._generator
        generator.target_prediction_time = self._time
        for _ in range(BUDGET - 1):
            rows = [*self._earlier, *self._rows(visit)]
            generator.data = pd.DataFrame(rows, columns=self._columns)
            # These are the two steps of `generate`, which would take its time from the clock.
            with warnings.catch_warnings(action="ignore"):
                [point] = generator.propose_candidates(generator.train_model()).numpy()
            visit.measure(self._plant.box.settings(point))

    def remember(self, visit: Visit) -> None:
        self._earlier.extend(self._rows(visit))
        self._time += 1

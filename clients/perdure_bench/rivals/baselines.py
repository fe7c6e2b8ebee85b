"""What people do today: run an ordinary optimizer again when the deployed point fails."""

import numpy as np

from perdure_bench.gmpb import HIGH, LOW
from perdure_bench.rivals.restarting import Restarting, Search

# Step sizes, as shares of the range: from a random point, and from the deployed one.
WIDE, NEAR = 1 / 6, 0.05


class Cmaes(Restarting):
    def search(self) -> Search:
        from cmaes import CMA

        bounds = np.tile([LOW, HIGH], (self.cell.dimension, 1))
        start = self.solution.point if self.solution else None
        while True:
            optimizer = CMA(
                self.random.uniform(*bounds.T) if start is None else start.copy(),
                (WIDE if start is None else NEAR) * (HIGH - LOW),
                bounds=bounds,
                n_max_resampling=3,
                seed=int(self.random.integers(2**31)),
            )
            while not optimizer.should_stop():
                points = np.array([optimizer.ask() for _ in range(optimizer.population_size)])
                fitness = yield points
                optimizer.tell(list(zip(points, (-fitness).tolist(), strict=True)))
            start = None


class Tpe(Restarting):
    def search(self) -> Search:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=int(self.random.integers(2**31)))
        study = optuna.create_study(direction="maximize", sampler=sampler)
        axis = optuna.distributions.FloatDistribution(LOW, HIGH)
        names = [f"x{i}" for i in range(self.cell.dimension)]
        if self.solution:
            study.enqueue_trial(dict(zip(names, self.solution.point.tolist(), strict=True)))
        while True:
            trial = study.ask(dict.fromkeys(names, axis))
            (fitness,) = yield np.array([[trial.params[name] for name in names]])
            study.tell(trial, float(fitness))

"""CPU time per evaluation inside ask and tell, beside the `cmaes` package's, in one run."""

from collections.abc import Iterator
from itertools import islice
from time import perf_counter, process_time

import numpy as np
from cmaes import CMA

from perdure import LocalProblem
from perdure.engine.strategies.cautious.memory import CAPACITY
from perdure_bench.cell import Cell
from perdure_bench.gmpb import HIGH, LOW
from perdure_bench.plants.models.aeration import Aeration
from perdure_bench.plants.sensors import Sensors
from perdure_bench.plants.served import definition

CELL = Cell()
TRIALS_A_CHANGE = 12


def _strategy(name: str) -> Iterator[float]:
    """Seconds per evaluation in each environment."""
    landscape, problem = CELL.landscape(0), LocalProblem(CELL.spec("speed", 0, strategy=name))
    while True:
        left, seconds = CELL.evaluations, -process_time()
        while left:
            ids, points = problem.ask_array(min(left, CELL.batch))
            seconds += process_time()
            fitness = landscape.fitness(points).tolist()
            seconds -= process_time()
            problem.tell(dict(zip(ids, fitness, strict=True)))
            left -= len(ids)
        problem.change()
        yield (seconds + process_time()) / CELL.evaluations
        landscape.change()


def _cmaes() -> Iterator[float]:
    """At its cheapest: no bounds to check, and no test for convergence on the clock."""
    landscape = CELL.landscape(0)
    while True:
        count, seconds = 0, 0.0
        optimizer = CMA(np.zeros(CELL.dimension), (HIGH - LOW) / 6, seed=0)
        while count < CELL.evaluations and not optimizer.should_stop():
            seconds -= process_time()
            points = [optimizer.ask() for _ in range(optimizer.population_size)]
            seconds += process_time()
            losses = (-landscape.fitness(np.array(points))).tolist()
            seconds -= process_time()
            optimizer.tell(list(zip(points, losses, strict=True)))
            seconds += process_time()
            count += len(points)
        yield seconds / count
        landscape.change()


def live_milliseconds(trials: int = 100) -> float:
    """Of one `cautious` ask with its tell, at 5 variables and a full memory."""
    landscape, start = CELL.landscape(0), {f"x{i}": 0.0 for i in range(CELL.dimension)}
    spec = CELL.spec(
        "speed", 0, live=True, start=start, evaluations_per_environment=TRIALS_A_CHANGE
    )
    problem = LocalProblem(spec | {"budget": {"evaluations": TRIALS_A_CHANGE}})
    seconds: list[float] = []
    while len(seconds) < CAPACITY + trials:
        started = perf_counter()
        ids, points = problem.ask_array()
        if not ids:
            landscape.change()
            problem.change()
            continue
        started -= perf_counter()
        fitness = float(landscape.fitness(points)[0])
        started += perf_counter()
        problem.tell({ids[0]: fitness})
        seconds.append(perf_counter() - started)
    return float(np.mean(seconds[CAPACITY:]) * 1e3)


def measure(environments: int) -> dict[str, float]:
    """Microseconds per evaluation. The contenders take turns, so that load weighs on all alike."""
    contenders = {"cmaes": _cmaes(), "paper": _strategy("paper"), "survival": _strategy("survival")}
    turns = list(islice(zip(*contenders.values(), strict=True), environments))
    return dict(zip(contenders, (np.mean(turns, axis=0) * 1e6).tolist(), strict=True))


def step_milliseconds(steps: int = 1000) -> tuple[float, float]:
    """With a tolerance, at 5 variables, an outcome, two conditions and a full memory.

    The means of a step that moves the plant, and so has planned, and of one that stays put.
    """
    plant, random, now = Aeration(), np.random.default_rng(0), 0.0
    spec = definition(plant, Sensors(has_context=True), 0, is_live=True)
    spec |= {"threshold": None, "worst_allowed": None, "tolerance": "5%", "noise": "auto"}
    problem, changes = LocalProblem(spec, lambda: now), plant.drift(random, steps)
    setting, seconds = plant.start_setting, dict[bool, list[float]]({False: [], True: []})
    for tick in range(steps):
        change, share = divmod(tick, TRIALS_A_CHANGE)
        conditions = np.average(changes[change : change + 2], 0, [TRIALS_A_CHANGE - share, share])
        told = plant.result(
            plant.simulate(setting[None], conditions[None])[0] * random.normal(1, 0.01, 2)
        )
        now, started = now + 900, perf_counter()
        step = problem.step(**told, context=plant.context_in(conditions))
        seconds[step.why == "stay"] += [perf_counter() - started] * (tick > CAPACITY)
        setting = plant.box.setting(step.params)
    return 1e3 * float(np.mean(seconds[False])), 1e3 * float(np.mean(seconds[True]))

"""Perdure as a method on a plant, through its public interface."""

from collections.abc import Callable
from typing import Any

from perdure import LocalProblem
from perdure_bench.driver import Deployed
from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.protocol import BUDGET, Measure, Method
from perdure_bench.plants.sensors import Sensors
from perdure_client import Candidate, Problem
from perdure_client.loop import SETTLED


def definition(plant: Plant, sensors: Sensors, seed: int, is_live: bool) -> dict[str, Any]:
    """Either way, nothing but checks is handed out while the solution holds."""
    noise, *outcome_noises = sensors.deviations(plant).tolist()
    optional = {
        "constraints": plant.supply and [plant.supply.definition()],
        "outcomes": list(map(Limit.definition, plant.limits, outcome_noises)),
        "context": sensors.has_context and list(plant.context),
        "noise": noise,
    }
    live = {"live": True, "worst_allowed": plant.worst_allowed}
    return {
        "name": plant.name,
        "variables": [each.definition() for each in plant.variables],
        "start": plant.box.params(plant.start_setting),
        "direction": plant.direction,
        "threshold": plant.threshold,
        "budget": {"evaluations": BUDGET},
        "late_switch": False,
        "seed": seed,
        **{field: value for field, value in optional.items() if value},
        **(live if is_live else {"evaluations_per_environment": 1}),
    }


class Served(Method):
    def __init__(
        self,
        problem: LocalProblem | Problem,
        plant: Plant,
        watch: Callable[[Candidate, Array], None] | None = None,
    ) -> None:
        self._problem, self._plant, self._watch = problem, plant, watch
        self._has_begun = False

    def meet(self, context: dict[str, float] | None, measure: Measure) -> Deployed:
        problem, box = self._problem, self._plant.box
        # Only a change can carry context, so with context even the first environment has one.
        if self._has_begun or context:
            notice: dict[str, Any] = {"context": context} if context else {}
            problem.change(**notice)
        self._has_begun = True
        while (deployment := problem.deploy()).status not in SETTLED:
            if not (candidates := problem.ask(1)):
                raise RuntimeError(f"the problem is {deployment.status}, and asks for nothing")
            [candidate] = candidates
            measures = measure(box.setting(candidate.params))
            problem.tell({candidate.id: self._plant.result(measures)})
            if self._watch:
                self._watch(candidate, measures)
        solution = deployment.solution
        assert solution, "a problem with a start always has a solution"
        return Deployed(solution.id, box.setting(solution.params), solution.expected_survival)

"""Perdure on a week, through `step` alone. It is told neither the noise nor of any change."""

from typing import Any

import numpy as np

from perdure import LocalProblem
from perdure_bench.options import problem_fields
from perdure_bench.plants.week.hindsight import TICKS_A_CHANGE
from perdure_bench.plants.week.rig import Rig
from perdure_bench.plants.week.scenario import TICK_SECONDS


def definition(rig: Rig, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    plant = rig.week.plant
    return {
        "name": plant.name,
        "live": True,
        "variables": [each.definition() for each in plant.variables],
        "constraints": [plant.supply.definition()] if plant.supply else [],
        "start": plant.box.params(rig.week.start),
        "direction": plant.direction,
        "noise": "auto",
        "outcomes": [{"name": e.name, "at_most": e.at_most, "noise": "auto"} for e in plant.limits],
        "context": list(plant.context) if rig.setting.has_context else [],
        "seed": seed,
    } | problem_fields({"name": "cautious"}, options)


def _operate(rig: Rig, spec: dict[str, Any]) -> None:
    plant, problem = rig.week.plant, LocalProblem(spec, clock=rig.now)
    setting, is_trial = rig.week.start, False
    while True:
        fitness, *outcomes = rig.run(setting, is_trial).tolist()
        named = {each.name: value for each, value in zip(plant.limits, outcomes, strict=True)}
        step = problem.step(fitness, outcomes=named, context=rig.context)
        rig.note_alarms({each.code for each in step.deployment.alarms})
        setting, is_trial = plant.box.setting(step.params), step.why == "trial"


def with_tolerance(rig: Rig, seed: int, *, share: float = 0.3, **options: Any) -> None:
    """The tolerance is this share of the fixed setting's loss."""
    _operate(rig, definition(rig, seed, options) | {"tolerance": share * rig.week.unit})


def with_threshold(rig: Rig, seed: int, *, met: float = 75, **options: Any) -> None:
    """The threshold is the one that the start meets for this percentage of the week."""
    week = rig.week
    scores = week.plant.sign * week.left_alone()[:, 0]
    fields = {
        "threshold": week.plant.sign * float(np.percentile(scores, 100 - met)),
        "change_every_seconds": TICKS_A_CHANGE * TICK_SECONDS,
    }
    _operate(rig, fields | definition(rig, seed, options))

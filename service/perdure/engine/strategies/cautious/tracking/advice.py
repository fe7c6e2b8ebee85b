"""Puts a plan back into the problem's units: the advice, and what the next measure should show."""

import numpy as np

from perdure.engine.strategies.base import Belief
from perdure.engine.strategies.cautious.memory import SAME_SETTING
from perdure.engine.strategies.cautious.tracking.course import Expectation
from perdure.engine.strategies.cautious.tracking.planner import Planner
from perdure.engine.strategies.tolerant import Action, Advice, Prospect

SURPRISE = 3.0  # deviations


def advice(planner: Planner, action: Action, row: int, has_proposal: bool) -> Advice:
    model, choices = planner.model, planner.choices
    chosen, limit = _prospect(planner, row), planner.limits.too_near(choices.home)
    if not limit and chosen.is_better and chosen.lead < 0:
        limit = planner.limits.eased(choices.home, row)
    return Advice(
        action,
        chosen,
        _prospect(planner, choices.home),
        _prospect(planner, len(choices.points) - 1) if has_proposal else None,
        planner.shortfall * model.allowed,
        limit and (limit.quantity or "the fitness"),
        bool(np.ptp(model.points, axis=0).max() < SAME_SETTING),
        model.allowed,
        {name or "": _noise(planner, name) for name in model.quantities},
    )


def _noise(planner: Planner, name: str | None) -> float:
    """On a scale that is bent, it grows with the level."""
    scale, deviation = (
        planner.model.quantities[name].scale,
        planner.model.noise_variance(name) ** 0.5,
    )
    level = planner.joints[name].mean[0, planner.choices.home]
    return float(scale.spread(level, deviation) if scale.bend else deviation * scale.unit)


def expectations(planner: Planner, row: int) -> dict[str, Expectation]:
    """A measure is news if the model did not expect it, or if it has come near a limit."""
    model, found = planner.model, {}
    for name, joint in planner.joints.items():
        spread = SURPRISE * (joint.variance[1, row] + model.noise_variance(name)) ** 0.5
        low, high = joint.mean[0, row] - spread, joint.mean[0, row] + spread
        for each in planner.limits.margins:
            if each.bound.quantity == name and each.now[row] > each.least[row]:
                edge = each.bound.edge + each.bound.sign * each.least[row]
                low, high = (
                    (max(low, edge), high) if each.bound.sign > 0 else (low, min(high, edge))
                )
        found[name or ""] = Expectation(*map(model.quantities[name].scale.unwarp, (low, high)))
    return found


def _prospect(planner: Planner, row: int) -> Prospect:
    model, home, joints = planner.model, planner.choices.home, planner.joints
    means = {
        name: model.quantities[name].scale.unwarp(e.mean[0, row]) for name, e in joints.items()
    }
    spread = model.scale.spread(joints[None].mean[0, row], joints[None].variance[0, row] ** 0.5)
    return Prospect(
        planner.choices.points[row],
        Belief(means[None], spread, {name: mean for name, mean in means.items() if name}),
        float(planner.leads[0, row] - planner.leads[0, home]) * model.allowed,
        float(planner.doubts(home)[row]) * model.allowed,
        bool(planner.values[row] > planner.values[home]),
    )

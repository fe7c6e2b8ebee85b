"""Forecasts how long each measured point will last, and words the decision for a person."""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import HORIZONS, Choice, Outlook
from perdure.engine.strategies.cautious import timeline
from perdure.engine.strategies.cautious.appraisal import Appraisal, chance
from perdure.engine.strategies.cautious.gp import Prediction
from perdure.engine.strategies.cautious.memory import Memory
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.modelled import Plant

# Tuned. How many changes each horizon ahead stands for, and how far passing at one horizon is
# independent of passing at the one before.
SPANS = np.array([1.3, 2.5, 2.0])
INDEPENDENCE = 0.5
BEYOND = 5.0  # further changes, for a point that is sure to pass the last horizon


def _surviving(margins: Prediction) -> Array:
    """[horizon ahead, point]"""
    passing = chance(margins.mean[:, 1:] / np.sqrt(margins.variance[:, 1:])).prod(axis=0)
    surviving: Array = np.minimum.accumulate(passing)
    for horizon in range(1, len(surviving)):
        surviving[horizon] *= surviving[horizon - 1] ** INDEPENDENCE
    return surviving


def outlook(model: Model, point: Array) -> Outlook:
    """The model looks only so far ahead. Beyond that, the chance falls at the rate it had."""
    margins, known = model.margins(point[None], looks_ahead=True), timeline.HORIZONS
    scores = np.array([model.scale.unwarp(each) for each in margins.mean[0, :, 0].tolist()])
    surviving = np.concatenate([[1.0], _surviving(margins)[:, 0]])
    chances = np.interp(HORIZONS, known, surviving) ** (HORIZONS / known[-1]).clip(1.0)
    return Outlook(np.interp(HORIZONS, known, scores - scores[0]), chances)


def expected_survival(margins: Prediction) -> Array:
    """[point]: how many changes each should stay acceptable."""
    surviving = _surviving(margins)
    changes: Array = SPANS @ surviving + BEYOND * surviving[-1] ** 2
    return changes


def _settings(count: int) -> str:
    return f"the {count} settings" if count > 1 else "the one setting"


def rank(appraisal: Appraisal) -> list[Choice]:
    survivals, tried = expected_survival(appraisal.margins), len(appraisal.entries)
    threshold = appraisal.model.plant.threshold
    choices = []
    for row in appraisal.order.tolist():
        score, survival = appraisal.entries[row].score, float(survivals[row])
        reason = (
            f"Of {_settings(tried)} measured in this environment, it is the likeliest to last: "
            f"about {survival:.1f} changes, by the model of the plant. "
            f"Its fitness measured {abs(score - threshold):.3g} "
            f"{'better' if score >= threshold else 'worse'} than the threshold"
            f"{', with every outcome within its limits' if appraisal.model.plant.limits else ''}."
        )
        choices.append(Choice(appraisal.points[row], score, reason, 0, survival))
    return choices


def explain_miss(memory: Memory, plant: Plant) -> str:
    opening, current = "Nothing acceptable was found within the limits on trials", memory.current
    if not current:
        return f"{opening}: nothing was measured in time. This setting stays."
    fit = [each for each in current if each.score >= plant.threshold]
    broken = {
        limit.outcome
        for each in fit
        for limit in plant.limits
        if limit.outcome in each.outcomes and limit.margin(each.outcomes) < 0
    }
    cause = f"the fitness missed the threshold at {_settings(len(current))} measured"
    if broken:
        cause = f"where the fitness was good enough, {' or '.join(sorted(broken))} passed its limit"
    elif fit:
        cause = "no setting was shown to be good enough"
    if failures := len(memory.current_failures):
        cause += f", and {failures} of the trials gave no measure"
    closing = "No setting measured by then was plainly better than this one."
    if plant.floor is not None and max(each.score for each in current) < plant.floor:
        closing += " It is past worst_allowed, so the plant is being harmed."
    return f"{opening}: {cause}. {closing}"

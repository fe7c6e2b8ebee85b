"""What repeated measures of one point say of its score and of each of its outcomes."""

from typing import NamedTuple

from perdure.engine.records import Measure
from perdure.engine.session.evidence import statistics
from perdure.engine.state.shape import Series
from perdure.engine.state.view import View


class Assessment(NamedTuple):
    estimate: Measure
    is_settled: bool  # it is beyond doubt whether the point is acceptable
    is_breached: bool  # an outcome's last measure passed a limit by more than its noise


def extend(series: Series, measure: Measure) -> None:
    series.scores.append(measure.score)
    for name, value in measure.outcomes.items():
        series.outcomes.setdefault(name, []).append(value)


def assess(series: Series, point: list[float], view: View, is_appeal: bool = False) -> Assessment:
    """One failure that is beyond doubt settles it. Otherwise everything must be."""
    breaches = view.breaches({name: values[-1] for name, values in series.outcomes.items()})

    def estimate(outcome: str | None, values: list[float]) -> float:
        is_plain = view.is_exact(outcome) or outcome in breaches
        return values[-1] if is_plain else statistics.trimmed_mean(values)

    def is_settled(outcome: str | None, values: list[float], least: float) -> bool:
        if view.is_exact(outcome):
            return True
        deviation = view.deviation(outcome)
        agrees = (estimate(outcome, values) >= least) == (statistics.trimmed_mean(values) >= least)
        return agrees and statistics.is_settled(values, least, deviation, is_appeal)

    outcomes = {name: estimate(name, values) for name, values in series.outcomes.items()}
    found = Measure(point, estimate(None, series.scores), outcomes)
    tests = [
        (
            found.score >= view.criterion.threshold,
            is_settled(None, series.scores, view.criterion.threshold),
        )
    ]
    for each in view.criterion.limits:
        if values := [each.sign * value for value in series.outcomes.get(each.outcome, ())]:
            is_sure = is_settled(each.outcome, values, each.sign * each.bound)
            tests.append((each.margin(outcomes) >= 0, is_sure))
    is_all_settled = (False, True) in tests or all(is_sure for _, is_sure in tests)
    return Assessment(found, is_all_settled, bool(breaches))

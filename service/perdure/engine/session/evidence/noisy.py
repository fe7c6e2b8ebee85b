"""Noisy fitness: no single measure causes a switch.

A measure that goes against what is known of the deployed solution opens a doubt, and more are
taken until they give a verdict. A point is deployed only after it has been measured again, as a
finalist, with a part of the budget that is kept for that.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Measure
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.evidence import series, statistics
from perdure.engine.session.evidence.base import (
    Comparison,
    Evidence,
    Finding,
    Repeat,
    Verdict,
    completed,
)
from perdure.engine.session.evidence.exact import compare_exactly
from perdure.engine.state.shape import (
    Doubt,
    EvidenceState,
    Finalist,
    NoiseEstimate,
    Pick,
    Sentinel,
    Series,
)
from perdure.engine.state.view import View
from perdure.engine.status import Machine

# How many checks a doubt may take: the usual number if the budget counts no evaluations.
FEWEST_CHECKS, USUAL_CHECKS, MOST_CHECKS = 3, 16, 64
# The share of the budget's time that a doubt may take.
DOUBT_OF_SECONDS = 1 / 4
# The share of the budget that is kept for finalists, and its limits in evaluations.
RESERVE = 0.2
FEWEST_RESERVED, MOST_RESERVED = 2, 64
MOST_FINALIST_MEASURES = 16
REMEMBERED_FINALISTS = 32


@dataclass
class NoisyEvidence(Evidence):
    state: EvidenceState
    view: View
    machine: Machine
    countdown: Countdown
    has_finals = True
    doubt_of_evaluations = 1 / 8  # the share of the budget that a doubt may take

    @property
    def is_in_doubt(self) -> bool:
        return self.state.doubt is not None

    def reset(self) -> None:
        self.state.doubt, self.state.finalists = None, []

    def carry_over(self) -> None:
        if self.state.doubt:
            self.state.doubt.is_carried = True

    def spend(self, evaluations: int) -> None:
        if self.state.doubt:
            self.state.doubt.spent += evaluations

    def compare(self, sentinel: Sentinel, score: float) -> Comparison:
        if self.view.is_exact(None):  # only outcomes are noisy
            return compare_exactly(sentinel, score)
        followed = statistics.followed(sentinel, score, self.view.noise)
        statistics.add_pair(self.state.noise, score, sentinel.last)
        return Comparison(followed, statistics.has_shifted(followed))

    def _extend(self, taken: Series, measure: Measure) -> None:
        for name, value in measure.outcomes.items():
            if earlier := taken.outcomes.get(name):
                self._add_outcome_pair(name, value, earlier[-1])
        series.extend(taken, measure)

    def _add_outcome_pair(self, name: str, value: float, previous: float) -> None:
        noise = self.state.outcome_noise.setdefault(name, NoiseEstimate())
        statistics.add_pair(noise, value, previous)

    # The deployed solution

    @property
    def _most_checks(self) -> int:
        budget = self.view.spec.budget.evaluations
        most = int(self.doubt_of_evaluations * budget) if budget else USUAL_CHECKS
        return min(max(most, FEWEST_CHECKS), MOST_CHECKS)

    @property
    def _has_failed(self) -> bool:
        known = None if self.machine.status == "checking" else self.view.deployed
        return known is not None and self.view.criterion.rules_out(known)

    def checks_wanted(self) -> int:
        doubt, known = self.state.doubt, self.view.deployed
        if doubt and not self._has_failed:  # the budget is for replacing one that has
            return statistics.next_round(len(doubt.scores), self._most_checks)
        if known is None:
            return 1
        measured = known.outcomes.keys() | (doubt.outcomes if doubt else {})
        return int(not self.view.criterion.is_whole(measured))

    def _agrees(self, known: Measure, measure: Measure) -> bool:
        """Whether both pass the solution, or both fail it."""
        criterion, both = self.view.criterion, (known, completed(measure, self.view))
        return all(map(criterion.accepts, both)) or all(map(criterion.rules_out, both))

    def weigh(self, measure: Measure) -> Verdict | None:
        state, view, known = self.state, self.view, self.view.deployed
        if not state.doubt and known is not None and self._agrees(known, measure):
            for name in filter(known.outcomes.__contains__, measure.outcomes):
                self._add_outcome_pair(name, measure.outcomes[name], known.outcomes[name])
            return Verdict(measure)
        doubt = state.doubt = self._doubt_for(measure)
        self._extend(doubt, measure)
        has_failed = self._has_failed
        estimate, is_settled, is_breached = series.assess(doubt, measure.values, view, has_failed)
        if not (is_settled or self._is_spent(doubt)):
            return None
        state.doubt = None
        if not (is_settled or is_breached) and (self.machine.has_held or has_failed):
            # A verdict stands until it is disproved, or a marginal solution would flap.
            return Verdict(None)
        return Verdict(estimate, doubt)

    def _doubt_for(self, measure: Measure) -> Doubt:
        """Measures from before a change stand only if the first after it points the same way."""
        doubt = self.state.doubt
        if doubt and doubt.is_carried and doubt.scores:
            earlier, doubt.is_carried = series.assess(doubt, measure.values, self.view), False
            rules_out = self.view.criterion.rules_out
            doubt = doubt if rules_out(earlier.estimate) == rules_out(measure) else None
        return doubt or Doubt(self.view.now)

    def _is_spent(self, doubt: Doubt) -> bool:
        count, seconds = len(doubt.scores), self.view.spec.budget.seconds
        is_late = seconds is not None and self.view.now >= doubt.since + DOUBT_OF_SECONDS * seconds
        return count >= self._most_checks or (is_late and count >= FEWEST_CHECKS)

    def reconsider(self) -> Verdict | None:
        self.state.doubt = Doubt(self.view.now)
        return None

    # Finalists

    @property
    def _reserved(self) -> int:
        budget = self.view.spec.budget.evaluations
        wanted = max(round(RESERVE * budget), FEWEST_RESERVED) if budget else MOST_RESERVED
        return min(wanted, MOST_RESERVED)

    @property
    def _most_measures(self) -> int:
        return min(max(self._reserved // 2, FEWEST_RESERVED), MOST_FINALIST_MEASURES)

    def _room_before_reserve(self, pending: int) -> int:
        left = self.countdown.evaluations_left
        return MAX_BATCH if left is None else left - pending - self._reserved

    def search_room(self, pending: int, is_repeating: bool) -> int:
        # A verdict takes rounds, and searching in between would use up the budget. With no
        # finalist to measure, the search goes on into the reserve, one candidate at a time.
        return 0 if is_repeating else max(self._room_before_reserve(pending), 1)

    def _is_time_for_finals(self, pending: int) -> bool:
        machine = self.machine
        if not machine.is_deciding:
            return machine.is_late or machine.is_stranded
        is_called = machine.is_in("concluding") or machine.is_in("overdue")
        is_short = self.countdown.time_left <= RESERVE or self._room_before_reserve(pending) <= 0
        return is_called or is_short

    def next_finalist(self, picks: Iterator[Pick], pending: int) -> Repeat | None:
        if not self._is_time_for_finals(pending):
            return None
        waiting = (each for each in self.state.finalists if not each.is_done)
        if not (finalist := next(waiting, None) or self._nominate(picks)):
            return None
        count = statistics.next_round(len(finalist.scores), self._most_measures)
        return Repeat(finalist.pick.values, count)

    def _nominate(self, picks: Iterator[Pick]) -> Finalist | None:
        view, finalists = self.view, self.state.finalists
        tried = [view.deployed_values, *(each.pick.values for each in finalists)]
        # Even an unacceptable point needs a second measure, to be deployed for want of better.
        is_needed = self.machine.is_due or self.machine.is_stranded
        needs_any = is_needed and not any(each.scores for each in finalists)
        for pick in picks:
            if pick.values not in tried and (needs_any or view.criterion.accepts(pick)):
                finalists.append(Finalist(pick))
                del finalists[:-REMEMBERED_FINALISTS]
                return finalists[-1]
        return None

    def take_finalist(self, measure: Measure) -> Finding | None:
        state, view = self.state, self.view
        finalist = next((f for f in state.finalists if f.pick.values == measure.values), None)
        if not finalist or finalist.is_done:
            return None
        if finalist.scores:
            statistics.add_pair(state.noise, measure.score, finalist.scores[-1])
        # The measure that made it a finalist was picked for being high, so it does not count.
        self._extend(finalist, measure)
        estimate, is_settled, _ = series.assess(finalist, measure.values, view)
        finalist.pick.score, finalist.pick.outcomes = estimate.score, estimate.outcomes
        finalist.is_done = is_settled or len(finalist.scores) >= self._most_measures
        if not finalist.is_done:
            return None
        if not view.criterion.accepts(finalist.pick):
            return Finding.DISPROVED
        # While the budget lasts, a marginal finalist waits for a clearer one.
        is_enough = is_settled if self.machine.is_deciding else view.spec.late_switch
        return Finding.CONFIRMED if is_enough else None

    def withdraw_finalist(self, values: list[float]) -> None:
        for each in self.state.finalists:
            each.is_done |= each.pick.values == values

    def drop_barred(self) -> None:
        state = self.state
        state.finalists = [f for f in state.finalists if self.view.may_deploy(f.pick.values)]

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        for each in self.state.finalists:
            if each.pick.values == values:
                each.pick.outcomes = each.pick.outcomes | outcomes

    def choose(self, picks: Iterator[Pick], is_early: bool) -> Pick | None:
        measured = (each.pick for each in self.state.finalists if each.scores)
        return None if is_early else max(measured, key=self.view.criterion.order, default=None)


class ModelledEvidence(NoisyEvidence):
    """The strategy's model pools all measures and repeats one only if it must, so no finals."""

    has_finals = False
    doubt_of_evaluations = 1 / 5  # since nothing is kept for finalists

    def search_room(self, pending: int, is_repeating: bool) -> int:
        return 0 if is_repeating else MAX_BATCH

    def next_finalist(self, picks: Iterator[Pick], pending: int) -> None:
        return None

    def choose(self, picks: Iterator[Pick], is_early: bool) -> Pick | None:
        return next(picks, None)

"""Takes measures of the deployed solution, and says whether it holds or has failed."""

from dataclasses import dataclass, replace

from perdure.engine.records import Measure
from perdure.engine.session.approval import Approval
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence, Verdict, completed
from perdure.engine.session.retries import Retries
from perdure.engine.session.search import Search
from perdure.engine.session.solution import Deployed
from perdure.engine.session.trades import Trades
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine
from perdure.engine.strategies.base import FAILED, Source

BREACHED = "Measured again, it passed a limit."


@dataclass
class Judge:
    view: View
    machine: Machine
    approval: Approval
    countdown: Countdown
    deployed: Deployed
    detection: Detection
    discrete: Discrete
    environments: Environments
    evidence: Evidence
    retries: Retries
    search: Search
    trades: Trades

    def take(self, measure: Measure, source: Source = "check", is_exact: bool = True) -> None:
        """`is_exact` says that it was measured at the very point, and not just near it."""
        at = min(measure.at or self.view.now, self.view.now)
        self.deployed.note_measured(at, outcomes=measure.outcomes)
        self.detection.look_for_change(measure, is_exact)
        is_waiting = self.machine.status == "degraded" or self.machine.is_in("proposed")
        if is_waiting and (
            self.search.is_surprised(measure) or self.discrete.is_surprised(measure)
        ):
            # Nothing else would start a new search on a system whose only news is readings.
            self.environments.begin("detected")
        if verdict := self.evidence.weigh(measure):
            estimate = verdict.measure and replace(
                verdict.measure, context=measure.context, id=measure.id
            )
            self._judge(verdict._replace(measure=estimate), source)
        else:
            self.machine.apply(Event.DOUBTED)
        self.detection.note_deployed(measure)

    def take_check(self, measure: Measure, is_exact: bool) -> None:
        """A reading may have come while the check was out."""
        view, known = self.view, self.view.deployed
        if known is None or view.spec.measures_again or view.spec.live:
            self.take(measure, is_exact=is_exact)
        elif view.criterion.is_whole(known.outcomes):
            self.deployed.note_measured(view.now)
            self.watch(measure)
        elif view.criterion.rules_out(known):
            # The reading's verdict stands, or a sensor and an evaluator that disagree would flap.
            outcomes = measure.outcomes | known.outcomes | view.breaches(measure.outcomes)
            self.take(replace(measure, score=known.score, outcomes=outcomes))
        else:
            self.take(measure)

    def note_breaches(self, measure: Measure) -> None:
        """No earlier measure of a point may get it deployed once it has plainly passed a limit."""
        if measure.score > FAILED and (breaches := self.view.breaches(measure.outcomes)):
            for part in (self.environments, self.evidence, self.search):
                part.amend(measure.values, breaches)
            if self.approval.vouches_for(measure.values):
                self.approval.withdraw(BREACHED)

    def watch(self, measure: Measure) -> None:
        """Whatever a measure was for, it may count against the solution or a proposal."""
        is_deployed = measure.score > FAILED and measure.values == self.view.deployed_values
        if is_deployed and self.view.breaches(measure.outcomes):
            self.take(measure)
        elif self.approval.is_disproved(measure):
            # It was acceptable in this environment, so all else measured there is out of date.
            self.environments.begin("detected")

    def reconsider(self) -> None:
        """What is acceptable has changed."""
        if self.view.deployed is None:
            return
        if verdict := self.evidence.reconsider():
            self._judge(verdict, "check")
        else:
            self.machine.apply(Event.REOPENED)

    def _note(self, measure: Measure, source: Source, measures: int) -> None:
        if self.machine.has_held and self.view.criterion.rules_out(measure):
            # It was acceptable in this environment, so all else measured there is out of date.
            self.environments.begin("reading")
        self.environments.note_context(measure.context)
        if self.approval.is_outdated(measure):
            self.retries.withdraw_proposal()
        whole = completed(measure, self.view)
        self.deployed.note_measure(whole)
        self.environments.note_measure(whole)
        self.discrete.note(whole)
        self.search.hear(measure, source, measures)

    def _judge(self, verdict: Verdict, source: Source) -> None:
        """A failure starts the budget."""
        view, machine = self.view, self.machine
        if verdict.measure:
            self._note(verdict.measure, source, len(verdict.doubt.scores) if verdict.doubt else 1)
        known = view.deployed
        assert known
        is_acceptable = view.criterion.accepts(known) and not view.is_excluded
        if not (is_acceptable or view.is_excluded or view.criterion.rules_out(known)):
            machine.apply(Event.DOUBTED)  # an outcome is still to be measured
            return
        self.deployed.note_verdict(is_acceptable)
        if not is_acceptable and machine.is_in_window:
            self.trades.endure()
            return
        if not is_acceptable and machine.is_in("enduring"):  # a limit, or a person, ends the window
            machine.apply(Event.RECALLED)
        machine.apply(Event.HELD if is_acceptable else Event.FAILED)
        self.trades.after_verdict()
        if machine.is_due and not self.countdown.is_running:
            self.countdown.start(verdict.doubt)
            self.search.start_from(known.values)

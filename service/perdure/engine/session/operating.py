"""What an operator does: pausing, answering proposals, and changing the plan."""

from dataclasses import dataclass

from perdure.engine import codec
from perdure.engine.answers import timestamp
from perdure.engine.problem.rescaling import Rescaling
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Forgetting
from perdure.engine.session.approval import Approval
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.session.judging import Judge
from perdure.engine.session.recorder import Recorder
from perdure.engine.session.safety.watch import Watch
from perdure.engine.session.search import Search
from perdure.engine.session.solution import Deployed
from perdure.engine.session.switching import Switching
from perdure.engine.session.trades import UNFIT, Trades
from perdure.engine.session.vitals import Vitals
from perdure.engine.state.shape import Pause
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine


def _limits(spec: ProblemSpec) -> list[object]:
    return [(each.at_least, each.at_most) for each in spec.outcomes]


def _reach(spec: ProblemSpec) -> list[object]:
    """All that says where a candidate may be."""
    limits = _limits(spec) if spec.is_modelled else []
    return [[(each.bounds, each.max_step) for each in spec.variables], spec.worst_allowed, limits]


@dataclass
class Operator:
    """In each method, `by` says on record who did it."""

    view: View
    machine: Machine
    approval: Approval
    countdown: Countdown
    deployed: Deployed
    detection: Detection
    discrete: Discrete
    environments: Environments
    evidence: Evidence
    judge: Judge
    recorder: Recorder
    search: Search
    switching: Switching
    trades: Trades
    vitals: Vitals
    watch: Watch

    def pause(self, by: str | None, reason: str | None) -> None:
        if not self.machine.is_in("paused"):
            self.recorder.action("paused", by, detail=reason)
            self.deployed.note_pause(Pause(self.view.now, by, reason))
            self.machine.apply(Event.PAUSED)
            self.discrete.abandon_candidates()
            self.environments.stop_schedule()
            self.vitals.listen_afresh()

    def resume(self, by: str | None) -> None:
        if self.machine.is_in("paused"):
            self.recorder.action("resumed", by)
            self.deployed.note_pause(None)
            self.watch.reset()
            self.machine.apply(Event.RESUMED)
            self.environments.schedule_next()
            self.vitals.listen_afresh()
            self.environments.begin("resume")
            if self.machine.status == "recovering":
                self.countdown.start()

    def forget(self, forgetting: Forgetting, by: str | None) -> None:
        """Much else rests on this environment's measures, so to forget one is to begin another."""
        view, ids, before = self.view, forgetting.ids, forgetting.before
        shown = {"evaluations": [*ids]} if before is None else {"before": timestamp(before)}
        self.recorder.action("forgot", by, detail=codec.encode(shown).decode())
        self.recorder.forgotten(forgetting)
        self.search.forget(forgetting)
        is_current = max(ids, default=-1) >= self.environments.state.first_id
        is_current |= before is not None and before > view.environment.started_at
        if is_current and view.spec.live:
            self.deployed.drop_measure()
            self.watch.harm.counts.clear()
        if is_current and not (view.spec.tolerance or self.machine.is_in("paused")):
            self.environments.begin("retry")

    def accept(self, number: int, by: str | None) -> None:
        self.approval.check_open(number)
        proposal = self.approval.close("accepted", by)
        self.switching.deploy(proposal.pick, proposal.recovery_seconds, by)
        self.deployed.note_measured(proposal.at, proposal.environment, proposal.pick.outcomes)
        if self.view.deployed is None:  # it has waited through a change
            self.machine.apply(Event.REOPENED)

    def reject(self, number: int, by: str | None) -> None:
        self.approval.check_open(number)
        self.approval.close("rejected", by)
        self._drop_barred()
        self.machine.apply(Event.RECALLED)

    def _drop_barred(self) -> None:
        self.environments.drop_barred()
        for each in self.discrete.leaders:
            self.environments.consider(each)
        self.evidence.drop_barred()
        self.detection.drop_excluded()

    def follow_plan(
        self, before: View, is_new_search: bool, has_threshold: bool, by: str | None
    ) -> None:
        """The definition has changed from that of `before`."""
        self.watch.harm.counts.clear()  # the limits may have moved
        view, spec, old = self.view, self.view.spec, before.spec
        was_excluded = view.is_excluded
        self.deployed.note_bounds()
        self.environments.note_threshold()
        for part in (self.discrete, self.search.strategy, self.trades, self.vitals):
            part.reconsider()
        if spec.change_every_seconds != old.change_every_seconds and not self.machine.is_in(
            "paused"
        ):
            self.environments.schedule_next()
        if is_new_search or spec.strategy != old.strategy or _reach(spec) != _reach(old):
            self.discrete.disown_candidates(keeps_checks=not view.is_excluded)
            self.search.move(Rescaling(before.space, view.space))
            self._drop_barred()
        if proposal := self.approval.proposal:
            is_as_good = view.criterion.accepts(proposal.pick) == proposal.is_acceptable
            if not (is_as_good and view.may_deploy(proposal.pick.values)):
                self.approval.withdraw(UNFIT)
        is_reopened = was_excluded or has_threshold or _limits(spec) != _limits(old)
        if view.is_excluded and not (was_excluded or self.approval.proposal):
            self.machine.apply(Event.EXCLUDED)
        elif is_reopened and not (
            view.is_excluded or spec.tolerance or self.machine.is_in("paused")
        ):
            self.judge.reconsider()
        if (spec.window, spec.switch_cost) != (old.window, old.switch_cost):
            self.trades.change_terms()
        if self.approval.proposal and not spec.approval:
            self.accept(self.approval.proposal.id, by)
        self.switching.switch_late()

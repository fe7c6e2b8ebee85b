"""A session's parts, put together, and the things that happen to all of them at once."""

from typing import Any

from perdure.engine.problem.acceptance import Criterion
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Cause, Fate
from perdure.engine.session.parts.approval import Approval
from perdure.engine.session.parts.candidates import Candidates
from perdure.engine.session.parts.countdown import Countdown
from perdure.engine.session.parts.deployment import Deployment
from perdure.engine.session.parts.detection import Detection
from perdure.engine.session.parts.discrete import Discrete
from perdure.engine.session.parts.environments import Environments
from perdure.engine.session.parts.evidence import evidence_for
from perdure.engine.session.parts.quota import Quota
from perdure.engine.session.parts.recorder import Recorder
from perdure.engine.session.parts.retries import Retries
from perdure.engine.session.parts.search import search_for
from perdure.engine.session.parts.switching import Switching
from perdure.engine.session.parts.trades import Trades
from perdure.engine.session.parts.vitals import Vitals
from perdure.engine.session.view import Setting, StrategyView, View
from perdure.engine.state.shape import Proposed, SessionState
from perdure.engine.status import Event
from perdure.engine.strategies import STRATEGIES

OUTDATED = "The environment changed."
NEEDLESS = "The deployed solution holds after all, or an operator has replaced it."


class Parts:
    def __init__(
        self, spec: ProblemSpec, state: SessionState, core: Any, regions: dict[int, Any]
    ) -> None:
        """With no `core`, the strategy starts from the problem's seed."""
        space = Space(spec, state.frame)
        state.frame = space.frame
        self.state = state
        self.setting = Setting(spec, space, Criterion(spec), state.environment.started_at)
        self.view = view = View(self.setting, state)
        self.approval = Approval(state.approval, view)
        self.candidates = Candidates(state.candidates)
        self.countdown = Countdown(state.countdown, view)
        self.deployment = Deployment(state.deployment, view)
        self.detection = Detection(state.detection, view)
        self.discrete = Discrete(state.discrete, view)
        self.environments = Environments(state.environments, view)
        self.evidence = evidence_for(state.evidence, view)
        self.quota = Quota(state.quota, view)
        self.recorder = Recorder(state.recorder, view)
        self.retries = Retries(state.retries, view)
        self.switching = Switching(view)
        self.trades = Trades(state.trades, view)
        self.vitals = Vitals(state.vitals, view)
        kind = STRATEGIES[spec.strategy.name]
        if core is None:
            assert spec.seed is not None
            core = kind.first_core(spec.seed, space.dimension)
        situation = StrategyView(self.setting, state)
        self.search = search_for(state.search, kind(spec.strategy, situation, core, regions), view)

    def redefine(self, spec: ProblemSpec, space: Space) -> None:
        self.setting.spec, self.setting.criterion = spec, Criterion(spec)
        self.setting.space, self.state.frame = space, space.frame
        self.evidence = evidence_for(self.state.evidence, self.view)
        self.search = search_for(self.state.search, self.search.strategy, self.view)
        self.deployment.note_bounds()
        self.discrete.redefine()
        self.environments.note_threshold()
        self.search.reconsider()
        self.trades.reconsider()
        self.vitals.reconsider()

    def apply(self, event: Event) -> None:
        """Every event goes through here. A deadline runs only while a decision is due."""
        self.deployment.apply(event)
        view = self.view
        if not view.is_deciding or view.is_in("overdue"):
            self.countdown.stop()
        elif event in (Event.EXCLUDED, Event.RECALLED) and not self.countdown.is_running:
            self.countdown.start()
        if self.approval.proposal and not view.is_waiting_for_approval:
            self.close_proposal("withdrawn", detail=NEEDLESS)
        if view.status == "holding":
            self.retries.note_holding()

    def close_proposal(
        self, fate: Fate, by: str | None = None, detail: str | None = None
    ) -> Proposed:
        closed = self.approval.close(fate)
        self.recorder.action(fate, by, proposal=closed.id, values=closed.pick.values, detail=detail)
        return closed

    def withdraw_proposal(self, why: str) -> Proposed:
        withdrawn = self.close_proposal("withdrawn", detail=why)
        self.apply(Event.RECALLED)
        return withdrawn

    def abandon_candidates(self) -> None:
        self.candidates.abandon()
        self.discrete.forget_out()

    def begin_environment(self, cause: Cause, number: int | None = None) -> None:
        ended = self.environments.begin(cause, number)
        self.recorder.ended(ended)
        if self.approval.proposal:
            self.retries.note_withdrawn(self.withdraw_proposal(OUTDATED).pick)
        self.apply(Event.CHANGED)
        if self.view.is_excluded:
            self.apply(Event.EXCLUDED)
        self.abandon_candidates()
        self.countdown.begin_environment()
        self.detection.begin_environment()
        self.discrete.begin_environment()
        self.evidence.reset()
        self.quota.begin_environment()
        self.retries.begin_environment()
        self.search.begin_environment(ended.number)
        self.trades.begin_environment(
            sum(ended.evaluations.values()) - ended.evaluations.get("reading", 0)
        )

"""A session's parts, put together, and the two things that happen to all of them at once."""

from typing import Any

from perdure.engine.problem.acceptance import Criterion
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Cause
from perdure.engine.session.parts.candidates import Candidates
from perdure.engine.session.parts.countdown import Countdown
from perdure.engine.session.parts.deployment import Deployment
from perdure.engine.session.parts.detection import Detection
from perdure.engine.session.parts.environments import Environments
from perdure.engine.session.parts.evidence import evidence_for
from perdure.engine.session.parts.quota import Quota
from perdure.engine.session.parts.recorder import Recorder
from perdure.engine.session.parts.search import search_for
from perdure.engine.session.parts.switching import Switching
from perdure.engine.session.view import Setting, StrategyView, View
from perdure.engine.state.shape import SessionState
from perdure.engine.status import Event
from perdure.engine.strategies import STRATEGIES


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
        self.candidates = Candidates(state.candidates)
        self.countdown = Countdown(state.countdown, view)
        self.deployment = Deployment(state.deployment, view)
        self.detection = Detection(state.detection, view)
        self.environments = Environments(state.environments, view)
        self.evidence = evidence_for(state.evidence, view)
        self.quota = Quota(state.quota, view)
        self.recorder = Recorder(state.recorder, view)
        self.switching = Switching(view)
        kind = STRATEGIES[spec.strategy.name]
        if core is None:
            assert spec.seed is not None
            core = kind.first_core(spec.seed, space.dimension)
        situation = StrategyView(self.setting, state)
        self.search = search_for(state.search, kind(spec.strategy, situation, core, regions), view)

    def redefine(self, spec: ProblemSpec) -> None:
        self.setting.spec, self.setting.criterion = spec, Criterion(spec)
        self.evidence = evidence_for(self.state.evidence, self.view)
        self.environments.note_threshold()

    def apply(self, event: Event) -> None:
        """Every event goes through here. A deadline runs only while a deployment is due."""
        self.deployment.apply(event)
        if not self.view.is_due or self.view.is_in("overdue"):
            self.countdown.stop()

    def begin_environment(self, cause: Cause, number: int | None = None) -> None:
        ended = self.environments.begin(cause, number)
        self.recorder.ended(ended)
        self.apply(Event.CHANGED)
        self.candidates.begin_environment()
        self.countdown.begin_environment()
        self.detection.begin_environment()
        self.evidence.reset()
        self.quota.begin_environment()
        self.search.begin_environment(ended.number)

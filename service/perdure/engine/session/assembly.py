"""Puts a session's parts together, and lists what happens to several of them at once.

Each part is given the parts that it uses, all of which were made before it. None has any state but
its share of the `SessionState`, so after a change of plan they are simply made again.
"""

from perdure.engine import strategies
from perdure.engine.records import Environment
from perdure.engine.session.alarms import Alarms
from perdure.engine.session.announcing import Announcer
from perdure.engine.session.approval import Approval
from perdure.engine.session.asking import Asking
from perdure.engine.session.candidates import Candidates
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence import evidence_for
from perdure.engine.session.judging import Judge
from perdure.engine.session.live.asking import LiveAsking
from perdure.engine.session.live.running import Running
from perdure.engine.session.live.telling import LiveTelling
from perdure.engine.session.live.watching import LiveWatch
from perdure.engine.session.operating import Operator
from perdure.engine.session.quota import Quota
from perdure.engine.session.recorder import Recorder
from perdure.engine.session.retries import Retries
from perdure.engine.session.safety.watch import Watch
from perdure.engine.session.search import Search
from perdure.engine.session.situation import Situation
from perdure.engine.session.solution import Deployed
from perdure.engine.session.switching import Switching
from perdure.engine.session.telling import Telling
from perdure.engine.session.timekeeping import Timekeeper, Timer
from perdure.engine.session.tolerance.asking import TolerantAsking
from perdure.engine.session.tolerance.steering import Steering
from perdure.engine.session.tolerance.telling import TolerantTelling
from perdure.engine.session.trades import Trades
from perdure.engine.session.vitals import Vitals
from perdure.engine.state.shape import SessionState, SteeringState
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine


class Parts:
    def __init__(
        self, view: View, state: SessionState, cores: strategies.Cores, recorder: Recorder
    ) -> None:
        self.view, recorder.view, state.frame = view, view, view.space.frame
        self.machine = machine = Machine(state.deployment.standing, view)
        self.candidates = candidates = Candidates(state.candidates)
        self.countdown = countdown = Countdown(state.countdown, view, machine)
        self.environments = environments = Environments(state.environments, view, recorder)
        self.vitals = vitals = Vitals(state.vitals, view, machine)
        self.approval = approval = Approval(state.approval, view, machine, recorder)
        self.retries = retries = Retries(state.retries, view, machine, approval)
        self.running = running = Running(state.running, view, machine) if state.running else None
        self.deployed = deployed = Deployed(state.deployment, view, environments, recorder)
        self.quota = quota = Quota(state.quota, view, machine, candidates, countdown)
        self.evidence = evidence = evidence_for(state.evidence, view, machine, countdown)
        self.detection = detection = Detection(
            state.detection, view, countdown, environments, evidence
        )
        situation = Situation.of(view, machine, countdown, running)
        strategy = strategies.build(view.spec.strategy, situation, view.spec.seed or 0, cores)
        self.search = search = Search(state.search, view, strategy)
        self.discrete = discrete = Discrete(state.discrete, view, candidates, search)
        self.announcer = Announcer(state, view, machine, recorder)
        # fmt: off
        self.watch = watch = (
            LiveWatch(
                state.safety, view, machine, candidates, countdown, discrete, environments,
                evidence, running, search,
            )
            if running
            else Watch(state.safety, view)
        )
        self.alarms = Alarms(state, view, watch)
        self.trades = trades = Trades(
            state.trades, view, machine, approval, countdown, deployed, environments, quota, search
        )
        self.judge = judge = Judge(
            view, machine, approval, countdown, deployed, detection, discrete, environments,
            evidence, retries, search, trades,
        )
        to_switch = (
            view, machine, approval, countdown, deployed, detection, discrete, environments,
            evidence, quota, retries, search, trades,
        )
        state.steering = (state.steering or SteeringState()) if view.spec.tolerance else None
        self.switching = switching = (
            Steering(*to_switch, state.steering, running)
            if state.steering and running
            else Switching(*to_switch)
        )
        to_ask = (
            view, machine, candidates, countdown, detection, discrete, evidence, quota, recorder,
            retries, search, switching, trades,
        )
        to_tell = (
            view, machine, candidates, detection, discrete, environments, evidence, judge, quota,
            recorder, search, switching, watch, self.announcer.announce,
        )
        self.asking, self.telling = Asking(*to_ask), Telling(*to_tell)
        if isinstance(watch, LiveWatch):
            to_lead = (*to_ask, watch, watch.running)
            to_hear = (*to_tell[:-2], watch, self.announcer.announce, watch.running)
            self.asking, self.telling = LiveAsking(*to_lead), LiveTelling(*to_hear)
            if isinstance(switching, Steering):
                self.asking = TolerantAsking(*to_lead, switching)
                self.telling = TolerantTelling(*to_hear, switching)
        self.operator = Operator(
            view, machine, approval, countdown, deployed, detection, discrete, environments,
            evidence, judge, recorder, search, switching, trades, vitals, watch,
        )
        # fmt: on
        timers = [
            Timer(lambda: countdown.at, switching.meet_deadline),
            Timer(lambda: vitals.silent_at, vitals.fall_silent),
            *([Timer(running.recall_at, running.recall)] if running else []),
        ]
        self.timekeeper = Timekeeper(view, approval, environments, timers, self.conclude)
        machine.after_event, environments.after_change = self._after_event, self._after_change

    def conclude(self) -> None:
        """After each call, and each thing that the clock brings about."""
        self.view.follow_noise()
        self.asking.settle()
        self.alarms.follow()
        self.announcer.announce()

    def _after_event(self, event: Event) -> None:
        self.countdown.after_event(event)
        self.approval.after_event()
        self.retries.after_event()
        if self.running:
            self.running.after_event(event, self.candidates.state.next_id)

    def _after_change(self, ended: Environment) -> None:
        # Trying a proposal again costs a live plant, so it needs a sign that the change matters.
        carries_on = self.running and self.view.environment.cause in ("notice", "schedule")
        if self.approval.proposal and not carries_on:
            self.retries.withdraw_proposal()
        if not self.machine.is_in("proposed"):
            self.machine.apply(Event.CHANGED)
            if self.view.is_excluded:
                self.machine.apply(Event.EXCLUDED)
        self.discrete.abandon_candidates()
        (self.evidence.carry_over if carries_on else self.evidence.reset)()
        for part in (self.countdown, self.detection, self.discrete, self.quota, self.retries):
            part.after_change()
        self.search.after_change(ended.number)
        self.trades.after_change(ended)

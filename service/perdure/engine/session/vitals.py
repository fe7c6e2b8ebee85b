"""Whether results still come, and whether they are mostly failures."""

from collections.abc import Sequence
from dataclasses import dataclass

from perdure.engine.records import Result
from perdure.engine.state.shape import VitalsState
from perdure.engine.state.view import View
from perdure.engine.status import Machine

RECENT_RESULTS = 30


@dataclass
class Vitals:
    state: VitalsState
    view: View
    machine: Machine

    @property
    def silent_at(self) -> float | None:
        """When it falls silent, unless something is told first. A paused plant is meant to be."""
        state, seconds = self.state, self.view.spec.silent_after_seconds
        if seconds is None or state.heard_at is None or state.is_silent:
            return None
        return None if self.machine.is_in("paused") else state.heard_at + seconds

    def fall_silent(self) -> None:
        self.state.is_silent = True

    def listen_afresh(self) -> None:
        self.state.heard_at, self.state.is_silent = self.view.now, False

    def reconsider(self) -> None:
        """The problem's `silent_after_seconds` may have changed."""
        state, now = self.state, self.view.now
        state.heard_at, state.is_silent = now if state.heard_at is None else state.heard_at, False
        state.is_silent = self.silent_at is not None and self.silent_at <= now

    def note_reading(self) -> None:
        self.listen_afresh()
        self.state.measured_at = self.view.now

    def note_results(self, results: Sequence[Result], is_step: bool = False) -> None:
        if not (results := [each for each in results if not each.is_history]):
            return
        self.listen_afresh()
        state = self.state
        if any(each.fitness is not None for each in results):
            state.measured_at = self.view.now
        state.recent_failures += [
            each.fitness is None
            for each in results[-RECENT_RESULTS:]
            if is_step or each.id is not None
        ]
        del state.recent_failures[:-RECENT_RESULTS]

"""Writes the journal: the records that are new or altered since it was last drained."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from perdure.engine.records import (
    Action,
    ActionKind,
    Announcement,
    Environment,
    Evaluation,
    EventKind,
    Forgetting,
    Journal,
    Result,
    SolutionRecord,
)
from perdure.engine.session.candidates import Slice
from perdure.engine.state.shape import Batch, Headline, RecorderState
from perdure.engine.state.view import View


@dataclass
class Recorder:
    state: RecorderState
    view: View
    is_on: bool = True  # off for a caller that keeps no history
    _journal: Journal = field(default_factory=Journal)

    def drain(self) -> Journal:
        journal, self._journal = self._journal, Journal()
        return journal

    def pending(self, batch: Batch, row: int, environment: Environment) -> Evaluation:
        record = Evaluation(
            batch.first_id + row,
            environment.number,
            batch.purpose,
            batch.values[row].tolist(),
            None,
            "pending",
            self.view.now,
            batch.deployment,
            context=environment.context,
        )
        if batch.predictions:
            record.predicted, record.spread = batch.predictions[row]
        return record

    def offered(self, slices: list[Slice]) -> None:
        for batch, start, stop in slices if self.is_on else ():
            for row in range(start, stop):
                record = self.pending(batch, row, self.view.environment)
                record.lease_until = batch.leases[row]
                self._journal.offered.append(record)

    def accepted(self, batch: Batch, start: int, results: Sequence[Result]) -> None:
        self.state.evaluations += len(results)
        for row, result in enumerate(results, start) if self.is_on else ():
            record = self.pending(batch, row, self.view.environment)
            record.status = "accepted"
            self._enter(record, result)

    def late(self, record: Evaluation, result: Result, is_accepted: bool) -> None:
        """The result of a candidate that is no longer open."""
        record = replace(record, status="stale", at=self.view.now, lease_until=None)
        if is_accepted:
            record.status, record.environment = "accepted", self.view.environment.number
        self.add(record, result)

    def add(self, record: Evaluation, result: Result) -> None:
        self.state.evaluations += 1
        if self.is_on:
            self._enter(record, result)

    def _enter(self, record: Evaluation, result: Result) -> None:
        record.fitness, record.outcomes = result.fitness, result.outcomes or None
        record.values, record.at = result.values or record.values, result.at or record.at
        if result.context:
            record.context = (record.context or {}) | result.context
        self._journal.evaluations.append(record)

    def solution(self, record: SolutionRecord) -> None:
        if self.is_on:
            self._journal.deployments.append(record)

    def action(
        self,
        kind: ActionKind,
        by: str | None = None,
        proposal: int | None = None,
        values: list[float] | None = None,
        detail: str | None = None,
    ) -> None:
        self.state.actions += 1
        if self.is_on:
            when = (self.state.actions, self.view.now, self.view.environment.number)
            self._journal.actions.append(Action(*when, kind, by, proposal, values, detail))

    def events(
        self, kinds: Iterable[EventKind], headline: Headline, deployment: Mapping[str, Any]
    ) -> None:
        state = self.state
        state.announced = headline
        for kind in kinds:
            state.events += 1
            self._journal.events.append(Announcement(state.events, self.view.now, kind, deployment))

    def forgotten(self, forgetting: Forgetting) -> None:
        if self.is_on:
            self._journal.forgotten.append(forgetting)

    def ended(self, environment: Environment) -> None:
        if self.is_on:
            self._journal.environments.append(environment)

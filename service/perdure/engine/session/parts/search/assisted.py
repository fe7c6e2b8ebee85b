"""For a budget that is too short for the strategy's own steps.

The model of `cautious`, with no price on risk, then leads each recovery: it steps after every
evaluation, and remembers earlier environments. The strategy gets what is left of the budget once
the model is done, and all evaluations while nothing is due. Each hears of what the other finds.
A strategy that is given evaluations between deadlines keeps up with the changes, and needs no help.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from perdure.engine.records import Measure, Result
from perdure.engine.session.parts.search.limited import LimitedSearch
from perdure.engine.session.parts.search.modelled import ModelSearch
from perdure.engine.session.parts.search.plain import Search
from perdure.engine.session.view import View
from perdure.engine.state.shape import Assistant, Batch, Pick, SearchState
from perdure.engine.strategies.base import FAILED, Move, Outlook, Proposal, Strategy
from perdure.engine.strategies.cautious.memory import CAPACITY
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.strategy import CautiousStrategy

MOST_VARIABLES = 12
# Tuned. A budget is short if it has at most this many steps of 2d + 1 evaluations for each choice.
SHORT_STEPS = 6
MOST_BUDGET = 400  # the model takes some hundredths of a second for each evaluation
ENOUGH_SPARE = 0.5  # in budgets, for each environment
MODEL_OWNERS = [0]  # regions are numbered from 1
OPTIONS = CautiousOptions(name="cautious", safety=False)


def is_budget_short(view: View) -> bool:
    cube, budget = view.space.cube, view.spec.budget.evaluations
    if not budget or view.dimension > MOST_VARIABLES or cube.is_stretched:
        return False
    choices = 1 + sum(count - 1 for count in cube.choice_counts if count)
    return budget <= min(SHORT_STEPS * (2 * view.dimension + 1) * choices, MOST_BUDGET)


class AssistedSearch(Search):
    takes_runs = False

    def __init__(self, state: SearchState, strategy: Strategy[Any, Any, Any], view: View) -> None:
        super().__init__(state, strategy, view)
        if state.assistant is None:
            state.assistant = Assistant(
                CautiousStrategy.first_core(view.spec.seed or 0, view.dimension)
            )
        self._assistant = state.assistant
        model = CautiousStrategy(OPTIONS, strategy.situation, state.assistant.core, {})
        self._model = ModelSearch(state.assistant.knowledge, model, view)

    @property
    def is_model_leading(self) -> bool:
        """The model searches near what it knows, so a first search of the box is the strategy's."""
        view, model = self._view, self._model
        has_start = self._assistant.has_start or view.deployed_values is not None
        if not (view.is_due and (has_start or any(view.geometry.choice_counts))):
            return False
        return self._is_needed and not (model.is_ready() or model.has_given_up())

    @property
    def _is_needed(self) -> bool:
        budget = self._view.spec.budget.evaluations or 0
        return self._assistant.spare_before < ENOUGH_SPARE * budget

    @property
    def _has_led(self) -> bool:
        return self._is_needed and self._assistant.core.trials > 0

    def propose(self, room: int, is_idle: bool) -> Proposal | None:
        leading = self._model.propose(room, is_idle) if self.is_model_leading else None
        return leading or super().propose(room, is_idle)

    def tell(self, batch: Batch, rows: slice) -> None:
        if batch.owners != MODEL_OWNERS:
            if self._view.evaluations_left is None:
                self._assistant.spare += rows.stop - rows.start
            super().tell(batch, rows)
            return
        self._model.tell(batch, rows)
        if (measure := batch.measure(0)).score > FAILED:
            self._pass_to_strategy(measure)

    def _pass_to_strategy(self, measure: Measure) -> None:
        fitness = self._view.criterion.fitness(measure.score)
        super().add(measure, Result(None, fitness, outcomes=measure.outcomes))

    def hear(self, measure: Measure, count: int = 1) -> None:
        """Of a long search while nothing is due, the model has room for only the beginning."""
        view = self._view
        is_early = view.offered < CAPACITY // 4
        if self._is_needed and (view.is_due or is_early or measure.values == view.deployed_values):
            self._model.hear(measure, count)

    def add(self, measure: Measure, result: Result) -> None:
        self._assistant.has_start |= result.id is None
        super().add(measure, result)

    def remember(self, measure: Measure, result: Result) -> None:
        self._assistant.has_start = True
        self._model.remember(measure, result)
        super().remember(measure, result)

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        self._model.amend(values, outcomes)
        super().amend(values, outcomes)

    def begin_environment(self, ended: int) -> None:
        self._assistant.spare_before, self._assistant.spare = self._assistant.spare, 0
        self._model.begin_environment(ended)
        super().begin_environment(ended)

    def move(self, move: Move) -> None:
        self._model.move(move)
        super().move(move)

    def reconsider(self) -> None:
        self._model.reconsider()
        super().reconsider()

    def outlook(self, measure: Measure) -> Outlook:
        return self._model.outlook(measure) if self._has_led else super().outlook(measure)

    def _choices(self) -> Iterator[Pick]:
        return chain(self._model._choices() if self._has_led else (), super()._choices())


class AssistedLimitedSearch(AssistedSearch, LimitedSearch):
    pass

"""Where a loop has put a live plant, so that it is walked, and never left on a trial."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from perdure_client.errors import PerdureError
from perdure_client.models import Params, Told
from perdure_client.runners import answer
from perdure_client.ways import way, within_bounds

logger = logging.getLogger("perdure_client")


class Plant:
    """A live problem's. `move` runs it on a setting that is no candidate, and gives the measure."""

    def __init__(
        self, problem: Any, described: Mapping[str, Any], move: Callable[[Params], Any]
    ) -> None:
        self._problem, self._described, self._move = problem, described, move
        # Any other running setting may be somebody else's trial, or one that the plant has left.
        self._at = self._solution if self._running == self._solution else None
        # Where it may still be, since the run that was to take it from there has not ended.
        self._left: Params | None = None

    @property
    def _solution(self) -> Params:
        return dict(self._described["deployment"]["solution"]["params"])

    @property
    def _running(self) -> Params:
        running = self._described["deployment"].get("running")  # an older server has none
        return dict(running["params"]) if running else self._solution

    async def approach(self, params: Params) -> None:
        """Walk it to within one move of a candidate, whose evaluation makes that move."""
        if params != self._at or self._left:
            await self._look()
            for each in self._way_to(params):
                await self._run(each)
            self._set_out(params)

    def arrive(self) -> None:
        self._left = None

    async def go_home(self) -> None:
        """To the solution, which may be replaced meanwhile. With no server, to the last known."""
        is_in_doubt, told = self._left is not None, None
        while self._at:
            await self._look()
            home = within_bounds(self._described, self._solution)
            if home and (self._left or self._at not in (home, self._solution)):
                for each in (*self._way_to(home), home):
                    told = await self._run(each)
            elif told is not None and (is_in_doubt or self._running != self._at):
                await self._report(told)
                told = None
            else:
                return

    async def _look(self) -> None:
        """The solution, the bounds and `max_step` may all have changed."""
        with suppress(PerdureError):
            self._described = await answer(self._problem.describe())

    def _way_to(self, goal: Params) -> list[Params]:
        """After a run that was cut short, the first move is safe from both of its ends."""
        between = way(self._described, self._at, goal) if self._at else []
        if self._left and way(self._described, self._left, [*between, goal][0]):
            return [self._left, *way(self._described, self._left, goal)]
        return between

    def _set_out(self, params: Params) -> None:
        if params != self._at:
            self._left, self._at = self._at, dict(params)

    async def _run(self, params: Params) -> Told:
        """A move that is not a candidate has no result to fail."""
        self._set_out(params)
        told: Told = None
        try:
            told = await answer(self._move(dict(params)))
        except Exception as error:
            logger.warning("The move to %s failed: %s %r", params, type(error).__name__, str(error))
        self.arrive()
        return told

    async def _report(self, told: Told) -> None:
        """The server takes the plant to be on its last trial, until it hears otherwise."""
        given: Mapping[str, Any] = told if isinstance(told, Mapping) else {"fitness": told}
        if (fitness := given.get("fitness")) is not None:
            with suppress(PerdureError):
                outcomes = given.get("outcomes")
                await answer(self._problem.reading(fitness, outcomes=outcomes, params=self._at))

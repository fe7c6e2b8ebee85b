"""What was measured in this environment, on a problem with steps or choices.

A strategy's points are continuous, so many of them round to one setting, which is then measured
once. A row of a batch that needs no measure of its own is *shared*, and is never handed out. This
part also finds untried settings beside the best, and notices when none is left.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count, takewhile

import numpy as np

from perdure.engine.records import Measure
from perdure.engine.session.candidates import Candidates, Slice
from perdure.engine.session.search import Search
from perdure.engine.state.shape import SHARED, Batch, DiscreteState, Page
from perdure.engine.state.view import View
from perdure.engine.strategies.base import FAILED

# Pages are stored apart, so that a tell writes only the last. Past the most, the oldest goes.
PAGE_ROWS, MOST_PAGES = 64, 400
# The best measures are kept whole: as many as hold this many values, within these limits.
LEADERS_VALUES, FEWEST_LEADERS, MOST_LEADERS = 200, 2, 16
REMEMBERED_FAILURES = 64
DRAWS = 8  # of random points, before all points are gone through in turn
# One candidate in so many is a neighbour of the best point: more, the more neighbours there are.
TURN_OF_ALL, SHORTEST_WAIT, LONGEST_WAIT = 40, 5, 16
# A reading shows a change if it has moved by this share of its distance from the threshold.
SURPRISE = 0.1

Row = tuple[Batch, int]


@dataclass
class Discrete:
    state: DiscreteState
    view: View
    candidates: Candidates
    search: Search

    def __post_init__(self) -> None:
        self._index_pages()
        self._forget_out()

    @property
    def is_on(self) -> bool:
        return self.view.space.lattice.has_steps

    @property
    def shares_results(self) -> bool:
        """Under noise, measuring a point again is worth something."""
        return self.is_on and not self.view.spec.is_noisy

    def _key(self, values: list[float]) -> int:
        return self.view.space.lattice.key(values)

    def _index_pages(self) -> None:
        self._known = {row[0]: row for page in self.state.pages for row in page.rows}
        self._covered = 0  # all the lattice's points before this one are known
        self._witness: int | None = None  # the key of a point that was not, when last looked at

    def after_change(self) -> None:
        state = self.state
        state.pages, state.leaders, state.failed_once, state.next_turn = [], [], [], 0
        state.is_dry = False
        self._index_pages()

    def reconsider(self) -> None:
        self.state.is_dry = False
        self.state.leaders = [e for e in self.state.leaders if self.view.space.allows(e.values)]

    # What is known

    def recall(self, values: list[float]) -> Measure | None:
        row = self._known.get(self._key(values)) if self.shares_results else None
        return Measure(values, row[1], row[2] or {}) if row else None

    @property
    def leaders(self) -> list[Measure]:
        return self.state.leaders

    def note(self, measure: Measure) -> None:
        if not self.is_on:
            return
        state, view, key = self.state, self.view, self._key(measure.values)
        earlier = self._known.get(key)
        if measure.score == FAILED:
            if not (earlier or key in state.failed_once):  # the sensor's fault, perhaps
                state.failed_once = [*state.failed_once[1 - REMEMBERED_FAILURES :], key]
                return
        elif not view.criterion.is_whole(measure.outcomes):
            return
        is_news = not earlier or (earlier[1] == FAILED and measure.score > FAILED)
        if is_news or (
            earlier and view.breaches(measure.outcomes) and not view.breaches(earlier[2] or {})
        ):
            self._enter(key, measure)

    def _enter(self, key: int, measure: Measure) -> None:
        state, view, pages = self.state, self.view, self.state.pages
        if not pages or len(pages[-1].rows) == PAGE_ROWS:
            pages.append(Page(pages[-1].number + 1 if pages else 0, []))
        pages[-1].rows.append(row := (key, measure.score, measure.outcomes or None))
        self._known[key] = row
        if len(pages) > MOST_PAGES:
            del pages[0]
            self._index_pages()
        if measure.score > FAILED and view.space.allows(measure.values):
            most = min(max(LEADERS_VALUES // len(measure.values), FEWEST_LEADERS), MOST_LEADERS)
            others = [each for each in state.leaders if each.values != measure.values]
            ranked = sorted([*others, measure], key=view.criterion.order, reverse=True)
            state.leaders = ranked[:most]

    def is_surprised(self, measure: Measure) -> bool:
        """With nothing left to try, only a reading can show that the system has changed."""
        if not (self.is_exhausted and (earlier := self.recall(measure.values))):
            return False
        moved = abs(measure.score - earlier.score)
        return moved > SURPRISE * abs(self.view.criterion.threshold - earlier.score)

    @property
    def is_exhausted(self) -> bool:
        lattice = self.view.space.lattice
        if self.state.is_dry or not (lattice.is_finite and self.shares_results):
            return self.state.is_dry
        # Going through all points can be slow, so one that is easily found comes first.
        if self._witness is None or self._witness in self._known:
            keys = map(self._key, self._drawn())
            self._witness = next((each for each in keys if each not in self._known), None)
        if self._witness is not None:
            return False
        while (values := lattice.point(self._covered)) and self._key(values) in self._known:
            self._covered += 1
        return lattice.ends_at(self._covered)

    # What is out. A row that is shared waits for the result of its twin, which was handed out.

    def abandon_candidates(self) -> None:
        self.candidates.abandon()
        self._forget_out()

    def disown_candidates(self, keeps_checks: bool) -> None:
        self.candidates.disown(keeps_checks)
        self._forget_out()

    def _forget_out(self) -> None:
        """Candidates were dropped, so the index is made again when it is next needed."""
        self._waiting: dict[int, list[Row]] | None = None

    @property
    def _out(self) -> dict[int, list[Row]]:
        if self._waiting is None:
            self._waiting = {}
            for batch in self.candidates.state.batches:
                for row, lease in enumerate(batch.leases if batch.role != "orphan" else ()):
                    if batch.scores[row] is None:
                        rows = self._waiting.setdefault(self._key(batch.values[row].tolist()), [])
                        rows += [(batch, row)] if lease == SHARED else []
        return self._waiting

    def is_out(self, values: list[float]) -> bool:
        return self.shares_results and self._key(values) in self._out

    def note_out(self, values: list[float]) -> None:
        if self.is_on:
            self._out.setdefault(self._key(values), [])

    def lease(self, batch: Batch, most: int, until: float) -> list[Slice]:
        """At most so many of the batch's next rows, past those that can be shared."""
        if not self.is_on:
            return [self.candidates.lease(batch, most, until)]
        slices: list[Slice] = []
        for row in range(len(batch.leases), len(batch.scores)):
            if known := self.recall(values := batch.values[row].tolist()):
                self.candidates.share(batch)
                self._fill(batch, row, known)
            elif self.is_out(values):
                self.candidates.share(batch)
                self._out[self._key(values)].append((batch, row))
            elif len(slices) < most:
                self.note_out(values)
                slices.append(self.candidates.lease(batch, 1, until))
            else:
                break
        return slices

    def pass_on(self, asked: list[float], measure: Measure) -> None:
        """The result for the setting that was asked for, wherever it was really measured."""
        self.note(measure)
        for batch, row in self._out.pop(self._key(asked), []) if self.is_on else ():
            self._fill(batch, row, measure)

    def give_up(self, batch: Batch, row: int = 0) -> None:
        """Close a candidate. That says nothing against its point."""
        waiting = self._out.get(self._key(batch.values[row].tolist()), []) if self.is_on else []
        for each, place in [(batch, row), *waiting]:
            if (rows := self.candidates.fill(each, place, [FAILED])) and each.role == "proposed":
                self.search.answer(each, rows)
        self._forget_out()

    def _fill(self, batch: Batch, row: int, measure: Measure) -> None:
        self.candidates.note_measure(batch, row, measure)
        if whole_rows := self.candidates.fill(batch, row, [measure.score]):
            self.search.answer(batch, whole_rows)

    # Trials

    def turn_trial(self) -> list[float] | None:
        """Now and then a neighbour of the best point, however small the search's steps are."""
        state, view = self.state, self.view
        is_turn = state.leaders and view.offered >= state.next_turn
        if self.search.strategy.is_model_leading or not is_turn:
            return None
        found = list(self._untried_beside(state.leaders[0], is_coarse=True))
        wait = min(max(TURN_OF_ALL // (len(found) or 1), SHORTEST_WAIT), LONGEST_WAIT)
        state.next_turn = max(state.next_turn, view.offered - TURN_OF_ALL) + wait
        return found[0] if found else None

    def note_gain(self) -> None:
        """A neighbour was the best so far, so one of its own is tried next."""
        self.state.next_turn = min(self.state.next_turn, self.view.offered)

    def spare_trial(self) -> list[float] | None:
        """For a step that found no new point: a good point's untried neighbour, or else any."""
        for leader in self.state.leaders:
            if values := next(self._untried_beside(leader), None):
                return values
        walked = takewhile(bool, map(self.view.space.lattice.point, count(self._covered)))
        values = next(filter(self._is_untried, chain(self._drawn(), filter(None, walked))), None)
        if not (values or self.candidates.open):
            # Equalities may leave few points, where no walk through the steps can show that.
            self.state.is_dry = self.shares_results
        return values

    def _drawn(self) -> list[list[float]]:
        space = self.view.space
        points = space.cube.scatter(self._random().random((DRAWS, space.dimension)))
        drawn: list[list[float]] = space.decode(points).tolist()
        return drawn

    def _random(self) -> np.random.Generator:
        view = self.view
        return np.random.default_rng([view.spec.seed or 0, view.environment.number, view.offered])

    def _untried_beside(self, measure: Measure, is_coarse: bool = False) -> Iterator[list[float]]:
        lattice = self.view.space.lattice
        return filter(
            self._is_untried, lattice.neighbours(measure.values, self._random(), is_coarse)
        )

    def _is_untried(self, values: list[float]) -> bool:
        return (key := self._key(values)) not in self._known and key not in self._out

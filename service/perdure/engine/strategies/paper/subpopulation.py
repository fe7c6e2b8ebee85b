"""A subpopulation: a few individuals that find one region and then track it."""

from dataclasses import dataclass, field
from itertools import combinations, starmap
from math import dist

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Move, Region, bounded
from perdure.engine.strategies.paper.options import PaperOptions


@dataclass(slots=True)
class RunningMean:
    mean: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.count += 1
        self.mean += (value - self.mean) / self.count


@dataclass(slots=True, kw_only=True)
class Subpopulation(Region):
    positions: Array
    velocities: Array
    memories: Array  # personal bests; for differential evolution, the population
    memory_scores: list[float] = field(default_factory=list)  # empty until measured here
    age: int = 0
    busy: bool = False
    last_best: Array | None = None  # where the previous measured environment ended
    shift: RunningMean = field(default_factory=RunningMean)  # S-3
    fluctuation: RunningMean = field(default_factory=RunningMean)  # eq. 4
    height_change: RunningMean = field(default_factory=RunningMean)

    @classmethod
    def scattered(cls, number: int, positions: Array) -> "Subpopulation":
        return cls(
            id=number,
            best=positions[0],
            archive=[],
            size=spatial_size(positions),
            positions=positions,
            velocities=np.zeros_like(positions),
            memories=positions.copy(),
        )

    def take(self, points: Array, scores: list[float], options: PaperOptions) -> None:
        if self.memory_scores:
            self.positions = points.copy()
            for row, score in enumerate(scores):
                if score > self.memory_scores[row]:
                    self.memory_scores[row] = score
                    self.memories[row] = points[row]
        else:
            self.memories, self.memory_scores = points.copy(), scores
            if self.last_best is not None and scores[0] > FAILED:
                self.fluctuation.add(abs(bounded(self.last_score) - bounded(scores[0])))
        top = max(scores)
        if top > self.score:
            self.best, self.score = points[scores.index(top)], top
        self.size = spatial_size(self.positions if options.optimizer == "pso" else self.memories)

    def adopt(self, point: Array, score: float) -> None:
        """Carry all individuals over to a better point that was found by other means."""
        way, self.best, self.score = point - self.best, point, score
        self.positions, self.memories = (
            np.clip(e + way, 0.0, 1.0) for e in (self.positions, self.memories)
        )

    def inherit(self, older: "Subpopulation") -> None:
        """Take over what an excluded subpopulation had learned of the same region."""
        self.age, self.archive, self.robustness = older.age, older.archive, older.robustness
        self.last_best, self.last_score = older.last_best, older.last_score
        self.last_measured_in = older.last_measured_in
        self.shift, self.fluctuation = older.shift, older.fluctuation
        self.height_change = older.height_change

    def resize(self, size: int) -> None:
        """Individuals are dropped or repeated, and measured afresh."""
        if size != len(self.positions):
            shape = (size, self.positions.shape[1])
            self.positions, self.velocities, self.memories = (
                np.resize(each, shape) for each in (self.positions, self.velocities, self.memories)
            )
            self.memory_scores = []

    def move(self, move: Move) -> None:
        if not all(map(move.keeps, [self.best, *self.memories])):
            self.memory_scores = []
        self.velocities = np.array(list(map(move.vector, self.positions, self.velocities)))
        self.positions = np.array(list(map(move.inside, self.positions)))
        self.memories = np.array(list(map(move.inside, self.memories)))
        if self.last_best is not None:
            self.last_best = move.inside(self.last_best) if move.keeps(self.best) else None
        self.shift.mean = min(self.shift.mean * move.stretch, 1.0)
        self.size, self.busy = spatial_size(self.positions), False
        Region.move(self, move)

    def close_environment(self) -> None:
        """Learn how far the summit moved, and how much its height did."""
        if self.score == FAILED:
            return
        if self.last_best is not None and self.age > 1:
            self.shift.add(dist(self.best, self.last_best))
            self.height_change.add(abs(bounded(self.score) - bounded(self.last_score)))
        self.last_best = self.best

    def outdate_memories(self) -> None:
        """Put the best position first, so that its new score gives eq. 4."""
        if self.memory_scores:
            row = self.memory_scores.index(max(self.memory_scores))
            for array in (self.positions, self.velocities, self.memories):
                array[[0, row]] = array[[row, 0]]
            self.memories[0] = self.best
        self.memory_scores = []

    def rediversify(self, shift: Array | float, random: np.random.Generator) -> None:
        """S-2: one individual stays on the best position, and the others scatter around it."""
        offsets = random.uniform(-shift, shift, self.positions.shape)
        offsets[0] = 0.0
        self.positions = np.minimum(np.maximum(self.best + offsets, 0.0), 1.0)
        self.memories = self.positions.copy()
        self.velocities = np.zeros_like(offsets)
        self.size = spatial_size(self.positions)


def spatial_size(positions: Array) -> float:
    """Eq. 9."""
    return max(starmap(dist, combinations(positions.tolist(), 2)))

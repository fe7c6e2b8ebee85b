"""The strategies that a problem may name, and those that wrap them where it has need."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from perdure.engine.strategies.assisted import Assisted
from perdure.engine.strategies.base import Strategy
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.strategy import CautiousStrategy
from perdure.engine.strategies.cautious.tracking.strategy import TrackingStrategy
from perdure.engine.strategies.limited import Limited
from perdure.engine.strategies.modelled import Plant
from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.strategy import PaperStrategy
from perdure.engine.strategies.survival.options import SurvivalOptions
from perdure.engine.strategies.survival.strategy import SurvivalStrategy
from perdure.engine.strategies.wrapper import Wrapper

StrategyName = Literal["cautious", "paper", "survival"]
StrategyOptions = Annotated[
    CautiousOptions | PaperOptions | SurvivalOptions, Field(discriminator="name")
]
STRATEGIES: dict[StrategyName, type[Strategy[Any, Any, Any]]] = {
    "cautious": CautiousStrategy,
    "paper": PaperStrategy,
    "survival": SurvivalStrategy,
}
# What takes a strategy's place on a problem with a tolerance. Its core is of the same type.
TOLERANT: dict[StrategyName, type[Strategy[Any, Any, Any]]] = {"cautious": TrackingStrategy}
DEFAULT_STRATEGY: Any = "survival"
LIVE_STRATEGY = "cautious"
# Innermost first.
WRAPPERS: dict[str, type[Wrapper[Any]]] = {each.name: each for each in (Limited, Assisted)}


@dataclass(slots=True)
class Cores:
    """All that a strategy and its wrappers know."""

    own: Any = None  # None before its first
    regions: dict[int, Any] = field(default_factory=dict)
    wrappers: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, strategy: Strategy[Any, Any, Any]) -> Self:
        layers = strategy.layers
        wrappers = {each.name: each.core for each in layers if isinstance(each, Wrapper)}
        return cls(layers[0].core, strategy.regions, wrappers)


def build(
    options: StrategyOptions, plant: Plant, seed: int, cores: Cores
) -> Strategy[Any, Any, Any]:
    kind = (TOLERANT if plant.tolerance else STRATEGIES)[options.name]
    own = kind.first_core(seed, plant.dimension) if cores.own is None else cores.own
    strategy = kind(options, plant, own, cores.regions)
    for name, wrapper in WRAPPERS.items():
        if wrapper.suits(strategy, plant):
            core = cores.wrappers.get(name) or wrapper.first_core(seed, plant.dimension)
            strategy = wrapper(strategy, core)
    return strategy

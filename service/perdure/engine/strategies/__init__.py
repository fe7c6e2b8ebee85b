"""The strategies that a problem may name."""

from typing import Annotated, Any, Literal

from pydantic import Field

from perdure.engine.strategies.base import Strategy
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.strategy import CautiousStrategy
from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.strategy import PaperStrategy
from perdure.engine.strategies.survival.options import SurvivalOptions
from perdure.engine.strategies.survival.strategy import SurvivalStrategy

StrategyName = Literal["cautious", "paper", "survival"]
StrategyOptions = Annotated[
    CautiousOptions | PaperOptions | SurvivalOptions, Field(discriminator="name")
]
STRATEGIES: dict[StrategyName, type[Strategy[Any, Any, Any]]] = {
    "cautious": CautiousStrategy,
    "paper": PaperStrategy,
    "survival": SurvivalStrategy,
}
DEFAULT_STRATEGY: Any = "survival"
LIVE_STRATEGY = "cautious"

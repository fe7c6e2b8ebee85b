"""The options of `survival`. Each switches one part off, so that its worth can be measured."""

from typing import Literal

from pydantic import Field

from perdure.engine.model import Definition


class SurvivalOptions(Definition):
    name: Literal["survival"]
    forecast: bool = Field(default=True, description="Deploy by expected survival, not by fitness.")
    forgetting: bool = Field(default=True, description="Let old movements count for less.")
    novelty: bool = Field(default=True, description="Has no effect. Earlier definitions give it.")
    lead: bool = Field(default=True, description="Deploy ahead of a steady drift.")
    model: bool = Field(default=True, description="Let a model lead when the budget is short.")

"""There are no constants to tune. Parts can be switched off, to measure what they pay."""

from typing import Literal

from pydantic import Field

from perdure.engine.model import Definition


class CautiousOptions(Definition):
    name: Literal["cautious"]
    remember: bool = Field(default=True, description="Learn from earlier environments too.")
    forecast: bool = Field(default=True, description="Deploy by expected survival, not by margin.")
    stop_early: bool = Field(default=True, description="Stop when more trials would gain little.")
    safety: bool = Field(default=True, description="Weigh each trial's risk against its gain.")
    crossing: bool = Field(default=True, description="Head for far ground when the near has sunk.")

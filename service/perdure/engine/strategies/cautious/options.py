"""There are no constants to tune. Parts can be switched off, to measure what they pay."""

from typing import Literal

from pydantic import Field

from perdure.engine.model import Definition


class CautiousOptions(Definition):
    name: Literal["cautious"]
    crossing: Literal["bold", "safe", "none"] | None = Field(
        default=None,
        description="How to look for another basin: `bold` may now and then pass `worst_allowed`. "
        "By default it is `safe`, unless the problem is not live and has no `worst_allowed`.",
    )
    remember: bool = Field(default=True, description="Learn from earlier environments too.")
    stop_early: bool = Field(default=True, description="Stop when more trials would gain little.")
    safety: bool = Field(default=True, description="Weigh each trial's risk against its gain.")

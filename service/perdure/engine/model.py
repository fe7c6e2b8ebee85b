"""The base of every definition that a user writes."""

from pydantic import BaseModel, ConfigDict


class Definition(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

"""The paper's variants and constants. Lengths are shares of a variable's range."""

from typing import Literal, Self

from pydantic import Field, model_validator

from perdure.engine.model import Definition


class PaperOptions(Definition):
    name: Literal["paper"]
    optimizer: Literal["pso", "de"] = "pso"
    allocation: Literal["dual_mode", "round_robin"] = "dual_mode"
    decision: Literal["robustness", "fitness", "worst_case", "stability"] = "robustness"
    subpopulation_size: int = Field(default=5, ge=4, le=50)
    archive_size: int = Field(default=9, ge=1, le=50)
    r_cover: float = Field(default=0.05, gt=0, le=1)
    r_min: float = Field(default=0.0075, ge=0, le=1)
    chi: float = Field(default=0.729843788, gt=0, le=1)
    c1: float = Field(default=2.05, ge=0, le=10)
    c2: float = Field(default=2.05, ge=0, le=10)
    deploy_at: Literal["deadline", "recovery_end"] = Field(
        default="deadline", description="Decide at the deadline, or when quick recovery ends."
    )
    exclusion: Literal["fitter", "inherit"] = Field(
        default="fitter",
        description="The fitter subpopulation keeps its own archive, or takes the older one's.",
    )
    shift: Literal["own", "pooled"] = Field(
        default="own", description="Each subpopulation's own shift estimate, or the mean of all."
    )

    @model_validator(mode="after")
    def _has_ordered_radii(self) -> Self:
        if self.r_min >= self.r_cover:
            raise ValueError("r_min must be below r_cover")
        return self

    @property
    def estimates_robustness(self) -> bool:
        return self.decision == "robustness" or self.allocation == "dual_mode"

"""What a user says about a problem."""

import secrets
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, WrapValidator, field_validator, model_validator

from perdure.engine.model import Definition
from perdure.engine.problem.variables import MAX_VARIABLES, Bound, Constraint, Variable
from perdure.engine.strategies import DEFAULT_STRATEGY, StrategyName, StrategyOptions

MAX_CONSTRAINTS = 100
MAX_BATCH = 1000
MAX_PENDING = 5000
MAX_COUNT = 10**9
MAX_SECONDS = 10**8
MAX_ENVIRONMENT = 2**53 - 1
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]*$"

Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Seconds = Annotated[float, Field(gt=0, le=MAX_SECONDS)]


def _name_both_forms(noise: Any, validate: Callable[[Any], Any]) -> Any:
    try:
        return validate(noise)
    except ValueError:
        raise ValueError('it must be a standard deviation above 0, or "auto"') from None


Noise = Annotated[Annotated[Bound, Field(gt=0)] | Literal["auto"], WrapValidator(_name_both_forms)]


class Budget(Definition):
    """How long a replacement may take. The first limit to run out is the deadline."""

    evaluations: Count | None = None
    seconds: Seconds | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.evaluations is None and self.seconds is None:
            raise ValueError("a budget needs evaluations, seconds or both")
        return self


class ProblemUpdate(Definition):
    """What may change on a live problem. A running deadline keeps the budget it started with."""

    threshold: float | None = None
    budget: Budget | None = None
    lease_seconds: Seconds | None = None
    noise: Noise | None = None


class ProblemSpec(Definition):
    name: str = Field(pattern=NAME_PATTERN, max_length=100)
    variables: list[Variable] = Field(min_length=1, max_length=MAX_VARIABLES)
    constraints: list[Constraint] = Field(default=[], max_length=MAX_CONSTRAINTS)
    direction: Literal["maximize", "minimize"] = "maximize"
    threshold: float = Field(description="A fitness at the threshold or better is acceptable.")
    budget: Budget
    strategy: StrategyOptions = Field(default=DEFAULT_STRATEGY, validate_default=True)
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    lease_seconds: Seconds = Field(
        default=60, description="How long a candidate may stay untold before it is offered again."
    )
    late_switch: bool = Field(
        default=True, description="After a missed deadline, deploy the first acceptable find."
    )
    start: dict[str, float] | None = Field(
        default=None, description="What runs today. It is held while it is acceptable."
    )
    noise: Noise | None = Field(
        default=None, description="A measure's standard deviation, or `auto` to estimate it."
    )
    detect_changes: bool = Field(
        default=False, description="Notice changes from readings and repeated evaluations."
    )
    change_every_seconds: Annotated[float, Field(ge=1, le=MAX_SECONDS)] | None = None
    evaluations_per_environment: Count | None = Field(
        default=None, description="Past this cap, ask is empty unless a deployment is due."
    )

    @field_validator(
        "strategy", mode="before", json_schema_input_type=StrategyName | StrategyOptions
    )
    @classmethod
    def _expand_name(cls, strategy: Any) -> Any:
        return {"name": strategy} if isinstance(strategy, str) else strategy

    @field_validator("variables")
    @classmethod
    def _has_distinct_names(cls, variables: list[Variable]) -> list[Variable]:
        names = [variable.name for variable in variables]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the variable name {name!r} is repeated")
        return variables

    @field_validator("constraints")
    @classmethod
    def _bind_variables(
        cls, constraints: list[Constraint], info: ValidationInfo
    ) -> list[Constraint]:
        if "variables" not in info.data:  # their own fault is reported
            return constraints
        variables = {each.name: each for each in info.data["variables"]}
        for each in constraints:
            if unknown := each.weights.keys() - variables.keys():
                raise ValueError(f"{min(unknown)!r} is not a variable")
            free = [v for n, w in each.weights.items() if w and (v := variables[n]).low < v.high]
            if not free:
                raise ValueError("each needs a weight on a variable that is not fixed")
            if each.equal_to is not None and any(v.step or v.type == "int" for v in free):
                raise ValueError(
                    "equal_to cannot hold int or stepped variables. Leave one variable out, "
                    "limit the others' sum with at_least and at_most, and compute it from them"
                )
        return constraints

    @property
    def measures_again(self) -> bool:
        return self.noise is not None or self.detect_changes

    def seeded(self) -> Self:
        if self.seed is not None:
            return self
        return self.model_copy(update={"seed": secrets.randbelow(2**32)})

    def updated(self, update: ProblemUpdate) -> Self:
        return self.model_copy(update={name: value for name, value in update if value is not None})

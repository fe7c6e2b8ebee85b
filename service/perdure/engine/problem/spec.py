"""What a user says about a problem."""

import re
import secrets
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from perdure.engine.checks import validated, whole
from perdure.engine.model import Definition
from perdure.engine.problem.fields import (
    WHOLE,
    Budget,
    Cost,
    Count,
    Label,
    Noise,
    Period,
    Range,
    Seconds,
    Share,
    Tolerance,
    Value,
    repeated,
)
from perdure.engine.problem.outcomes import MAX_OUTCOMES, Outcome
from perdure.engine.problem.update import ProblemUpdate
from perdure.engine.problem.variables import MAX_VARIABLES, Constraint, Variable
from perdure.engine.strategies import (
    DEFAULT_STRATEGY,
    LIVE_STRATEGY,
    STRATEGIES,
    StrategyName,
    StrategyOptions,
)
from perdure.engine.strategies.modelled import ModelStrategy

LIVE_BUDGET = 20
MAX_CONTEXT = 20
MAX_CONSTRAINTS = 100
MAX_BATCH = 1000
MAX_PENDING = 5000
MAX_ENVIRONMENT = 2**53 - 1
MAX_ID = 2**53
# What takes the place of each, with a tolerance.
BY_ENVIRONMENT = {
    "window": "widen the tolerance for fewer moves",
    "switch_cost": "widen the tolerance for fewer moves",
    "evaluations_per_environment": "use trial_share to limit the trials",
}
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]*$"


class ProblemSpec(Definition):
    name: str = Field(pattern=NAME_PATTERN, max_length=100)
    variables: list[Variable] = Field(min_length=1, max_length=MAX_VARIABLES)
    constraints: list[Constraint] = Field(default=[], max_length=MAX_CONSTRAINTS)
    direction: Literal["maximize", "minimize"] = "maximize"
    threshold: float | None = Field(
        default=None,
        description="A fitness at the threshold or better is acceptable. "
        "A problem has a threshold, a tolerance or both.",
    )
    tolerance: Tolerance | None = Field(
        default=None,
        description="How far below the best that is attainable now a live solution may be: "
        "in the fitness's unit, or as a percentage of the fitness.",
    )
    trial_share: Share | None = Field(
        default=None,
        description="The most of its measures that a live problem may spend on trials while its "
        "solution is within the limits.",
    )
    budget: Budget = Field(description=f"A live problem without one has {LIVE_BUDGET} evaluations.")
    strategy: StrategyOptions = Field(default=DEFAULT_STRATEGY, validate_default=True)
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] | None = None
    lease_seconds: Seconds = Field(
        default=60, description="How long a candidate may stay untold before it is offered again."
    )
    late_switch: bool = Field(
        default=True, description="After a missed deadline, deploy the first acceptable find."
    )
    start: dict[str, Value] | None = Field(
        default=None, description="What runs today. It is held while it is acceptable."
    )
    noise: Noise | None = Field(
        default=None, description="A measure's standard deviation, or `auto` to estimate it."
    )
    detect_changes: bool = Field(
        default=False, description="Notice changes from readings and repeated evaluations."
    )
    change_every_seconds: Period | None = None
    evaluations_per_environment: Count | None = Field(
        default=None, description="Past this cap, ask is empty unless a deployment is due."
    )
    live: bool = Field(
        default=False, description="Candidates are tried on the running system, one at a time."
    )
    worst_allowed: float | None = Field(
        default=None, description="A fitness beyond which a trial does harm."
    )
    outcomes: list[Outcome] = Field(default=[], max_length=MAX_OUTCOMES)
    context: list[Label] = Field(
        default=[], max_length=MAX_CONTEXT, description="Conditions that are measured, not set."
    )
    valid: dict[Label, Range] = Field(
        default={},
        description="The least and the greatest value that a sensor can show, by `fitness` or the "
        "name of an outcome or a condition. Any other counts as missing. An end may be null.",
    )
    approval: bool = Field(
        default=False, description="A decision is a proposal until an admin accepts it."
    )
    silent_after_seconds: Seconds | None = Field(
        default=None, description="With no result or reading for this long, it is `silent`."
    )
    window: Count | None = Field(
        default=None, description="Keep each solution for this many environments."
    )
    switch_cost: Cost | None = Field(
        default=None, description="In fitness × environments. A greater gain is worth a switch."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_for_live(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        is_live = fields.get("live") is True
        if is_live or fields.get("tolerance"):  # what a tolerance lacks is then live, not a budget
            fields = {"budget": {"evaluations": LIVE_BUDGET}} | fields
        if is_live:
            options = fields.get("strategy", {})
            if isinstance(options, dict):
                return fields | {"strategy": {"name": LIVE_STRATEGY, **options}}
        return fields

    @field_validator(
        "strategy", mode="before", json_schema_input_type=StrategyName | StrategyOptions
    )
    @classmethod
    def _expand_name(cls, strategy: Any) -> Any:
        if isinstance(strategy, dict):
            return {option: whole(value) for option, value in strategy.items()}
        return {"name": strategy} if isinstance(strategy, str) else strategy

    @field_validator("name", mode="before")
    @classmethod
    def _fits_in_an_address(cls, name: Any) -> Any:
        if not isinstance(name, str) or re.fullmatch(NAME_PATTERN, name):
            return name
        unaccented = unicodedata.normalize("NFKD", name[:100]).encode("ascii", "ignore").decode()
        fitting = re.sub(r"[^\w.-]+", "-", unaccented).strip("._-") or "boiler-2"
        raise ValueError(
            "it starts with an ASCII letter or a digit, and has only those, '.', '_' and '-', with "
            f"no spaces, since it goes into addresses. Try {fitting!r}"
        )

    @field_validator("variables", "outcomes", "context")
    @classmethod
    def _has_distinct_names(cls, named: list[Any]) -> list[Any]:
        if twice := repeated(each if isinstance(each, str) else each.name for each in named):
            raise ValueError(f"the name {twice!r} is repeated")
        return named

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
            if unordered := [name for name in each.weights if variables[name].choices]:
                raise ValueError(f"{unordered[0]!r} has choices, which cannot be summed")
            free = [
                variables[n] for n, w in each.weights.items() if w and not variables[n].is_fixed
            ]
            if not free:
                raise ValueError("each needs a weight on a variable that is not fixed")
        return constraints

    @model_validator(mode="after")
    def _says_what_is_acceptable(self) -> Self:
        if self.threshold is None and self.tolerance is None:
            raise ValueError("a problem needs a threshold, or if it is live a tolerance, or both")
        for name in ("tolerance", "trial_share"):
            if getattr(self, name) and not self.live:
                raise ValueError(f"{name} needs live: true")
        for name in BY_ENVIRONMENT if self.tolerance else ():
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} counts environments, and a tolerance goes by the clock. "
                    f"Leave {name} out, and {BY_ENVIRONMENT[name]}"
                )
        return self

    @model_validator(mode="after")
    def _leaves_room_for_valid_values(self) -> Self:
        """A limit outside the range could never be seen to be passed."""
        marks: dict[str, list[float | None]] = {name: [] for name in self.context}
        marks |= {each.name: [each.at_least, each.at_most] for each in self.outcomes}
        marks["fitness"] = [*marks.get("fitness", ()), self.threshold, self.worst_allowed]
        for name, (low, high) in self.valid.items():
            if name not in marks:
                known = ", ".join(map(repr, marks))
                raise ValueError(f"valid names {name!r}, which is none of {known}")
            for mark in (each for each in marks[name] if each is not None):
                if (low is not None and mark < low) or (high is not None and mark > high):
                    raise ValueError(
                        f"valid for {name!r} leaves out {mark:g}, which is one of its limits, so "
                        "values near that limit would count as missing. Widen the range"
                    )
        return self

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        has_step = any(each.max_step for each in self.variables)
        asked = {"live": self.live, "max_step": has_step}
        for name, is_asked in (asked | {"worst_allowed": self.worst_allowed is not None}).items():
            if is_asked and not self.is_modelled:
                raise ValueError(
                    f"the strategy {self.strategy.name!r} searches the whole box, and cannot "
                    f"honour {name}. Use the strategy {LIVE_STRATEGY!r}, or leave {name} out"
                )
            if is_asked and name in asked and self.start is None:
                raise ValueError(f"{name} needs start: what runs today, for trials to step from")
        if (worst := self.worst_allowed) is not None and self.threshold is not None:
            side, is_worse = "below", worst < self.threshold
            if self.direction == "minimize":
                side, is_worse = "above", worst > self.threshold
            if not is_worse:
                raise ValueError(f"worst_allowed must be {side} the threshold ({self.threshold})")
        return self

    @property
    def is_modelled(self) -> bool:
        return issubclass(STRATEGIES[self.strategy.name], ModelStrategy)

    @property
    def is_noisy(self) -> bool:
        return self.noise is not None or any(each.noise for each in self.outcomes)

    @property
    def measures_again(self) -> bool:
        return self.is_noisy or self.detect_changes

    def seeded(self) -> Self:
        if self.seed is not None:
            return self
        return self.model_copy(update={"seed": secrets.randbelow(2**32)})

    def updated(self, update: ProblemUpdate) -> Self:
        return validated(type(self), update.applied_to(self.model_dump()))

"""What may change on a running problem."""

from collections.abc import Collection
from typing import Any

from pydantic import Field, field_validator, model_validator

from perdure.engine.errors import InvalidInputError
from perdure.engine.model import Definition
from perdure.engine.problem.fields import (
    Bound,
    Budget,
    Cost,
    Count,
    Label,
    Noise,
    Period,
    Positive,
    Range,
    Seconds,
    Share,
    Tolerance,
    repeated,
)
from perdure.engine.problem.outcomes import MAX_OUTCOMES, OverrunShare
from perdure.engine.problem.variables import MAX_VARIABLES

# Null removes these. For any other field of the problem it changes nothing.
REMOVABLE = frozenset(
    {
        "tolerance",
        "trial_share",
        "worst_allowed",
        "evaluations_per_environment",
        "silent_after_seconds",
        "window",
        "switch_cost",
        "change_every_seconds",
    }
)
FIXED = ("name", "constraints", "direction", "seed", "late_switch", "start", "live", "context")


def _refuse_fixed(given: Any, fixed: Collection[str]) -> Any:
    if isinstance(given, dict) and (named := [each for each in given if each in fixed]):
        raise ValueError(f"{named[0]} cannot change on a running problem; create another for that")
    return given


class VariableUpdate(Definition):
    """Null removes `max_step` or `unit`."""

    name: Label
    low: Bound | None = None
    high: Bound | None = None
    max_step: Positive | None = None
    unit: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_change(cls, given: Any) -> Any:
        return _refuse_fixed(given, ("type", "step", "log", "choices"))


class OutcomeUpdate(Definition):
    """Null removes a limit, the unit or the share."""

    name: Label
    at_least: Bound | None = None
    at_most: Bound | None = None
    overrun_share: OverrunShare | None = None
    unit: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_change(cls, given: Any) -> Any:
        return _refuse_fixed(given, ("noise",))


class ProblemUpdate(Definition):
    """What is left out stays as it is. A new budget counts from the next deadline or change."""

    threshold: float | None = Field(
        default=None, description="Null removes it from a problem that has a tolerance."
    )
    tolerance: Tolerance | None = Field(default=None, description="Null removes it.")
    trial_share: Share | None = Field(default=None, description="Null removes it.")
    budget: Budget | None = None
    lease_seconds: Seconds | None = None
    noise: Noise | None = None
    variables: list[VariableUpdate] | None = Field(
        default=None, max_length=MAX_VARIABLES, description="Those to change, by `name`."
    )
    outcomes: list[OutcomeUpdate] | None = Field(
        default=None, max_length=MAX_OUTCOMES, description="Those to change, by `name`."
    )
    valid: dict[Label, Range] | None = Field(default=None, description="It is replaced whole.")
    approval: bool | None = None
    detect_changes: bool | None = None
    strategy: dict[str, Any] | str | None = Field(
        default=None, description="The options to change. The strategy itself stays."
    )
    change_every_seconds: Period | None = Field(default=None, description="Null removes it.")
    worst_allowed: float | None = Field(default=None, description="Null removes it.")
    evaluations_per_environment: Count | None = Field(default=None, description="Null removes it.")
    silent_after_seconds: Seconds | None = Field(default=None, description="Null removes it.")
    window: Count | None = Field(default=None, description="Null removes it.")
    switch_cost: Cost | None = Field(default=None, description="Null removes it.")

    @model_validator(mode="before")
    @classmethod
    def _may_change(cls, given: Any) -> Any:
        return _refuse_fixed(given, FIXED)

    @field_validator("variables", "outcomes")
    @classmethod
    def _has_distinct_names(cls, named: list[Any] | None) -> list[Any] | None:
        if twice := repeated(each.name for each in named or ()):
            raise ValueError(f"the name {twice!r} is repeated")
        return named

    def changes(self) -> dict[str, Any]:
        given = self.model_dump(exclude_unset=True)
        return {key: each for key, each in given.items() if each is not None or key in REMOVABLE}

    def applied_to(self, definition: dict[str, Any]) -> dict[str, Any]:
        changes = self.changes()
        if "threshold" in self.model_fields_set and (definition | changes)["tolerance"]:
            changes["threshold"] = self.threshold
        for key in changes.keys() & {"variables", "outcomes"}:
            by_name = {each["name"]: each for each in definition[key]}
            for index, each in enumerate(changes[key]):
                if each["name"] not in by_name:
                    known = ", ".join(map(repr, by_name)) or "none"
                    message = f"{each['name']!r} is not one of the problem's {key}: {known}."
                    raise InvalidInputError("invalid_input", message, f"{key}[{index}].name")
                by_name[each["name"]] = by_name[each["name"]] | each
            changes[key] = list(by_name.values())
        if (options := changes.get("strategy")) is not None:
            old = definition["strategy"]
            changes["strategy"] = old | ({"name": options} if isinstance(options, str) else options)
            if changes["strategy"]["name"] != old["name"]:
                message = (
                    f"The strategy {old['name']!r} cannot change on a running problem, though its "
                    "options can. Create another problem for that."
                )
                raise InvalidInputError("invalid_input", message, "strategy")
        return definition | changes

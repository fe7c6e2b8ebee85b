"""Kinds of field that several definitions share."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, model_validator

from perdure.engine.checks import whole
from perdure.engine.model import Definition

# Keeps every span and product of bounds finite.
MAX_MAGNITUDE = 1e100
MAX_COUNT = 10**9
MAX_SECONDS = 10**8
PERCENTAGE = r"^([0-9]{1,3}(\.[0-9]{1,12})?|\.[0-9]{1,12}) ?%$"

T = TypeVar("T", bound=Hashable)


def one_of(forms: str) -> WrapValidator:
    """One message for a field with several forms, in place of pydantic's one for each."""

    def check(value: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(forms) from None

    return WrapValidator(check)


def repeated(values: Iterable[T]) -> T | None:
    return next((value for value, count in Counter(values).items() if count > 1), None)


def _printable(text: str) -> str:
    """It is kept as given, spaces and all, since programs look values up by it."""
    for each in text:
        if not each.isprintable() and unicodedata.category(each) != "Zs":
            name = unicodedata.name(each, "a control character").lower()
            raise ValueError(f"it holds U+{ord(each):04X} ({name}), which does not print")
    return text


def _in_range(percentage: str) -> str:
    if not 0 < float(percentage[:-1]) <= 100:
        raise ValueError("not a share")
    return percentage


# JSON has one kind of number, so 60.0 is a whole one.
WHOLE = BeforeValidator(whole)
Bound = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Positive = Annotated[Bound, Field(gt=0)]
Cost = Annotated[Bound, Field(ge=0)]
Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]
Value = Annotated[float | str, one_of("it must be a finite number, or one of the choices")]
Noise = Annotated[
    Positive | Literal["auto"], one_of('it must be a standard deviation above 0, or "auto"')
]
Share = Annotated[float, Field(gt=0, le=1)]
Percentage = Annotated[str, Field(pattern=PERCENTAGE, examples=["2%"]), AfterValidator(_in_range)]
Tolerance = Annotated[
    Positive | Percentage,
    one_of(
        "it must be a number above 0 and up to 1e100, in the fitness's unit, "
        'or a percentage such as "2%", up to 100%'
    ),
]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT), WHOLE]
Seconds = Annotated[float, Field(gt=0, le=MAX_SECONDS)]
Period = Annotated[float, Field(ge=1, le=MAX_SECONDS)]


def _in_order(ends: list[float | None]) -> list[float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]:
        raise ValueError("the least valid value must come first, and be below the greatest")
    return ends


Range = Annotated[
    list[Bound | None],
    Field(min_length=2, max_length=2, examples=[[0, 100]]),
    AfterValidator(_in_order),
]


class Budget(Definition):
    """How long a replacement may take. The first limit to run out is the deadline."""

    evaluations: Count | None = None
    seconds: Seconds | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.evaluations is None and self.seconds is None:
            raise ValueError("a budget needs evaluations, seconds or both")
        return self

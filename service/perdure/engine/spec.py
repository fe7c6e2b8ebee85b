"""A problem's definition, under the name by which programs import it."""

from perdure.engine.problem.fields import (
    MAX_COUNT,
    MAX_MAGNITUDE,
    MAX_SECONDS,
    Bound,
    Budget,
    Count,
    Noise,
    Seconds,
)
from perdure.engine.problem.spec import (
    MAX_BATCH,
    MAX_CONSTRAINTS,
    MAX_ENVIRONMENT,
    MAX_PENDING,
    NAME_PATTERN,
    ProblemSpec,
)
from perdure.engine.problem.update import ProblemUpdate
from perdure.engine.problem.variables import MAX_VARIABLES, Constraint, Variable

__all__ = [
    "MAX_BATCH",
    "MAX_CONSTRAINTS",
    "MAX_COUNT",
    "MAX_ENVIRONMENT",
    "MAX_MAGNITUDE",
    "MAX_PENDING",
    "MAX_SECONDS",
    "MAX_VARIABLES",
    "NAME_PATTERN",
    "Bound",
    "Budget",
    "Constraint",
    "Count",
    "Noise",
    "ProblemSpec",
    "ProblemUpdate",
    "Seconds",
    "Variable",
]

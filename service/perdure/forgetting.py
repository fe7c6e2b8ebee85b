"""A request to forget measures, as the server and `LocalProblem` both check it."""

from collections.abc import Iterable, Mapping

from pydantic import Field

from perdure.engine.errors import InvalidInputError
from perdure.engine.model import Definition
from perdure.engine.problem.results import Identity, Moment
from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Evaluation


class Forget(Definition):
    evaluations: list[Identity] | None = Field(
        default=None, max_length=MAX_BATCH, fail_fast=True, description="Their ids."
    )
    before: Moment | None = Field(
        default=None,
        description="In place of ids: all measured before this time, and history that has no time.",
    )


def check_told(ids: Iterable[int], records: Mapping[int, Evaluation]) -> None:
    """The session keeps no history, so it cannot tell."""
    for number in ids:
        if number not in records or records[number].status == "pending":
            message = f"No evaluation with the id {number} is on record, so nothing was forgotten."
            raise InvalidInputError("unknown_evaluation", message, "evaluations")

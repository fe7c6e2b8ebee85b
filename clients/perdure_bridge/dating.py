"""Adds to a body the solution and the environment that it is of, unless it says so itself."""

from typing import Any

from perdure_bridge.marks import Mark
from perdure_client import InvalidInputError

DATED = frozenset({"id", "at", "history", "environment"})


def dated(route: str, body: dict[str, Any], mark: Mark | None, is_old: bool) -> dict[str, Any]:
    """A message that has just been sent is of the present environment, even if its mark lags."""
    if not mark:
        # The problem was made while the bridge was away, so only its first solution is safe.
        return {"deployment": 1} | body if is_old and _is_of_solution(route, body) else body
    if route == "tell" and is_old and isinstance(results := body.get("results"), list):
        return body | {"results": [_dated_result(each, mark) for each in results]}
    if not _is_of_solution(route, body):
        return body
    if route == "readings" and is_old and "at" not in body:
        body = {"environment": mark.environment} | body
    if route == "readings" and mark.running_since and not body.keys() & {"at", "params"}:
        body = {"running_since": mark.running_since} | body
    if body.get("deployment") is not None:
        return body
    if route == "readings" and not mark.solution:
        message = "Nothing was deployed when this was sent, so it is a reading of nothing."
        raise InvalidInputError(message, code="nothing_deployed", status=422, field="deployment")
    return body | {"deployment": mark.solution}


def _is_of_solution(route: str, body: dict[str, Any]) -> bool:
    return route == "readings" or (route == "changes" and "deployed_fitness" in body)


def _dated_result(result: object, mark: Mark) -> object:
    if isinstance(result, dict) and not result.keys() & DATED:
        return result | {"environment": mark.environment}
    return result

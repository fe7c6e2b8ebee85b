"""The step from version 2, which kept the state of a strategy's wrappers in the session's.

State that was upgraded from version 1 lacks whatever has a default.
"""

from typing import Any

from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.state.version_1 import rename


def upgrade(document: Any, regions: list[Any], spec: ProblemSpec) -> None:
    session = document["session"]
    retries = session.get("retries", {})
    rename(retries, {"is_in_spell": "has_fallback"})
    rename(session.get("approval", {}), {"fates": "endings"})
    rename(session["deployment"]["solution"] or {}, {"excuse": "why_kept"})
    is_operated = retries.pop("is_operated", False)
    if spec.strategy.name == "paper":
        document["strategy"]["is_operated"] = is_operated
    document["wrappers"] = _take_wrappers(session["search"]) if "search" in session else {}


def _take_wrappers(search: Any) -> dict[str, Any]:
    spreads = {"score": search.pop("score_spread"), "outcomes": search.pop("outcome_spreads")}
    wrappers = {"limited": spreads}
    if assistant := search.pop("assistant"):
        search["known"] += assistant.pop("knowledge")["known"]
        rename(assistant, {"core": "model"})
        wrappers["assisted"] = assistant
    return wrappers

"""The step from version 2, which kept the state of a strategy's wrappers in the session's,
and did not know where a live plant was.

State that was upgraded from version 1 lacks whatever has a default.
"""

from typing import Any

import numpy as np

from perdure.engine.problem.space import Space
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
    if proposal := session.get("approval", {}).get("proposal"):
        environment = session["environments"]["current"]["number"]
        proposal |= {"environment": environment, "solution_score": None}
    if spec.live:
        session["running"] = _running(session, document["strategy"]["memory"]["entries"], spec)
        if announced := session["recorder"]["announced"]:
            announced["running"] = session["running"]["values"]
    if spec.strategy.name == "cautious":
        for entry in document["strategy"]["memory"]["entries"]:
            entry["is_history"] = entry["is_dated"] = entry["at"] is not None
    document["wrappers"] = _take_wrappers(session["search"]) if "search" in session else {}


def _running(session: Any, entries: list[Any], spec: ProblemSpec) -> Any:
    """The candidate that is out; in a recovery, the last point measured; or else the solution."""
    record, standing = (session["deployment"][key] for key in ("solution", "standing"))
    record, began = record["record"], session["environments"]["current"]["started_at"]
    found = {
        "values": record["values"],
        "since": max(record["at"], began),
        "solution": record["id"],
    }
    if out := [each for each in session["candidates"]["batches"] if each["leases"]]:
        batch = max(out, key=lambda each: each["leases"][0])
        found |= {"candidate": batch["first_id"], "held_until": batch["leases"][0]}
        found["values"] = batch["values"][0]
    elif standing["status"] == "recovering" and "proposed" not in standing["modes"] and entries:
        space = Space(spec)
        last = space.decode(np.array([entries[-1]["point"]]))[0].tolist()
        found["values"] = record["values"] if space.is_same(last, record["values"]) else last
    is_home = found["values"] == record["values"]
    return found | {"why": "stay" if is_home else "trial", "last": found["values"]}


def _take_wrappers(search: Any) -> dict[str, Any]:
    spreads = {"score": search.pop("score_spread"), "outcomes": search.pop("outcome_spreads")}
    wrappers = {"limited": spreads}
    if assistant := search.pop("assistant"):
        search["known"] += assistant.pop("knowledge")["known"]
        rename(assistant, {"core": "model"})
        wrappers["assisted"] = assistant
    return wrappers

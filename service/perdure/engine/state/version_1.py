"""The step from version 1, which kept the whole session in one flat object."""

from typing import Any

from perdure.engine.problem.spec import ProblemSpec


def upgrade(document: Any, regions: list[Any], spec: ProblemSpec) -> None:
    document["session"] = _by_part(document["session"])


def _by_part(old: Any) -> Any:
    for batch in old["ledger"]["batches"]:
        _name_role(batch)
    for finalist in old["finalists"]:
        finalist["is_done"] = finalist.pop("is_out")
    modes = {
        "overdue": old["overdue"],
        "concluding": old["in_finals"],
        "doubted": old["doubt"] and old["doubt"].pop("is_news"),
    }
    standing = {"status": old["status"], "modes": [mode for mode, is_on in modes.items() if is_on]}
    return {
        "environments": {
            "current": old["environment"],
            "next_change_at": old["next_change_at"],
            "best": old["best"],
        },
        "candidates": old["ledger"],
        "countdown": {"deadline": old["deadline"]},
        "deployment": {"standing": standing, "solution": old["solution"]},
        "evidence": {key: old[key] for key in ("noise", "doubt", "finalists")},
        "detection": {key: old[key] for key in ("sentinels", "probed_at")},
        "quota": {"offered": old["offered"], "is_check_deferred": old["check_deferred"]},
        "recorder": {"evaluations": old["evaluations"]},
        "frame": old["frame"],
    }


def _name_role(batch: Any) -> None:
    """An owner above 0 was a region, 0 was nobody, and one below 0 was a deployment's id."""
    owner = batch["owners"][0]
    batch["deployment"] = -owner if owner < 0 else None
    if owner > 0:
        batch["role"] = "proposed"
    else:
        roles = {"deployed": "check", "search": "finalist", "archive": "probe"}
        batch["role"], batch["owners"] = roles[batch["purpose"]], []

"""The step from version 1, which kept the whole session in one flat object."""

from typing import Any

from perdure.engine.problem.spec import ProblemSpec

# `survival`'s keys, by their old names.
DYNAMICS = {"squared_rises": "squared_height_changes", "height_spread": "squared_height_deviations"}
SUMMIT = {
    "error": "position_error",
    "gain": "step_factor",
    "is_settled": "is_tracked",
    "steps": "stencils",
    "is_probed": "has_tested_reach",
    "fix": "last_sighting",
    "has_leapt": "skipped_last_move",
    "squared_rises": "squared_height_changes",
    "carried_score": "score_after_change",
    "felt_shifts": "shifts_from_loss",
    "ahead": "lead_point",
    "ahead_score": "lead_score",
    "lead": "lead_distance",
    "is_led": "has_tried_lead",
    "expected": "expected_survival",
    "value": "age_sum",
    "hope": "optimistic_age_sum",
    "promise": "optimistic_next_age_sum",
}


def upgrade(document: Any, regions: list[Any], spec: ProblemSpec) -> None:
    document["session"] = _by_part(document["session"])
    if spec.strategy.name == "survival":
        _upgrade_survival(document["strategy"], regions)


def rename(data: Any, names: dict[str, str]) -> None:
    for old, new in names.items():
        if old in data:
            data[new] = data.pop(old)


def _upgrade_survival(core: Any, summits: list[Any]) -> None:
    rename(core, {"pace": "spending"})
    rename(core["spending"], {"usual": "mean_per_environment"})
    rename(core["dynamics"], DYNAMICS)
    for summit in summits:
        rename(summit, SUMMIT)
        rename(summit["last_sighting"] or {}, {"error": "position_error"})


def _by_part(old: Any) -> Any:
    for batch in old["ledger"]["batches"]:
        _name_role(batch)
    for finalist in old["finalists"]:
        rename(finalist, {"is_out": "is_done"})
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
        "frame": old["frame"] and old["frame"] | {"is_stretched": True},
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

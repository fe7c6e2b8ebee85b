"""Stored state of earlier versions, caught in mid-work, and the rules for upgrades."""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from perdure.engine.errors import UnreadableStateError
from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.engine.state.shape import SessionState
from perdure.engine.state.upgrades import STATE_VERSION
from perdure.engine.strategies import STRATEGIES, WRAPPERS
from support.plants import MAX_STEP, Plant
from support.problems import spec
from support.releases import assert_holds

FOLDER = Path(__file__).parent


def stored(case, version):
    return json.loads((FOLDER / f"states-{version}.json").read_text())[case]


def restored(case, version=1):
    saved = stored(case, version)
    pieces = {key: json.dumps(each) for key, each in saved.get("pieces", {}).items()}
    regions = {int(number): json.dumps(each) for number, each in saved["regions"].items()}
    definition = ProblemSpec.model_validate(saved["spec"])
    session = Session.restore(definition, json.dumps(saved["core"]), regions, pieces)
    assert_holds(session.deployment(), saved["deployment"])
    return session, saved["now"]


@pytest.mark.parametrize("mode", ["overdue", "concluding", "doubted"])
def test_a_mode_is_kept(mode):
    session, _ = restored(mode)
    assert mode in session.state.deployment.standing.modes


@pytest.mark.parametrize("role", ["check", "finalist", "probe"])
def test_a_point_that_is_being_measured_again_keeps_its_role(role):
    session, now = restored(role)
    batch = next(each for each in session.state.candidates.batches if each.role == role)
    assert batch.deployment == (session.state.solution.record.id if role == "check" else None)
    assert session.tell([(batch.first_id, 7.0)], now, {}) == ["accepted"]


def test_a_deferred_check_still_gives_way():
    session, now = restored("deferred")
    assert session.state.quota.is_check_deferred
    assert session.ask(1, now).ids


@pytest.mark.parametrize("case", ["trial-out", "between-trials", "after-a-change"])
def test_a_live_plant_in_mid_trial_is_found_where_it_was_and_walked_on(case):
    (session, now), plant = restored(case, 2), Plant()
    plant.best, plant.at = 68 + 50j, session.space.params(stored(case, 2)["at"])
    assert session.deployment()["running"]["params"] == plant.at
    assert session.take_reading(Result(None, plant.measure()), now) == "stale"
    while (answer := session.step(Result(None, plant.measure()), now))["why"] != "stay":
        plant.move(answer["params"])
    solution = answer["deployment"]["solution"]
    assert solution["fitness"] == plant.worth(solution["params"]) >= 90
    assert plant.longest_move <= MAX_STEP


def test_a_model_that_was_leading_a_search_keeps_what_it_knew():
    (session, now), saved = restored("assisted", 2), stored("assisted", 2)
    wrappers, before = json.loads(session.dump().core)["wrappers"], saved["core"]["session"]
    assert_holds(wrappers["assisted"]["model"], before["search"]["assistant"]["core"])
    assert wrappers["limited"]["score"] == before["search"]["score_spread"]
    result = Result(saved["out"], 94.0, outcomes={"x": 60.0})
    assert session.take([result], now, {}).statuses == ["accepted"]
    session.decide(now)
    assert list(session.deployment()["solution"]["params"].values()) == saved["at"]


def test_an_upgraded_session_is_saved_in_the_current_version():
    session, _ = restored("doubted")
    assert json.loads(session.dump().core)["version"] == STATE_VERSION
    assert Session.restore(session.spec, *session.dump()).dump() == session.dump()


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda core: core.update(version=STATE_VERSION + 1), "newer release"),
        (lambda core: core.update(version="2"), "its version is '2'"),
        (lambda core: core.update(version=1), "not of version 1"),
        (lambda core: core["session"]["quota"].update(spare=1), "quota.spare"),
        (lambda core: core["strategy"].update(spare=1), "spare"),
    ],
)
def test_state_that_is_not_understood_whole_is_refused(alter, cause):
    session = Session.start(ProblemSpec.model_validate(spec()), 0.0)
    core = json.loads(session.dump().core)
    alter(core)
    with pytest.raises(UnreadableStateError, match=cause):
        Session.restore(session.spec, json.dumps(core), {})


def stored_fields(kind):
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        for each in fields(kind):
            yield f"{kind.__name__}.{each.name}"
            yield from stored_fields(hints[each.name])
    for inner in get_args(kind):
        yield from stored_fields(inner)


def all_stored_fields():
    strategies = (*STRATEGIES.values(), *WRAPPERS.values())
    kinds = [kind for each in strategies for kind in (each.core_type, each.region_type)]
    return sorted({name for kind in (SessionState, *kinds) for name in stored_fields(kind)})


def test_the_stored_shape_changes_only_with_the_version():
    """If this fails, add an upgrade step, and list the fields in a file for the new version."""
    assert all_stored_fields() == (FOLDER / f"fields-{STATE_VERSION}.txt").read_text().split()

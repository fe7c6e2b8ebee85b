"""Any order of pauses, proposals and changes of plan keeps the operator's promises."""

from collections import Counter

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from perdure.engine.errors import ConflictError
from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec, ProblemUpdate
from support.machines import RANDOMS, run
from support.problems import hills, spec

BUDGET, SECONDS = 12, 30
BOUNDS = [(0, 10), (0, 10), (1.5, 3), (5, 12), (2.5, 2.5), (-1000, 1000), (2.2, 2.2001)]
SETTINGS = {
    "survival": {"strategy": "survival", "change_every_seconds": 100},
    "paper": {"strategy": "paper", "start": {"x": 2.2, "y": 2.0}},
    "noisy": {"noise": 0.2, "detect_changes": True},
    "tied": {"constraints": [{"weights": {"x": 0.001, "y": 1}, "at_most": 4}]},
    "stepped": {
        "variables": [
            {"name": "x", "low": 0, "high": 10, "step": 0.5},
            {"name": "y", "choices": [2, -3, 0]},
        ],
        "budget": {"evaluations": 150, "seconds": SECONDS},
    },
    "live": {"live": True, "start": {"x": 2.2, "y": 2.0}},
    "window": {"window": 2},
    "costly": {"switch_cost": 0.1, "noise": 0.05},
}
SLOW = ("survival", "tied", "noisy", "window", "costly")


class OperatedPlant(RuleBasedStateMachine):
    """A twin of the session is saved, as the store saves it, and reloaded after every call."""

    def __init__(self, fields, seen):
        super().__init__()
        self.fields, self.seen, self.was_excluded = fields, seen, False
        self.now, self.out, self.rejected, self.pieces = 0.0, {}, [], {}

    @initialize(approval=st.sampled_from([True, True, False]), seed=st.integers(0, 9))
    def start(self, approval, seed):
        definition = spec(
            budget={"evaluations": BUDGET, "seconds": SECONDS},
            threshold=6,
            outcomes=[{"name": "pressure", "at_most": 12}] * (seed % 2),
            approval=approval,
            silent_after_seconds=50,
            seed=seed,
        )
        definition = ProblemSpec.model_validate(definition | self.fields)
        self.session, self.twin = (Session.start(definition, self.now) for _ in range(2))
        self.last = self.session.deployment()

    @property
    def has_terms(self):
        return bool(self.session.spec.window or self.session.spec.switch_cost)

    def is_within(self, params):
        x = self.session.spec.variables[0]
        return x.low <= params["x"] <= x.high

    def call(self, method, *args):
        answer = getattr(self.session, method)(*args)
        getattr(self.twin, method)(*args)
        core, regions, changed = self.twin.dump_changes()
        self.pieces = {key: each for key, each in (self.pieces | changed).items() if each}
        self.twin = Session.restore(self.session.spec, core, regions, self.pieces)
        assert self.twin.dump() == self.session.dump()
        before, self.last = self.last, self.session.deployment()
        self.check_standing(self.last)
        self.check_step(before, self.last, method)
        self.seen.update(each.action for each in self.session.drain().actions)
        return answer

    def check_standing(self, view):
        solution, proposal = view["solution"], view["proposal"]
        assert (solution is None) == (view["status"] == "searching")
        if view["paused"] or proposal:
            assert view["deadline"] is None
        elif view["status"] == "recovering":
            assert view["deadline"], "no decision is due"
        assert not (view["paused"] and view["silent"])
        if solution and not self.is_within(solution["params"]):
            self.seen["excluded"] += 1
            self.was_excluded = True
            assert view["status"] in ("recovering", "degraded")
        if proposal:
            assert self.session.spec.approval
            assert self.has_terms or view["status"] not in ("holding", "checking")
            assert self.is_within(proposal["params"])
            assert proposal["params"] not in self.rejected
            assert proposal["fitness"] >= view["threshold"] or not proposal["is_acceptable"]

    def check_step(self, before, view, method):
        old, new = ((each["solution"] or {}).get("id") for each in (before, view))
        if new != old:
            assert self.is_within(view["solution"]["params"])
            if self.session.spec.approval:
                assert method in ("accept", "override"), "it was deployed unapproved"
            kept = before["solution"]
            if (
                kept
                and method not in ("override", "update")
                and not self.session.spec.outcomes
                and not self.was_excluded
            ):
                age = view["environment"] - kept["deployed_in"]
                assert age >= (self.session.spec.window or 0), "its window was cut short"
        if before["paused"] and method in ("ask", "take", "read", "advance", "decide"):
            assert view == before, "something happened during a pause"
        if view["proposal"] and before["proposal"]:
            old, new = before["proposal"], view["proposal"]
            assert (old["id"] == new["id"]) == (old["params"] == new["params"])
            is_changed = view["environment"] != before["environment"]
            assert self.session.spec.live or not is_changed or old["at"] != new["at"]

    def measure(self, params, random):
        fitness = hills(params, self.last["environment"])
        fitness += random.gauss(0, self.session.spec.noise or 0)
        return fitness, {each.name: params["y"] + 9.5 for each in self.session.spec.outcomes}

    @rule(count=st.integers(1, 8))
    def ask(self, count):
        offer = self.call("ask", count, self.now)
        assert not (offer.ids and self.last["paused"])
        for each in self.session.candidates(offer):
            assert self.is_within(each["params"])
            assert each["purpose"] != "search" or not (
                self.session.spec.live and self.last["proposal"]
            )
            self.out[each["id"]] = each["params"]
        is_due = self.last["status"] == "recovering" and self.last["deadline"]
        assert offer.ids or self.session.open_ids or not is_due, "the recovery stalled"

    @rule(random=RANDOMS, rounds=st.integers(1, 8), accepts=st.sampled_from([None, True, False]))
    def work(self, random, rounds, accepts):
        for _ in range(rounds):
            self.ask(6)
            results = []
            for number, params in self.out.items():
                fitness, outcomes = self.measure(params, random)
                results.append(Result(number, fitness, outcomes=outcomes))
            self.out = {}
            self.call("take", results, self.now, {})
        if self.last["proposal"] and accepts is not None:
            self.answer(accepts)

    @precondition(lambda self: self.last["solution"])
    @rule(random=RANDOMS, is_shut_down=st.booleans())
    def read(self, random, is_shut_down):
        for _ in range(3):
            fitness, outcomes = self.measure(self.last["solution"]["params"], random)
            is_paused = self.last["paused"]
            status = self.call("read", None, fitness * (not is_shut_down), self.now, outcomes)
            assert status == "stale" or not is_paused

    @rule(pauses=st.sampled_from([False, False, True]))
    def pause_or_resume(self, pauses):
        before = self.last
        self.call("pause" if pauses else "resume", self.now)
        assert self.last["paused"] == pauses
        assert self.last["environment"] == before["environment"] + (before["paused"] and not pauses)

    @precondition(lambda self: self.last["proposal"])
    @rule(accepts=st.booleans())
    def answer(self, accepts):
        proposal, solution = self.last["proposal"], self.last["solution"]
        self.call("accept" if accepts else "reject", proposal["id"], self.now)
        if accepts:
            assert self.last["solution"]["params"] == proposal["params"]
            good = (
                "holding"
                if self.last["solution"]["measured_in"] == self.last["environment"]
                else "checking"
            )
            assert self.last["status"] == (good if proposal["is_acceptable"] else "degraded")
        else:
            self.rejected.append(proposal["params"])
            assert (self.last["solution"] or {}).get("id") == (solution or {}).get("id")
        with pytest.raises(ConflictError):
            self.session.accept(proposal["id"], self.now)

    def update(self, **changes):
        self.call("update", ProblemUpdate.model_validate(changes), self.now)

    @rule(bounds=st.sampled_from(BOUNDS))
    def change_bounds(self, bounds):
        def places():
            return {
                e["id"]: e["params"] for e in self.session.regions() if e["fitness"] is not None
            }

        before, environment = places(), self.last["environment"]
        self.update(variables=[{"name": "x", "low": bounds[0], "high": bounds[1]}])
        assert self.last["environment"] == environment or self.last["status"] == "recovering"
        for number, params in places().items():
            self.seen["carried"] += 1
            assert params == pytest.approx(before[number], abs=1e-5)

    @rule(threshold=st.sampled_from([3, 6, 9.5]), limit=st.sampled_from([11.4, 12]))
    def change_what_is_acceptable(self, threshold, limit):
        outcomes = [{"name": e.name, "at_most": limit} for e in self.session.spec.outcomes]
        self.update(threshold=threshold, outcomes=outcomes)

    @rule(approval=st.sampled_from([True, True, False]))
    def change_approval(self, approval):
        self.update(approval=approval)
        if "window" in self.fields:
            self.update(window=2 if approval else None, switch_cost=None if approval else 0.1)

    @rule(what=st.sampled_from(["change", "decide", "override", "release"]))
    def interfere(self, what):
        own = {"x": self.session.spec.variables[0].low, "y": 2}
        given = {"override": [own], "release": [list(self.out)]}.get(what, [])
        self.call(what, *given, self.now)

    @rule(seconds=st.sampled_from([1, SECONDS, 300]))
    def wait(self, seconds):
        self.now += seconds
        self.call("advance", self.now)


@pytest.mark.parametrize(
    "setting", [pytest.param(each, marks=[pytest.mark.slow] * (each in SLOW)) for each in SETTINGS]
)
@pytest.mark.filterwarnings("error")
def test_an_operated_session_keeps_its_promises(setting):
    seen = Counter()
    for number in range(20):
        run(lambda: OperatedPlant(SETTINGS[setting], seen), 12, number)
        is_answered = seen["accepted"] + seen["rejected"]
        if is_answered and seen.keys() >= {
            "paused",
            "proposed",
            "withdrawn",
            "updated",
            "excluded",
        }:
            return
    pytest.fail(f"The stories are too tame: {seen}")

"""In any order of calls, each measure is credited to its setting, and no move is too long."""

from collections import Counter

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec, ProblemUpdate
from support.machines import RANDOMS, run
from support.plants import MAX_STEP, START, THRESHOLD, apart, definition

SECONDS, DEVIATION, LIMIT = 400, 0.2, 70
SETTINGS = {
    "exact": {},
    "approval": {"approval": True, "change_every_seconds": 300},
    "noise": {"noise": DEVIATION, "outcomes": [{"name": "x", "at_most": LIMIT}]},
    "capped": {"evaluations_per_environment": 4, "switch_cost": 1},
    "tolerance": {"threshold": None, "tolerance": 1, "outcomes": [{"name": "x", "at_most": LIMIT}]},
    "tolerance, approval": {"tolerance": "1%", "approval": True, "noise": DEVIATION},
    "tolerance, rationed": {"tolerance": 1, "trial_share": 0.4, "change_every_seconds": 300},
    "stepped": {
        "variables": [
            {"name": name, "low": 0, "high": 100, "type": "int", "max_step": MAX_STEP}
            for name in "xy"
        ],
        "constraints": [{"weights": {"x": 1, "y": -1}, "at_most": 25}],
    },
}


class LivePlant(RuleBasedStateMachine):
    """A twin of the session is saved and reloaded after every call.

    The plant moves when an answer says so. A user of ask and tell also makes the last move.
    """

    def __init__(self, fields, seen):
        super().__init__()
        self.fields, self.seen = fields, seen
        self.now, self.best, self.at = 0.0, 50 + 50j, START
        self.records, self.out, self.truths = {}, None, []

    @initialize(seed=st.integers(0, 9), late_switch=st.booleans(), random=RANDOMS)
    def start(self, seed, late_switch, random):
        budget = {"evaluations": 8, "seconds": SECONDS}
        given = definition(seed=seed, late_switch=late_switch, budget=budget, **self.fields)
        self.session = Session.start(ProblemSpec.model_validate(given), self.now)
        self.twin = Session.restore(self.session.spec, *self.session.dump())
        self.last, self.random = self.session.deployment(), random
        self.announced = START

    def call(self, method, *args):
        answer = getattr(self.session, method)(*args)
        getattr(self.twin, method)(*args)
        snapshot = self.twin.dump()
        assert snapshot == self.session.dump()
        self.twin = Session.restore(self.session.spec, *snapshot)
        self.last, journal = self.session.deployment(), self.session.drain()
        self.records |= {each.id: each for each in journal.offered + journal.evaluations}
        for each in journal.evaluations:
            assert each.values in (None, list(self.at.values())), "another setting was credited"
        for each in journal.events:
            self.seen[each.event] += 1
            if each.event == "running":
                self.announced = each.deployment["running"]["params"]
        self.check(self.last)
        self.follow(self.last["running"])
        return answer

    def check(self, view):
        solution = view["solution"]
        assert view["running"]["params"] == self.announced, "a move was no event"
        # With a tolerance a model is the judge, and a new solution has the fitness that it expects.
        is_measured = not self.session.spec.tolerance
        if solution["fitness"] is not None and is_measured and not self.session.spec.noise:
            assert (solution["params"], solution["fitness"]) in self.truths
        if view["status"] == "holding" and is_measured:
            assert solution["fitness"] >= THRESHOLD
            assert solution["measured_in"] == view["environment"]
            assert solution["outcomes"].get("x", LIMIT) <= LIMIT
        if view["status"] == "recovering" and not (view["paused"] or view["proposal"]):
            assert self.session.state.deadline.at > self.now, "the decision is late"

    def follow(self, running):
        if self.session.state.running.whereabouts == "expected":
            self.at = running["params"]

    def move(self, params, is_users=False):
        assert is_users or apart(self.at, params) <= MAX_STEP + 1e-9, (
            f"a move passed max_step: {self.at} to {params}"
        )
        assert self.session.space.values(params)
        self.at = params

    def measured(self, number=None, **more):
        fitness = 95 - 0.03 * abs(complex(*self.at.values()) - self.best) ** 2
        self.truths.append((self.at, fitness))
        fitness += self.random.gauss(0, self.session.spec.noise or 0)
        outcomes = {each.name: self.at["x"] for each in self.session.spec.outcomes}
        is_failed = more.pop("may_fail", True) and self.random.random() < 0.05
        return Result(number, None if is_failed else fitness, outcomes=outcomes, **more)

    @rule(times=st.integers(1, 8), names_params=st.booleans())
    def step(self, times, names_params):
        for _ in range(times):
            self.wait(20)
            result = self.measured(params=self.at if names_params else None)
            answer, self.out = self.call("step", result, self.now), None
            self.seen[answer["why"]] += 1
            self.move(answer["params"])
            if answer["why"] == "stay":
                assert answer["params"] == self.last["solution"]["params"]
            assert answer["why"] != "trial" or not (self.last["paused"] or self.last["proposal"])

    @rule(x=st.sampled_from([31, 50, 66]), y=st.sampled_from([44, 63]))
    def move_by_hand(self, x, y):
        self.at = {"x": x, "y": y}
        self.step(1, names_params=True)

    @rule()
    def ask(self):
        before = self.last["running"]["params"]
        for each in self.session.candidates(self.call("ask", 3, self.now)):
            is_solution = each["params"] == self.last["solution"]["params"]
            if each["purpose"] == "deployed":
                assert each["params"] == self.at, "a check of the solution needed a move"
            self.move(each["params"], is_users=is_solution and before == each["params"])
            self.out = each["id"]

    @precondition(lambda self: self.out)
    @rule()
    def tell(self):
        number, self.out = self.out, None
        if self.records[number].values == list(self.at.values()):
            self.call("take", [self.measured(number)], self.now, self.records)

    @rule(rounds=st.integers(1, 6))
    def work(self, rounds):
        for _ in range(rounds):
            self.ask()
            if self.out:
                self.tell()

    @rule(names_params=st.booleans())
    def read(self, names_params):
        if self.session.state.running.whereabouts == "presumed":  # the user has deployed it
            self.at = self.last["running"]["params"]
        result = self.measured(params=self.at if names_params else None, may_fail=False)
        self.call("take_reading", result, self.now)

    @rule(is_announced=st.booleans())
    def drift(self, is_announced):
        self.best = 50 + 50j + 18 * 1j ** self.random.uniform(0, 4)
        if is_announced:
            self.call("change", self.now)

    @rule(pauses=st.sampled_from([False, False, True]))
    def pause_or_resume(self, pauses):
        self.call("pause" if pauses else "resume", self.now)

    @precondition(lambda self: self.last["proposal"])
    @rule(accepts=st.booleans())
    def answer(self, accepts):
        self.call("accept" if accepts else "reject", self.last["proposal"]["id"], self.now)

    @rule(what=st.sampled_from(["decide", "override", "options"]))
    def interfere(self, what):
        if what == "options":
            self.call("update", ProblemUpdate(strategy={"crossing": "safe"}), self.now)
        else:
            self.call(what, *[{"x": 58, "y": 39}] * (what == "override"), self.now)

    @rule(seconds=st.sampled_from([1, 61, SECONDS]))
    def wait(self, seconds):
        self.now += seconds
        self.call("advance", self.now)


@pytest.mark.parametrize(
    "setting", [pytest.param(e, marks=[pytest.mark.slow] * (e != "exact")) for e in SETTINGS]
)
@pytest.mark.filterwarnings("error")
def test_a_live_session_knows_where_its_plant_is(setting):
    seen = Counter()
    run(lambda: LivePlant(SETTINGS[setting], seen), 8)
    assert seen.keys() >= {"stay", "trial", "switch", "return", "paused", "deployment"}

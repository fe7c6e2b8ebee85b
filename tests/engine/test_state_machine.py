"""Any order of calls, results and waits keeps the session's promises, with noise or without."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec, ProblemUpdate
from support.machines import RANDOMS, run
from support.problems import every_strategy, hills, spec

BUDGET, SECONDS, LEASE, DEVIATION = 25, 30, 10, 0.2
ODD_RESULTS = [1e308, -1e308, 0.0, 1e-300, 9.0]
DUE = ("searching", "recovering")
LIMIT = 12


class Plant(RuleBasedStateMachine):
    """Keeps its own account, and a twin session that is saved and reloaded after every call."""

    def __init__(self, strategy, noise, **fields):
        super().__init__()
        self.fields = fields
        self.strategy, self.noise, self.threshold = strategy, noise, 8
        self.now, self.environment = 0.0, 1
        self.asked, self.told = {}, set()  # id: (environment, params)
        self.measures = []  # of this environment: (params, fitness)
        self.due_since, self.spent = None, 0
        self.budget = self.running_budget = BUDGET

    @initialize(late_switch=st.booleans(), seed=st.integers(0, 9))
    def start(self, late_switch, seed):
        definition = (
            spec(
                strategy=self.strategy,
                noise=self.noise,
                budget={"evaluations": BUDGET, "seconds": SECONDS},
                lease_seconds=LEASE,
                late_switch=late_switch,
                seed=seed,
            )
            | self.fields
        )
        self.session = Session.start(ProblemSpec.model_validate(definition), self.now)
        self.twin = Session.restore(self.session.spec, *self.session.dump())
        self.last = self.session.deployment()

    def call(self, method, *args):
        answer = getattr(self.session, method)(*args)
        getattr(self.twin, method)(*args)
        snapshot = self.twin.dump()
        assert snapshot == self.session.dump()
        self.twin = Session.restore(self.session.spec, *snapshot)
        view = self.session.deployment()
        if view["environment"] != self.environment:
            self.check_unannounced_change(view)
        if method != "override":
            self.check_switch(view)
        self.check_status(view)
        self.check_deadline(view, method)
        self.last = view
        return answer

    def begin_environment(self):
        self.environment, self.measures, self.spent = self.environment + 1, [], 0
        self.running_budget = self.budget

    def scores(self, params):
        return [fitness for point, fitness in self.measures if point == params]

    def check_unannounced_change(self, view):
        """Only the failure of a solution that held shows one."""
        assert view["environment"] == self.environment + 1
        assert view["status"] == "recovering"
        assert self.last["solution"]["measured_in"] == self.environment
        assert self.last["solution"]["fitness"] >= self.threshold
        self.check_failure(view["solution"]["params"])
        last = self.measures[-1:]
        self.begin_environment()
        self.measures = last

    def check_failure(self, params):
        low = [each for each in self.scores(params) if each < self.threshold]
        assert len(low) >= (2 if self.noise else 1), "one noisy measure failed a solution"

    def check_switch(self, view):
        old, new = self.last["solution"], view["solution"]
        if not new or (old and new["id"] == old["id"]):
            return
        assert self.last["status"] not in ("holding", "checking"), "a holding solution was replaced"
        scores = self.scores(new["params"])
        if self.noise and self.strategy == "cautious":
            assert scores, "a point that was not measured was deployed"
        elif self.noise:
            assert len(scores) > 1, "a point that was measured once was deployed"
            assert min(scores) <= new["fitness"] <= max(scores), "a stale fitness decided"
        else:
            assert new["fitness"] in scores, "a stale fitness decided"

    def check_status(self, view):
        solution = view["solution"]
        assert (solution is None) == (view["status"] == "searching")
        if view["status"] == "holding":
            assert solution["fitness"] >= self.threshold
            assert solution["measured_in"] == self.environment

    def check_deadline(self, view, method):
        if view["status"] not in DUE:
            assert view["deadline"] is None
            self.due_since = None
            return
        if view["status"] == "recovering" and self.last["status"] != "recovering":
            self.due_since, self.running_budget = self.now, self.budget
            # The measure that failed it counts, unless it was one more reading in a doubt.
            self.spent = int(method == "take" or (method == "read" and not self.noise))
        # With nothing to deploy, the first decision waits; under noise, for a second measure.
        is_possible = view["solution"] or (self.measures and not self.noise)
        if self.due_since is not None and is_possible:
            assert self.now < self.due_since + SECONDS, "the decision is late"
            assert self.spent < self.running_budget, "the decision is late"

    @rule(count=st.integers(1, 12))
    def ask(self, count):
        if self.last["status"] == "searching" and not self.asked:
            self.due_since, self.running_budget = self.now, self.budget
        offer = self.call("ask", count, self.now)
        assert offer.ids or self.pending() or self.may_rest(), "the session stalled"
        assert len(set(offer.ids)) == len(offer.ids) <= count
        for each in self.session.candidates(offer):
            assert 0 <= each["params"]["x"] <= 10
            assert -5 <= each["params"]["y"] <= 5
            assert each["id"] not in self.told
            self.asked[each["id"]] = (self.environment, each["params"])

    def may_rest(self):
        return False

    def pending(self):
        return [
            n for n, (e, _) in self.asked.items() if e == self.environment and n not in self.told
        ]

    def measure(self, params, random):
        return hills(params, self.environment) + (random.gauss(0, DEVIATION) if self.noise else 0)

    def outcomes(self, params, is_reading=False):
        """To go with a fitness. There are no params if the result will not count."""
        return

    def tell(self, number, fitness):
        is_pending, outcomes = number in self.pending(), None
        self.told.add(number)
        if is_pending:
            self.spent += 1
            if fitness is not None:
                self.measures.append((self.asked[number][1], fitness))
        if fitness is not None:
            outcomes = self.outcomes(self.asked[number][1] if is_pending else None)
        result = Result(number, fitness, outcomes=outcomes)
        (status,) = self.call("take", [result], self.now, {}).statuses
        assert (status == "accepted") == is_pending

    @rule(random=RANDOMS, rounds=st.integers(1, 6))
    def work(self, random, rounds):
        for _ in range(rounds):
            self.ask(8)
            for number in random.sample(self.pending(), len(self.pending())):
                self.tell(number, self.measure(self.asked[number][1], random))

    @precondition(lambda self: self.asked)
    @rule(back=st.integers(1, 12), fitness=st.sampled_from([None, *ODD_RESULTS]))
    def tell_oddly(self, back, fitness):
        self.tell(list(self.asked)[-back:][0], fitness)

    @precondition(lambda self: self.last["solution"])
    @rule(random=RANDOMS, odd=st.sampled_from([None, None, *ODD_RESULTS]), times=st.integers(1, 4))
    def read(self, random, odd, times):
        for _ in range(times):
            params = self.last["solution"]["params"]
            fitness = self.measure(params, random) if odd is None else odd
            self.measures.append((params, fitness))
            outcomes = self.outcomes(params, is_reading=True)
            assert self.call("read", None, fitness, self.now, outcomes) == "accepted"

    @precondition(lambda self: self.last["solution"] and self.last["solution"]["id"] > 1)
    @rule()
    def read_an_earlier_deployment(self):
        before = self.last
        assert self.call("read", 1, 0.0, self.now) == "stale"
        assert self.last == before

    @rule(x=st.sampled_from([2.2, 8.0]), y=st.sampled_from([2.0, -2.8]))
    def override(self, x, y):
        self.call("override", {"x": x, "y": y}, self.now)
        assert (self.last["status"], self.last["solution"]["params"]) == (
            "checking",
            {"x": x, "y": y},
        )

    @rule(threshold=st.sampled_from([5, 8, 9.5]))
    def update_threshold(self, threshold):
        self.threshold = threshold
        self.call("update", ProblemUpdate(threshold=threshold), self.now)

    @rule(evaluations=st.sampled_from([12, BUDGET]))
    def update_budget(self, evaluations):
        before, self.budget = self.last["deadline"], evaluations
        update = {"budget": {"evaluations": evaluations, "seconds": SECONDS}}
        self.call("update", ProblemUpdate.model_validate(update), self.now)
        assert self.last["deadline"] == before, "a running deadline moved"

    @rule()
    def change(self):
        self.begin_environment()
        assert self.call("change", self.now) == self.environment

    @rule(seconds=st.sampled_from([1, LEASE, SECONDS]))
    def wait(self, seconds):
        self.now += seconds
        self.call("advance", self.now)

    @invariant()
    def robustness_is_bounded_by_the_changes_seen(self):
        for region in self.session.regions():
            assert region["robustness"] <= len(region["archive"]) < self.environment


class LimitedPlant(Plant):
    """Its pressure passes the limit on each summit. Sensors may leave it out, or see a surge."""

    def __init__(self, strategy, noise, **fields):
        outcomes = [{"name": "pressure", "at_most": LIMIT, "noise": noise}]
        super().__init__(strategy, noise, outcomes=outcomes, **fields)
        self.pressures = {}  # of this environment: the last at each point
        self.surges = []

    @initialize(random=RANDOMS)
    def seed_the_sensors(self, random):
        self.random = random

    @rule(surges=st.lists(st.sampled_from([0.3, 5, 1e308, -1e308]), min_size=1, max_size=3))
    def surge(self, surges):
        self.surges = surges

    @precondition(lambda self: self.measures)
    @rule(is_fittest=st.booleans(), fitness=st.sampled_from([7.0, 9.9]))
    def observe_a_surge(self, is_fittest, fitness):
        """At the deployed point, or at one that might be deployed next."""
        params, _ = max(self.measures, key=lambda measure: measure[1])
        if self.last["solution"] and not is_fittest:
            params = self.last["solution"]["params"]
        self.surges, self.spent = [5], self.spent + 1
        self.measures.append((params, fitness))
        result = Result(None, fitness, params, outcomes=self.outcomes(params))
        assert self.call("take", [result], self.now, {}).statuses == ["accepted"]

    def outcomes(self, params, is_reading=False):
        if is_reading and self.random.random() < 0.5:
            return None
        if params is None:
            return {"pressure": 0.0}
        pressure = LIMIT + 0.1 + min(params["x"] - 2, 8 - params["x"], 0.5)
        pressure += self.surges.pop() if self.surges else self.random.gauss(0, self.noise or 0)
        self.pressures[str(params)] = pressure
        return {"pressure": pressure}

    def check_unannounced_change(self, view):
        solution, before = view["solution"], self.pressures
        super().check_unannounced_change(view)
        if solution["outcomes"]:  # they came with the failure
            self.pressures = {str(solution["params"]): before[str(solution["params"])]}

    def begin_environment(self):
        super().begin_environment()
        self.pressures = {}

    def check_failure(self, params):
        assert self.scores(params)

    def check_status(self, view):
        super().check_status(view)
        if view["status"] == "holding":
            shown, last = (
                view["solution"]["outcomes"],
                self.pressures[str(view["solution"]["params"])],
            )
            assert shown["pressure"] <= LIMIT
            assert last <= LIMIT + 3 * (self.noise or 0), "it holds with a limit passed"


@every_strategy
@pytest.mark.parametrize("noise", [pytest.param(None, marks=pytest.mark.slow), DEVIATION])
@pytest.mark.filterwarnings("error")
def test_session_keeps_its_promises(strategy, noise):
    run(lambda: Plant(strategy, noise), 25)


class SteppedPlant(Plant):
    """It has so few points that the search often measures them all."""

    def __init__(self, strategy):
        x, y = {"name": "x", "choices": [2.2, 8.0, 5]}, {"name": "y", "step": 1.2}
        super().__init__(strategy, None, variables=[x, y | {"low": -4, "high": 4.4}])
        self.failed = set()

    def may_rest(self):
        return self.session.is_exhausted

    def tell(self, number, fitness):
        if fitness is None:
            self.failed.add(number)
        super().tell(number, fitness)

    def call(self, method, *args):
        answer = super().call(method, *args)
        if method == "ask":
            earlier = {n: p for n, (e, p) in self.asked.items() if e == self.environment}
            for each in self.session.candidates(answer):
                twins = {n for n, p in earlier.items() if p == each["params"]} - self.failed
                assert twins <= {each["id"]} or each["purpose"] == "deployed", "asked for twice"
                earlier[each["id"]] = each["params"]
        return answer

    def check_unannounced_change(self, view):
        """With nothing left to try, a reading that differs shows one too."""
        if self.last["status"] != "degraded":
            return super().check_unannounced_change(view)
        last = self.measures[-1:]
        self.begin_environment()
        self.measures = last
        return None


@pytest.mark.parametrize("strategy", ["paper", "survival", "cautious"])
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_session_keeps_its_promises_about_steps_and_choices(strategy):
    run(lambda: SteppedPlant(strategy), 8)


@pytest.mark.parametrize("strategy", ["paper", "survival"])
@pytest.mark.parametrize("noise", [None, DEVIATION])
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_session_keeps_its_promises_about_outcomes(strategy, noise):
    run(lambda: LimitedPlant(strategy, noise), 12)

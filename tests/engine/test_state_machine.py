"""Any order of asks, results, failures, changes and waits keeps the session's promises."""

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from support.problems import every_strategy, hills, spec

BUDGET, SECONDS, LEASE, THRESHOLD = 25, 30, 10, 8
ODD_RESULTS = st.sampled_from([None, 1e308, -1e308, 0.0, 1e-300, 9.0])


class Plant(RuleBasedStateMachine):
    """Keeps its own account, and a twin session that is saved and reloaded after every call."""

    def __init__(self, strategy):
        super().__init__()
        self.strategy = strategy
        self.now, self.environment = 0.0, 1
        self.asked, self.told = {}, set()  # id: (environment, params)
        self.measures = []  # of this environment: (params, fitness)
        self.due_since, self.spent = None, 0

    @initialize(late_switch=st.booleans(), seed=st.integers(0, 9))
    def start(self, late_switch, seed):
        definition = spec(
            strategy=self.strategy,
            budget={"evaluations": BUDGET, "seconds": SECONDS},
            lease_seconds=LEASE,
            late_switch=late_switch,
            seed=seed,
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
        self.check(self.session.deployment())
        return answer

    def check(self, view):
        old, new, last = self.last["solution"], view["solution"], self.last
        if new and (not old or new["id"] != old["id"]):
            assert last["status"] not in ("holding", "checking"), "a holding solution was replaced"
            assert (new["params"], new["fitness"]) in self.measures, "a stale fitness decided"
        if view["status"] == "holding":
            assert new["fitness"] >= THRESHOLD
            assert new["measured_in"] == self.environment
        if view["status"] == "recovering" and self.due_since is None:
            self.due_since, self.spent = self.now, 1
        if view["status"] not in ("searching", "recovering"):
            self.due_since = None
        elif self.due_since is not None and (self.measures or new):
            assert self.now < self.due_since + SECONDS, "the decision is late"
            assert self.spent < BUDGET, "the decision is late"
        self.last = view

    @rule(count=st.integers(1, 12))
    def ask(self, count):
        if not self.asked:
            self.due_since = self.now
        offer = self.call("ask", count, self.now)
        assert offer.ids or self.pending(), "the session stalled"
        assert len(set(offer.ids)) == len(offer.ids) <= count
        for number, (x, y) in zip(offer.ids, offer.values.tolist(), strict=True):
            assert 0 <= x <= 10
            assert -5 <= y <= 5
            assert number not in self.told
            self.asked[number] = (self.environment, {"x": x, "y": y})

    def pending(self):
        return [
            n for n, (e, _) in self.asked.items() if e == self.environment and n not in self.told
        ]

    def tell(self, number, fitness):
        is_pending = number in self.pending()
        self.told.add(number)
        if is_pending:
            self.spent += 1
            if fitness is not None:
                self.measures.append((self.asked[number][1], fitness))
        (status,) = self.call("tell", [(number, fitness)], self.now, {})
        assert (status == "accepted") == is_pending

    @rule(random=st.randoms(use_true_random=True), rounds=st.integers(1, 4))
    def work(self, random, rounds):
        for _ in range(rounds):
            self.ask(8)
            for number in random.sample(self.pending(), len(self.pending())):
                self.tell(number, hills(self.asked[number][1], self.environment))

    @rule(back=st.integers(1, 12), fitness=ODD_RESULTS)
    def tell_oddly(self, back, fitness):
        if self.asked:
            self.tell(list(self.asked)[-back:][0], fitness)

    @rule()
    def change(self):
        self.environment, self.measures, self.spent = self.environment + 1, [], 0
        assert self.call("change", self.now) == self.environment

    @rule(seconds=st.sampled_from([1, LEASE, SECONDS]))
    def wait(self, seconds):
        self.now += seconds
        self.call("advance", self.now)

    @invariant()
    def robustness_is_bounded_by_the_changes_seen(self):
        for region in self.session.regions():
            assert region["robustness"] <= len(region["archive"]) < self.environment


@every_strategy
@pytest.mark.filterwarnings("error")
def test_session_keeps_its_promises(strategy):
    run_state_machine_as_test(
        lambda: Plant(strategy),
        settings=settings(
            max_examples=25,
            stateful_step_count=40,
            derandomize=True,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )

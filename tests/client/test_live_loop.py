"""However `optimize` ends, a live plant is walked, and is left on the solution."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import pairwise

import pytest

from perdure import LocalProblem
from perdure_client import AsyncClient, Client
from perdure_client.leases import Abandoned
from support.plants import MAX_STEP, START, apart, definition
from support.waiting import eventually

# The fourth trial is more than one move from the start, and none so far is acceptable.
CUT = 5


class Rig:
    """Its optimum is far from the start. `at_the_cut` happens during that call."""

    def __init__(self, at_the_cut=lambda: None):
        self.calls, self.at_the_cut = [], at_the_cut

    def __call__(self, params):
        self.calls.append(params)
        if len(self.calls) == CUT:
            assert apart(params, START) > MAX_STEP
            self.at_the_cut()
        return 95 - 0.01 * abs(complex(params["x"] - 85, params["y"] - 75)) ** 2

    def assert_walked_to(self, params):
        assert max(apart(*move) for move in pairwise([START, *self.calls])) <= MAX_STEP + 1e-9
        assert self.calls[-1] == params


def far(**changes):
    return definition(worst_allowed=60, **changes)


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture(params=["here", "executor", "async"])
def optimize(request, sqlite_url):
    async def run_async(name, rig, options):
        async def fn(params):
            return rig(params)

        async with AsyncClient(sqlite_url) as client:
            return await (await client.problem(name)).optimize(fn, concurrency=4, **options)

    def run(problem, rig, **options):
        if request.param == "async":
            return asyncio.run(run_async(problem.name, rig, options))
        with ThreadPoolExecutor(4) if request.param == "executor" else nullcontext() as pool:
            return problem.optimize(rig, executor=pool, concurrency=4, **options)

    return run


@pytest.mark.parametrize("ending", ["evaluations", "stop", "interrupt"])
def test_a_recovery_is_cut_short_and_then_goes_on_to_a_decision(sqlite_url, optimize, ending):
    problem, stop = Client(sqlite_url).create(far()), threading.Event()
    rig = Rig({"stop": stop.set, "interrupt": interrupt}.get(ending, lambda: None))
    options = {"evaluations": {"evaluations": CUT}, "stop": {"stop": stop}}.get(ending, {})
    with pytest.raises(KeyboardInterrupt) if ending == "interrupt" else nullcontext():
        optimize(problem, rig, **options)
    assert problem.deploy().status == "recovering"
    rig.assert_walked_to(START)
    decided = optimize(problem, rig)
    assert (decided.status, decided.running.params) == ("holding", decided.solution.params)
    rig.assert_walked_to(decided.solution.params)


def test_a_decision_for_the_old_solution_walks_the_plant_back(sqlite_url, optimize):
    given = far(budget={"evaluations": CUT + 1}, late_switch=False, approval=True)
    rig = Rig()
    assert optimize(Client(sqlite_url).create(given), rig).solution.params == START
    rig.assert_walked_to(START)


def test_a_move_that_was_never_begun_is_not_counted_on():
    problem, stop, rig = LocalProblem(far()), threading.Event(), Rig()

    def fn(params):
        if len(rig.calls) == CUT and not stop.is_set():
            # The straight way to this leads on from the trial, and away from where the plant is.
            onward = {name: 3 * params[name] - 2 * rig.calls[-1][name] for name in params}
            problem.set_deployment(onward)
            stop.set()
            raise Abandoned
        return rig(params)

    solution = problem.optimize(fn, stop=stop).solution
    assert apart(solution.params, rig.calls[CUT - 1]) > 2 * MAX_STEP
    rig.assert_walked_to(solution.params)


def test_the_way_back_follows_a_plan_that_changes_meanwhile():
    problem = LocalProblem(far())
    rig = Rig(lambda: problem.update(variables=[{"name": "x", "low": 52, "max_step": 2}]))
    problem.optimize(rig, evaluations=CUT)
    rig.assert_walked_to({"x": 52, "y": 50})
    assert max(abs(a["x"] - b["x"]) for a, b in pairwise(rig.calls[CUT - 1 :])) <= 2 + 1e-9


def test_a_loop_that_has_been_idle_from_the_first_walks_to_an_operator_s_solution():
    problem, stop, rig, own = LocalProblem(far()), threading.Event(), Rig(), {"x": 85, "y": 75}
    problem.reading(95)
    asked, ask = threading.Event(), problem.ask
    problem.ask = lambda count: asked.set() or ask(count)
    with ThreadPoolExecutor() as pool:
        pool.submit(problem.optimize, rig, stop=stop)
        try:
            assert asked.wait(60)
            problem.set_deployment(own)
            eventually(lambda: problem.deploy().status == "holding")
        finally:
            stop.set()
    rig.assert_walked_to(own)

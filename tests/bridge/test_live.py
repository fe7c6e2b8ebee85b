"""A live plant through the bridge."""

import csv
import io

from support.plants import START, definition
from support.waiting import eventually


def test_a_device_steps_and_a_key_makes_a_repeat_harmless(wiring, url):
    problem, chosen, topic = wiring.problem(url, **definition())
    with wiring.broker(), wiring.bridge(url, chosen):
        (device := wiring.device()).until(f"{topic}/deployment")
        device.send(f"{topic}/step", b"+095.\0")
        held = device.until(f"{topic}/next")
        assert (held["params"], held["why"], held["key"]) == (START, "stay", None)
        for _ in range(2):
            device.send(f"{topic}/step", {"fitness": 85, "key": 7})
        trial, again = (device.until(f"{topic}/next", key=7) for _ in range(2))
        assert (trial, trial["why"], problem.describe()["evaluations"]) == (again, "trial", 2)
        running = device.until(f"{topic}/deployment", status="recovering")["running"]
        assert running["params"] == trial["params"] != START
        device.send(f"{topic}/step", {"key": 8})
        assert device.until(f"{topic}/errors", key=8)["code"] == "invalid_input"


def test_a_backlog_from_a_trial_is_not_credited_to_the_solution(wiring, sqlite_url):
    """The solution and the environment stay the same, so only `running_since` tells them apart."""
    given = definition(evaluations_per_environment=3)
    problem, chosen, topic = wiring.problem(sqlite_url, **given)
    trial, options = problem.step(95), [chosen, "--client-id=ours"]
    since = problem.describe()["deployment"]["running"]["since"]
    with wiring.broker():
        device = wiring.device()
        with wiring.bridge(sqlite_url, *options):
            mark = device.next(f"perdure/_bridge/ours/{problem.name}/passed")
        assert (trial.why, mark.decode()) == ("trial", f"1 1 {since}")
        for _ in range(3):
            device.send(f"{topic}/readings", 80)
        while trial.why != "stay":
            trial = problem.step(95 if trial.params == START else 80)
        with wiring.bridge(sqlite_url, *options):
            while device.until(f"{topic}/deployment")["running"]["why"] != "stay":
                pass
            device.send(f"{topic}/readings", 94.9)
            eventually(lambda: problem.deploy().solution.fitness != 95)
    after = problem.deploy()
    assert (after.status, after.environment, after.solution.fitness) == ("holding", 1, 94.9)
    rows = [*csv.DictReader(io.StringIO(problem.export()))][-4:]
    told = [(row["fitness"], row["status"]) for row in rows]
    assert told == [("80.0", "stale")] * 3 + [("94.9", "accepted")]

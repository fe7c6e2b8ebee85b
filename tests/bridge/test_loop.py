"""What a device can do through the bridge."""

import json

import pytest

from support.problems import hills
from support.waiting import eventually


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_device_with_nothing_but_mqtt_runs_the_whole_loop(wiring, url, version):
    problem, chosen, _ = wiring.problem(url, start=None)
    topic, state = f"plant/1/{problem.name}", "plant/1/_bridge/ours"
    options = [chosen, "--prefix=plant/1", "--client-id=ours", f"--mqtt-version={version}"]
    with wiring.broker():
        device = wiring.device()
        with wiring.bridge(url, *options) as bridge:
            assert device.next(state) == b"online"
            device.send(f"{topic}/ask", {"count": 8})
            told = 0
            while told < 80:
                candidates = device.until(f"{topic}/candidates")["candidates"]
                results = [{"id": c["id"], "fitness": hills(c["params"])} for c in candidates]
                device.send(f"{topic}/tell", {"results": results, "ask": 8})
                told += len(results)
            solution = device.until(f"{topic}/deployment", status="holding")["solution"]
            assert solution["params"] == problem.deploy().solution.params
            device.send(f"{topic}/changes", {"deployed_fitness": 9})
            assert device.until(f"{topic}/deployment", environment=2)["status"] == "holding"
            device.send(f"{topic}/readings", b" 3.5\n\0")
            failed = device.until(f"{topic}/deployment", status="recovering")
            assert failed["solution"]["fitness"] == 3.5
            assert wiring.device().until(f"{topic}/deployment") == failed, "it is retained"
            problem.delete()
            assert device.next(f"{topic}/deployment") == b""
            assert [device.next(f"{topic}/alarms") for _ in range(2)] == [b"[]", b""]
        assert (device.next(state), bridge.returncode) == (b"offline", 0)
    assert device.heard(f"{topic}/errors").empty()


def test_a_bad_message_goes_to_errors_and_stops_nothing(wiring, sqlite_url):
    problem, chosen, topic = wiring.problem(sqlite_url)
    bad = [
        ("readings", b"90,5", "invalid_json"),
        ("readings", b"\xff\xfe\x00", "invalid_json"),
        ("readings", b"NaN", "invalid_fitness"),
        ("readings", b"", "invalid_input"),
        ("readings", {"fitness": 9, "outcomes": {"oil": 1}}, "invalid_outcomes"),
        ("readings", b"[" * 100_000, "invalid_json"),
        ("changes", [1], "invalid_input"),
        ("changes", {"key": {}}, "invalid_input"),
        ("ask", {"count": "two", "key": "\ud800 é"}, "invalid_input"),
        ("tell", {"results": [{"id": 999, "fitness": 1}]}, "not_recorded"),
    ]
    with wiring.broker(), wiring.bridge(sqlite_url, chosen):
        (device := wiring.device()).until(f"{topic}/deployment")
        for route, body, code in bad:
            device.send(f"{topic}/{route}", body)
            refusal = device.until(f"{topic}/errors")
            assert (refusal["code"], refusal["topic"]) == (code, f"{topic}/{route}")
            assert refusal["detail"]
        assert (problem.describe()["evaluations"], problem.deploy().environment) == (0, 1)
        device.send(f"{topic}/readings", b"+009.")
        device.until(f"{topic}/deployment", status="holding")


def test_left_overs_and_other_problems_are_ignored_and_new_problems_are_found(wiring, sqlite_url):
    problem, chosen, topic = wiring.problem(sqlite_url)
    other, _, other_topic = wiring.problem(sqlite_url)
    late_name = f"{problem.name}-late"
    with wiring.broker():
        device = wiring.device()
        for route, body in {"changes": {}, "ask": {}, "readings": 0}.items():
            device.send(f"{topic}/{route}", body, retain=True)
        with wiring.bridge(sqlite_url, chosen, f"--problem={late_name}"):
            device.until(f"{topic}/deployment")
            device.send(f"{other_topic}/readings", 9)
            device.send(f"perdure/{late_name}/readings", 9)
            assert device.until(f"perdure/{late_name}/errors")["code"] == "unknown_problem"
            wiring.problem(sqlite_url, name=late_name)
            device.until(f"perdure/{late_name}/deployment")
    assert (problem.deploy().environment, problem.deploy().status) == (1, "checking")
    assert other.describe()["evaluations"] == problem.describe()["evaluations"] == 0
    assert device.heard(f"{topic}/candidates").empty()


def test_a_key_makes_a_repeat_harmless(wiring, sqlite_url):
    problem, chosen, topic = wiring.problem(sqlite_url)
    with wiring.broker(), wiring.bridge(sqlite_url, chosen):
        (device := wiring.device()).until(f"{topic}/deployment")
        for route, body in {"changes": {}, "readings": {"fitness": 9}, "ask": {"count": 2}}.items():
            for _ in range(2):
                device.send(f"{topic}/{route}", body | {"key": 7})
        first, second = (device.until(f"{topic}/candidates", key=7) for _ in range(2))
        problem.set_deployment({"x": 8, "y": 1})
        assert device.until(f"{topic}/deployment", status="checking", environment=2)
        device.send(f"{topic}/readings", {"fitness": 9, "key": 7})
        device.send(f"{topic}/ask", {"count": 0})
        assert device.until(f"{topic}/errors")["field"] == "count"
    assert first == second
    assert (problem.deploy().environment, problem.describe()["evaluations"]) == (2, 1)


@pytest.mark.parametrize("qos", [0, 1])
def test_a_flood_of_readings_is_thinned_and_its_failure_is_kept(wiring, sqlite_url, qos):
    problem, chosen, topic = wiring.problem(sqlite_url)
    with (
        wiring.broker("allow_anonymous true", "max_queued_messages 0"),
        wiring.bridge(sqlite_url, chosen),
    ):
        (device := wiring.device()).until(f"{topic}/deployment")
        for number in range(5000):
            device.send(f"{topic}/readings", 1 if number == 4000 else 9 + number / 1e4, qos)
        eventually(lambda: problem.deploy().solution.fitness == 9.4999)
        eventually(
            lambda: json.loads(device.next(f"{topic}/deployment"))["solution"]["fitness"] == 9.4999
        )
    assert problem.deploy().environment == 2, "the one failing reading began it"
    assert problem.describe()["evaluations"] < 5000 or qos, "QoS 1 may be held back instead"


def test_messages_under_a_name_that_no_problem_can_have_block_nothing(wiring, sqlite_url):
    _, _, topic = wiring.problem(sqlite_url)
    with wiring.broker(), wiring.bridge(sqlite_url):
        (device := wiring.device()).until(f"{topic}/deployment")
        for name in ("", "..", ".", "a b") * 7:
            device.send(f"perdure/{name}/readings", 1)
            assert device.until(f"perdure/{name}/errors")["field"] == "name"
        device.send(f"{topic}/readings", 9)
        device.until(f"{topic}/deployment", status="holding")

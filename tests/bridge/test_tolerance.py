"""A live plant with a tolerance, through the bridge."""

from support.plants import START, definition


def test_a_device_steps_a_problem_that_has_no_threshold(wiring, sqlite_url):
    given = definition(threshold=None, tolerance="1%", context=["load"])
    problem, chosen, topic = wiring.problem(sqlite_url, **given)
    with wiring.broker(), wiring.bridge(sqlite_url, chosen):
        device = wiring.device()
        assert device.until(f"{topic}/deployment")["threshold"] is None
        params = START
        for key in range(100):
            fitness = 95 - 0.03 * (params["x"] - 60) ** 2
            device.send(f"{topic}/step", {"fitness": fitness, "context": {"load": 1}, "key": key})
            params = device.until(f"{topic}/next", key=key)["params"]
            if (shown := problem.deploy()).threshold is not None:
                break
        assert (shown.threshold > 0, shown.running.params) == (True, params)
        published = device.until(f"{topic}/deployment", threshold=shown.threshold)
    assert (published["environment"], published["context"]) == (1, {"load": 1})

"""Alarms, as they reach the events, the log and the metrics."""

import json
import re
import time
from contextlib import closing
from itertools import islice
from pathlib import Path

import httpx
import pytest
import yaml

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import boiler, evaluate, spec
from support.waiting import eventually

ALERTS = Path(__file__).parents[2] / "examples" / "alerts.yml"
ODD = 'p"%s {é}\\'


def logged(server):
    entries = map(json.loads, server.log.read_text().splitlines())
    return [each for each in entries if "alarm" in each]


def raised(url, name):
    series = rf'^perdure_alarm{{code="(\w+)",problem="{name}"}} (\S+)'
    found = dict(re.findall(series, httpx.get(f"{url}/metrics", timeout=60).text, re.M))
    assert found
    return {code for code, value in found.items() if float(value)}


def test_an_alarm_s_start_and_end_are_events_and_move_its_gauge(client, url):
    problem = client.create(boiler())
    problem.reading(92, outcomes={"pressure": 10})
    with closing(problem.events()) as events:
        next(events)
        problem.reading(92, outcomes={"pressure": 13})
        alarm, _ = islice(events, 2)
        assert (alarm.event, [e["code"] for e in alarm.data["alarms"]]) == ("alarm", ["harm"])
        assert raised(url, problem.name) == {"harm"}
        problem.update(outcomes=[{"name": "pressure", "at_most": 14}])
        cleared = next(events)
        assert (cleared.event, cleared.data["alarms"]) == ("alarm_cleared", [])
    assert not raised(url, problem.name)


def test_alarms_reach_the_log_and_the_metrics_that_the_alerts_name(tmp_path):
    with child_server(f"sqlite:///{tmp_path}/a.db") as server, Client(server.url) as client:
        problem = client.create(spec(name="a", start={"x": 1, "y": 1}))
        problem.reading(9)
        evaluate(problem, 30, lambda _: None)
        problem.update(silent_after_seconds=0.2)
        failing, silent = eventually(lambda: len(found := logged(server)) == 2 and found)
        assert (failing["message"], failing["failure_share"]) == ("Evaluations are failing", 1)
        assert silent["message"] == "Silent"
        assert silent["last_measure_at"] == problem.describe()["last_measure_at"]
        assert raised(server.url, "a") == {"silent", "failing"}
        text = httpx.get(f"{server.url}/metrics", timeout=60).text

        plant = client.create(boiler(outcomes=[{"name": ODD, "at_most": 12}]))
        for value in (10, 13, 13):
            plant.reading(92, outcomes={ODD: value})
        plant.update(outcomes=[{"name": ODD, "at_most": 14}])
        lines = [(e["level"], e["message"], e["alarm"], e["detail"]) for e in logged(server)[2:]]
    harm = ("harm", f"At the solution, {ODD} is past its limit.")
    assert lines == [("warning", "Alarm", *harm), ("info", "Alarm cleared", *harm)]
    metrics = dict(re.findall(r'^(perdure_\w+)\{.*problem="a".*\} (\S+)', text, re.M))
    assert (metrics["perdure_silent"], metrics["perdure_failure_share"]) == ("1.0", "1.0")
    assert float(metrics["perdure_last_measure_timestamp_seconds"]) < time.time()
    (group,) = yaml.safe_load(ALERTS.read_text())["groups"]
    named = {name for rule in group["rules"] for name in re.findall(r"perdure_\w+", rule["expr"])}
    assert {"perdure_alarm"} <= named <= metrics.keys()


@pytest.mark.slow
def test_another_replica_has_the_alarm_s_gauge_and_does_not_log_it_again(database_url):
    with child_server(database_url) as first, Client(first.url) as client:
        client.create(boiler(name="a")).reading(92, outcomes={"pressure": 13})
        assert len(logged(first)) == 1
    with child_server(database_url) as second, Client(second.url) as client:
        assert raised(second.url, "a") == {"harm"}
        client.problem("a").reading(92, outcomes={"pressure": 13})
        assert not logged(second)

"""The topic of a problem's alarms."""

import json

import pytest

from support.problems import boiler


@pytest.mark.slow
def test_alarms_are_retained_until_they_end_even_by_a_broker_that_lost_them(wiring, sqlite_url):
    problem, chosen, topic = wiring.problem(sqlite_url, **boiler())
    alarms = f"{topic}/alarms"
    with wiring.bridge(sqlite_url, chosen):
        with wiring.broker():
            device = wiring.device()
            assert device.next(alarms) == b"[]"
            for pressure in (10, 13):
                problem.reading(92, outcomes={"pressure": pressure})
            (harm,) = json.loads(device.next(alarms))
            assert [harm] == problem.describe()["deployment"]["alarms"]
        with wiring.broker():
            assert json.loads(wiring.device().next(alarms)) == [harm]
            device = wiring.device()  # it comes after the message, which must be retained
            assert json.loads(device.next(alarms)) == [harm]
            problem.update(outcomes=[{"name": "pressure", "at_most": 14}])
            assert device.next(alarms) == b"[]"
            problem.delete()
            assert device.next(alarms) == b""

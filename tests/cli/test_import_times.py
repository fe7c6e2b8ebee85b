"""Rows with a time are history."""

import time

import pytest

from support.programs import in_process

SEVEN = "2025-12-18T07:00:00.000000Z"


@pytest.fixture
def in_new_york(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        yield
    time.tzset()


def test_old_rows_never_decide_or_spend_the_budget(oven):
    problem = oven()
    problem.problem.ask()
    before = problem.problem.deploy()
    rows = "2025-11-19 07:00,20,94\n2025-12-18 07:00,20,70\n2025-12-18 08:00,60,91\n"
    assert "3 rows as history" in problem.run(f"timestamp,temp,fitness\n{rows}").stdout
    assert problem.problem.deploy() == before
    assert problem.stored("status") == ["stale"] * 3


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("at", "2025-12-18T07:00:00Z"),
        ("at", "2025-12-18t08:00:00.0000000+01:00"),
        ("Time Stamp", "2025/12/18 7:00"),
        ("Zeit", "18.12.2025 07:00"),
        ("Datum/Uhrzeit", "Do, 18. Dez 2025 08:00 MEZ"),
        ("DateTime", "12/18/2025 7:00 AM"),
        ("DateTime", "12/18/2025 12:00:00 AM -07:00"),
        ("TS", "18/12/25 07:00"),
        ("time", "18-Dec-25 07:00:00"),
        ("time", "Dec 18, 2025 7:00 a.m."),
        ("time", "Thu Dec 18 07:00:00 UTC 2025"),
        ("time", "18 December 2025 02:00 EST"),
        ("Date;Time", "18/12/2025;07:00"),
        ("Uhrzeit;Datum", "07:00:00;18.12.2025 00:00"),
        ("Date;Time", "46009;0,291666667"),
        ("Date;Timestamp", "2025-12-18;2025-12-18 07:00"),
        ("date", "46009,29167"),
        ("timestamp", "1766041200"),
        ("created_at", "1766041200000"),
        ("time", "20251218070000"),
        ("Sampled", "2025-12-18 07:00"),
        ("", "18.12.2025 07:00"),
    ],
)
def test_a_time_is_read_in_each_spelling(oven, headings, cells):
    problem = oven()
    problem.imported(f"{headings};temp;fitness\n{cells};60;91\n", "--timezone=UTC")
    assert problem.stored("at", "status") == [(SEVEN, "stale")]


@pytest.mark.usefixtures("in_new_york")
@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("time", "2025-12-18 02:00", []),
        ("time (UTC)", "2025-12-18 07:00", []),
        ("time", "2025-12-18 08:00", ["--timezone=Europe/Berlin"]),
        ("time", "2025-12-18 12:30 IST", ["--timezone=+05:30"]),
        ("Tag", "46009.083333", ["--column=time=Tag"]),
    ],
)
def test_a_time_is_local_unless_something_says_otherwise(oven, heading, cell, options):
    problem = oven()
    problem.imported(f"{heading},temp,fitness\n{cell},60,91\n", *options)
    assert problem.stored("at") == [SEVEN]


@pytest.mark.parametrize(
    ("cells", "options", "day"),
    [
        (["03/04/2025", "13/04/2025"], [], "2025-04-03"),
        (["03/04/2025", "03/14/2025"], [], "2025-03-04"),
        (["04/04/2025"], [], "2025-04-04"),
        (["03/04/25"], ["--dates=mdy"], "2025-03-04"),
        (["03/04/25"], ["--dates=ymd"], "2003-04-25"),
    ],
)
def test_the_whole_column_settles_day_and_month(oven, cells, options, day):
    problem, rows = oven(), "".join(f"{each},60,91\n" for each in cells)
    problem.imported(f"date,temp,fitness\n{rows}", "--timezone=UTC", *options)
    assert problem.stored("at")[0].startswith(day)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["03/04/2025"], "line 2: the time '03/04/2025' may be 03 April or 04 March. Say which"),
        (["13/04/2025", "04/13/2025"], "line 3: the time '04/13/2025' does not fit the order dmy"),
        (["2025-01-01", "2999-01-01"], "future. Check the order of day and month (--dates), and"),
        (["1969-07-20"], "before 1970"),
        (["0001-01-01 00:00"], "before 1970"),
        (["2025-01-01 25:00"], "does not exist"),
        (["2025-01-01 07:00 IST"], "Give --timezone"),
        (["2025-01-01", "2025-01"], "no known form"),
    ],
)
def test_a_doubtful_time_refuses_the_file(oven, cells, cause):
    assert cause in oven().refusal("date,temp,fitness\n" + "".join(f"{c},60,91\n" for c in cells))


def test_an_unknown_zone_is_refused(oven):
    assert "such as Europe/Berlin" in oven().refusal("temp,fitness\n60,91", "--timezone=Berlin")


@pytest.mark.parametrize(
    ("heading", "cell", "options", "status"),
    [
        ("time", "23:59", [], "stale"),
        ("time [s]", "45000", [], "stale"),
        ("status", "stale", [], "stale"),
        ("status", "accepted", [], "accepted"),
        ("candidate", "45000", [], "accepted"),
        ("cycle time", "45000", [], "accepted"),
        ("time", "2025-12-18", ["--column=time="], "accepted"),
    ],
)
def test_what_makes_a_row_history(oven, heading, cell, options, status):
    problem = oven()
    shown = problem.run(f"temp,fitness,{heading}\n60,91,{cell}\n", *options).stdout
    assert problem.stored("status") == [status]
    assert ("as history" if status == "stale" else "current environment") in shown


def test_a_variable_called_time_is_not_the_time(oven):
    problem = oven(variables=[{"name": "time", "low": 0, "high": 50_000}])
    problem.imported("Time,fitness\n46009,91\n")
    assert problem.stored("params", "status") == [({"time": 46009}, "accepted")]


def test_history_keeps_its_outcomes_and_what_context_it_has(oven):
    problem = oven(outcomes=[{"name": "nox", "at_most": 5}], context=["ambient", "load"])
    rows = "2025-12-18,60,91,4,14.5,Bad\n2025-12-19,60,91,,1,1\n,60,91,4,1,1\n"
    summary = problem.imported(f"date,temp,fitness,NOx,Ambient [°C],load\n{rows}")
    assert [each["cause"] for each in summary["passed_over"]] == ["its time is empty"]
    assert problem.stored("outcomes", "context") == [
        ({"nox": 4}, {"ambient": 14.5}),
        (None, {"ambient": 1, "load": 1}),
    ]
    assert "'load' is not used" in problem.run("temp,fitness,nox,load\n60,91,4,1\n").stdout


def test_an_export_is_imported_as_the_history_that_it_is(oven):
    choices = ["=1+1", "'=1+1", "1,5", 2.5, "Total"]
    fields = {
        "variables": [{"name": "at", "choices": choices}, {"name": "fitness", "low": 0, "high": 2}],
        "outcomes": [{"name": "at", "at_most": 5}],
        "context": ["status", "time"],
    }
    source, target = oven(**fields), oven(**fields)
    problem, told = source.problem, {"fitness": 1.234, "outcomes": {"at": -3}}
    problem.change(context={"time": 1 / 3})
    problem.observe([({"at": each, "fitness": 1.125}, told) for each in choices])
    old = told | {"at": "2020-02-03T04:05:06.789012Z", "context": {"status": 2}}
    problem.observe([({"at": 2.5, "fitness": 1e-7}, old)])
    keys = ("params", "fitness", "outcomes", "context", "at")
    measures = source.stored(*keys)
    problem.tell({problem.ask()[0].id: None})
    for value in (1, 2):
        earlier = problem.set_deployment({"at": 2.5, "fitness": value}).solution.id
    problem.reading(9, earlier - 1, {"at": 1})
    log = in_process("export", problem.name, "--url", source.url).stdout
    for each in (target, source):
        summary = each.imported(log)
        assert (summary["history"], len(summary["passed_over"])) == (6, 2)
        assert each.stored(*keys)[-6:] == measures

"""The dashboard in headless Chromium, against a real server."""

import re
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import evaluate, hills, spec

MARKUP = "<img src=x onerror=alert(1)>"


def test_from_an_empty_server_through_a_recovery_to_an_outage(page, tmp_path, port):
    database = f"sqlite:///{tmp_path}/a.db"
    with child_server(database, port, token="secret") as server:
        page.goto(server.url)
        for token in ("wrong", "secret"):
            expect(page.locator("#refusal")).to_have_text(
                "" if token == "wrong" else "That token was refused."
            )
            page.get_by_label("Token").fill(token)
            page.get_by_role("button").click()
        expect(page.locator("#empty")).to_contain_text(f"curl {server.url}/v1/problems")

        variables = [{"name": MARKUP, "low": 0, "high": 10}, {"name": "y", "low": -5, "high": 5}]
        problem = Client(server.url, token="secret").create(
            spec(variables=variables, budget={"evaluations": 80, "seconds": 500})
        )
        page.get_by_role("link", name=problem.name).click()
        expect(page.locator("#reason")).to_contain_text("Nothing is deployed yet")
        evaluate(problem, 200, lambda params: hills({"x": params[MARKUP], "y": params["y"]}))
        expect(page.locator("#status")).to_have_text("✓ holding")
        expect(page.locator("#reason")).to_have_text(problem.deploy().solution.reason)
        expect(page.locator("#params")).to_contain_text(MARKUP)
        expect(page.locator("#map circle")).to_have_count(len(problem.regions()))
        expect(page.locator("#spending")).to_contain_text("200")
        assert page.locator("img").count() == 0
        with page.expect_download() as download:
            page.get_by_role("button", name="Evaluations").click()
        assert download.value.path().read_bytes().decode() == problem.export()

        problem.reading(0)
        expect(page.locator("#countdown")).to_have_text(
            re.compile(r"due in \d min( \d+ s)? \(at .+\) or 79 evaluations")
        )
        page.set_viewport_size({"width": 360, "height": 700})
        expect(page.locator("#fitness .uplot")).to_have_css("width", re.compile(r"^[23]\d\dpx"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#connection")).to_contain_text("Connection lost")
    with child_server(database, port, token="secret"):
        expect(page.locator("#connection")).to_have_text("● Live")
        problem.delete()
        expect(page.locator("#cause")).to_contain_text("no problem named")


@pytest.mark.slow
def test_a_long_history_is_read_once_and_then_only_at_its_end(page, tmp_path):
    with child_server(f"sqlite:///{tmp_path}/a.db") as server:
        problem = Client(server.url).create(spec())
        problem.change(100_000)
        with closing(sqlite3.connect(tmp_path / "a.db", timeout=60)) as connection, connection:
            connection.executemany(
                "INSERT INTO perdure_environments "
                "VALUES (1, ?, 0, 'notice', 8, 2, 7, 9, ?, ?, NULL, NULL)",
                ((number, number % 5 == 0, '{"search": 1}') for number in range(2, 100_000)),
            )
        page.goto(f"{server.url}/#{problem.name}")
        expect(page.locator("#spending")).to_contain_text("Search99")
        page.get_by_label("Last").select_option("100000")
        expect(page.locator("#spending")).to_contain_text("Search99,998")
        with page.expect_response(re.compile("/environments")) as next_read:
            problem.change()
        assert len(next_read.value.json()["environments"]) <= 2


def test_choices_and_units_are_shown(page, sqlite_url):
    variables = [
        {"name": "fuel", "choices": ["gas", 0.123456789, MARKUP]},
        {"name": "air", "low": 6, "high": 14, "unit": "m³/s"},
    ]
    start = {"fuel": MARKUP, "air": 9}
    problem = Client(sqlite_url).create(spec(variables=variables, start=start))
    evaluate(problem, 20, lambda params: params["air"])
    page.goto(f"{sqlite_url}/#{problem.name}")
    expect(page.locator("#params td")).to_have_text(
        ["fuel", MARKUP, f"gas, 0.123456789, {MARKUP}", "air", "9 m³/s", "6 to 14 m³/s"]
    )
    expect(page.locator("#map")).to_contain_text(f"gas{MARKUP}6 m³/s14 m³/s")
    assert "NaN" not in page.locator("#map").inner_html()


def test_the_api_s_page_works_offline(page, sqlite_url):
    page.goto(f"{sqlite_url}/docs")
    expect(page.get_by_text("/v1/problems/{name}/tell")).to_be_visible()
    expect(page.get_by_role("button", name="Authorize")).to_be_visible()

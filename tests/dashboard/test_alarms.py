"""What the pages say of alarms, and of measures that are old, invalid or forgotten."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from support.problems import boiler, burn, evaluate

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.mark.slow
def test_an_alarm_heads_its_page_and_marks_the_overview_until_it_ends(page, client, sqlite_url):
    problem = client.create(boiler(outcomes=[{"name": MARKUP, "at_most": 12}]))
    problem.reading(92, outcomes={MARKUP: 13})
    said = re.escape(f"At the solution, {MARKUP} is past its limit.") + r" Since \d\d.\d\d.\d\d"
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(sqlite_url)
    page.get_by_label("Name").fill(problem.name)
    page.get_by_label("Show").select_option("harm")
    expect(page.locator("#problems .cause")).to_have_text(re.compile(said))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name=problem.name).click()
    expect(page.locator("#flags")).to_have_text("! harm")
    expect(page.locator(".alarm")).to_have_text(re.compile(said))
    assert page.locator("img").count() == 0
    problem.update(outcomes=[{"name": MARKUP, "at_most": 14}])
    expect(page.locator(".alarm")).to_have_count(0)


@pytest.mark.slow
def test_measures_that_are_old_invalid_or_forgotten_say_so(page, client, visit, sqlite_url):
    def forget(**body):
        httpx.post(f"{sqlite_url}/v1/problems/{problem.name}/forget", json=body).raise_for_status()

    problem = client.create(boiler(budget={"evaluations": 20}, valid={"fitness": [0, 100]}))
    evaluate(problem, 1, burn)
    problem.reading(92)
    visit(problem)
    expect(page.locator(".gauge p").last).to_have_text(re.compile(r"10 bar \(measured \d+ s ago\)"))

    problem.change()
    _, trial = evaluate(problem, 2, lambda params: burn(params, best_air=11))
    evaluate(problem, 1, lambda params: burn(params) | {"fitness": 9999})
    results = page.locator("#trials td:nth-child(2)")
    expect(results).to_have_text(["✕ fitness not valid", "Fitness too low"])
    problem.pause()  # or to forget would begin another environment
    forget(evaluations=[trial.id])
    expect(results).to_have_text(["✕ fitness not valid", "forgotten"])
    expect(page.locator(".gauge .trial")).to_have_count(0)
    expect(page.locator("#actions")).to_contain_text(f"forgottenEvaluation {trial.id}")
    problem.resume()
    problem.reading(84)
    forget(before=problem.describe()["last_measure_at"])
    expect(page.locator("#actions")).to_contain_text("All from before")
    expect(page.locator("#vitals")).to_contain_text("Begun bya fresh attempt")

"""What the pages say of a plant with a tolerance, whose threshold moves or is missing."""

import re

import pytest
from playwright.sync_api import expect

from support.problems import boiler, burn

START = {"air": 9, "fuel": "gas"}
NONSENSE = re.compile("null|NaN|Infinity|undefined")
# The share of the plot's width that dark grey spans. Only the threshold has that colour.
THRESHOLD_SPAN = """(chart) => {
  const plot = chart.querySelector(".u-over");
  const { offsetLeft, offsetTop, offsetWidth: width, offsetHeight } = plot;
  const context = chart.querySelector("canvas").getContext("2d");
  const { data } = context.getImageData(offsetLeft, offsetTop, width, offsetHeight);
  const columns = [];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 2] < 160 && data[at + 3] > 100) columns.push((at / 4) % width);
  }
  return (Math.max(...columns) - Math.min(...columns)) / width;
}"""


def tolerant(client, **changes):
    fields = {"threshold": None, "tolerance": "2%", "budget": {"evaluations": 50}, "seed": 1}
    return client.create(boiler(**fields | changes))


def step_until(problem, is_so):
    for _ in range(100):
        answer = problem.step(**burn(problem.deploy().running.params, best_air=10.5))
        if is_so(answer.deployment):
            return answer.deployment
    raise AssertionError("it never came about")


def fact(page, term):
    return page.locator(f'#facts dt:text-is("{term}") + dd')


def assert_sensible(page):
    assert not NONSENSE.search(page.locator("main").inner_html())


@pytest.mark.slow
def test_the_threshold_is_unknown_and_then_an_estimate(page, client, visit, sqlite_url):
    problem = tolerant(client, trial_share=0.5, approval=True)
    page.goto(sqlite_url)
    row = page.locator("#problems tr", has_text=problem.name)
    expect(row.locator("td:nth-child(3)")).to_have_text("–")
    visit(problem)
    expect(fact(page, "Tolerance")).to_have_text("2%")
    expect(fact(page, "Share for trials")).to_have_text("≤ 50%")
    expect(fact(page, "Estimated threshold")).to_have_text("not known yet")
    expect(fact(page, "Threshold")).to_have_count(0)
    expect(page.locator(".gauge strong")).to_have_text(["pressure"])
    assert_sensible(page)

    problem.step(**burn(START))
    problem.update(variables=[{"name": "air", "low": 9.2}])  # so that the solution has to go
    proposed = step_until(problem, lambda deployment: deployment.proposal)
    expect(page.locator("#proposal-title")).to_contain_text(f"Proposal {proposed.proposal.id}")
    expect(fact(page, "Estimated threshold")).to_have_text(f"≥ {proposed.threshold:.4g}")
    assert_sensible(page)


@pytest.mark.slow
def test_only_a_fixed_threshold_marks_a_measure(page, client, visit):
    problem = tolerant(client, noise=3, tolerance=0.1, approval=True)
    for fitness in [*[92] * 12, 88]:
        now = problem.step(fitness, params=START, outcomes={"pressure": 10}).deployment
    assert now.solution.fitness < now.threshold
    visit(problem)
    expect(fact(page, "Margin")).to_have_text(re.compile("^−"))

    # Trials are listed only while the solution fails.
    problem.update(outcomes=[{"name": "pressure", "at_most": 1}])
    trial = problem.step(71, params={"air": 7, "fuel": "oil"}, outcomes={"pressure": 11})
    assert trial.deployment.threshold > 71
    expect(page.locator("#trials")).to_contain_text("pressure too high")
    expect(page.locator("main")).not_to_contain_text("Fitness too low")
    assert_sensible(page)

    problem.update(threshold=99)
    expect(fact(page, "Threshold")).to_have_text("≥ 99")
    expect(fact(page, "Margin")).to_have_text(re.compile("^✕ −"))
    expect(page.locator("#trials")).to_contain_text("Fitness too low")


def test_the_chart_draws_a_threshold_only_where_there_was_one(page, client, visit):
    """The fitness is about 0, where a missing threshold would be drawn."""
    problem = tolerant(client, tolerance=1, worst_allowed=None)
    for threshold in (None, -1, None):
        problem.update(threshold=threshold)
        problem.reading(1, outcomes={"pressure": 10}, params=START)
        problem.change()
    visit(problem)
    expect(page.locator("#fitness .u-legend")).to_contain_text("4, from")
    assert 0.1 < page.locator("#fitness").evaluate(THRESHOLD_SPAN) < 0.3
    assert_sensible(page)

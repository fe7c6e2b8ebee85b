"""What the pages say of a plant that holds, fails, falls silent or has its plan changed."""

import re
import uuid

from playwright.sync_api import expect

from support.problems import boiler, burn, evaluate, spec

INSTANT = 0.001
# How far apart the outermost pixels in the text's colour are. Only the threshold has that colour.
THRESHOLD_WIDTH = """(canvas) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = [];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at] < 50 && data[at + 3] > 100) columns.push((at / 4) % width);
  }
  return Math.max(...columns) - Math.min(...columns);
}"""


def held(client, **changes):
    problem = client.create(spec(**{"start": {"x": 2, "y": 2}, "lease_seconds": 3600} | changes))
    evaluate(problem, 1, lambda _: 9)
    return problem


def test_a_recovery_on_a_live_plant(page, client, visit):
    problem = client.create(boiler(budget={"evaluations": 20, "seconds": 3590}))
    evaluate(problem, 1, burn)
    problem.change(context={"ambient": 14.5})
    evaluate(problem, 2, lambda params: burn(params, best_air=11))
    # More readings than one page of evaluations holds lie between the trials.
    for _ in range(101):
        problem.reading(84)
    # The way to the next trial passes over the solution.
    (passing,) = evaluate(problem, 1, lambda params: burn(params, best_air=11))
    assert passing.params == problem.deploy().solution.params
    evaluate(problem, 1, lambda _: {"fitness": 90, "outcomes": {"pressure": 12.00001}})
    visit(problem)

    expect(page.locator("#deployed-title")).to_contain_text("has failed")
    expect(page.locator("#reason")).to_have_text(
        "Fitness too low: 84, and must be ≥ 89. It runs until a replacement is found."
    )
    expect(page.locator("#facts .bad")).to_have_text("✕ −5")
    expect(page.locator("#countdown")).to_have_text(re.compile(r"due in 5\d min.*\d\d.\d\d.\d\d"))
    expect(page.locator("#context dd")).to_have_text(["14.5", "not told"])
    expect(page.locator(".gauge p")).to_have_text(
        ["Fitness ≥ 89✕ 84, 5 too low", "pressure ≤ 12 bar✓ 10 bar, 2 to spare"]
    )
    results = page.locator("#trials td:nth-child(2)")
    expect(results).to_have_text(["pressure too high", *["Fitness too low"] * 2])
    expect(page.locator("#trials")).to_contain_text("✕ 12.00001 bar")
    fitness = page.locator(".gauge").first
    band, deployed = (fitness.locator(each).bounding_box() for each in (".allowed", ".deployed"))
    assert deployed["x"] < band["x"] < fitness.locator(".trial").first.bounding_box()["x"]

    expect(page.locator("#trends h3:visible")).to_have_text(
        ["pressure ≤ 12 bar", "ambient (context)"]
    )
    for empty_by_nature in ("#map-card", "#regions-card", "text=Known points again"):
        expect(page.locator(empty_by_nature)).to_be_hidden()

    evaluate(problem, 1, lambda _: None)
    expect(results).to_have_text(
        ["✕ evaluation failed", "pressure too high", *["Fitness too low"] * 2]
    )
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#fitness .uplot")).to_have_css("width", re.compile(r"^[23]\d\dpx"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_way_back_to_the_solution_is_no_trial(page, client, visit):
    problem = client.create(boiler(budget={"evaluations": 20}))
    problem.reading(84)
    problem.reading(80, params={"air": 10.5, "fuel": "gas"})
    problem.change()
    way = evaluate(problem, 4, lambda params: burn(params, best_air=13))
    assert [each.purpose for each in way] == ["return"] * 3 + ["search"]
    visit(problem)
    expect(page.locator("#trial-count")).to_have_text("1 trial in environment 2, newest first.")
    expect(page.locator("#spending")).to_contain_text("On the way back to it")


def test_a_change_of_plan_reaches_an_open_page(page, client, visit):
    problem = client.create(boiler())
    evaluate(problem, 1, burn)
    visit(problem)
    expect(page.locator("#status")).to_have_text("✓ holding")
    expect(page.locator("#recovery")).to_be_hidden()
    problem.update(
        variables=[{"name": "air", "low": 9.5, "unit": "kg/s"}],
        outcomes=[{"name": "pressure", "at_most": 11}],
    )
    expect(page.locator("#reason")).to_contain_text("air is outside its range of 9.5 to 14 kg/s")
    expect(page.locator("#params .bad")).to_have_text("✕ 9 kg/s, outside")
    expect(page.locator("#trends h3:visible")).to_have_text(["pressure ≤ 11 bar"])
    expect(page.locator("#actions")).to_contain_text("air low 9.5, unit kg/s, pressure at most 11")


def test_thirty_failures_show_and_a_lone_threshold_is_a_line(page, client, visit):
    problem = client.create(spec())
    evaluate(problem, 30, lambda _: None)
    visit(problem)
    expect(page.locator("#warnings")).to_contain_text("Evaluations are failing")
    expect(page.locator("#vitals dd")).to_have_text(["never", "✕ 100%", "1", "the start"])
    expect(page.locator("#connection")).to_contain_text("measures are missing")
    assert page.locator("#fitness canvas").evaluate(THRESHOLD_WIDTH) > 100


def test_dead_evaluators_show_with_or_without_a_limit_on_silence(page, client, visit):
    problem = held(client)
    problem.change()
    problem.update(lease_seconds=INSTANT)
    visit(problem)
    expect(page.locator("#status")).to_have_text("? checking")
    expect(page.locator("#flags")).to_have_text("! stalled")
    expect(page.locator("#vitals dd").first).to_have_text(re.compile(r"ago, at .*\d\d.\d\d.\d\d"))
    expect(page.locator("#connection")).to_contain_text("measures are missing")
    problem.update(silent_after_seconds=INSTANT)
    expect(page.locator("#flags")).to_have_text("! silent")
    expect(page.locator("#warnings")).to_contain_text("Silent. Nothing has been told")


def test_the_overview_puts_trouble_first_and_filters(page, client, sqlite_url):
    prefix = uuid.uuid4().hex
    names = [f"{prefix}-{each}" for each in ("a-holds", "b-paused", "c-fails", "d-silent")]
    holding, paused, failed, silent = (held(client, name=name) for name in names)
    paused.pause()
    failed.reading(5)
    silent.update(silent_after_seconds=INSTANT)
    page.goto(sqlite_url)
    links = page.locator("#problems a")
    page.get_by_label("Name").fill(prefix.upper())
    expect(links).to_have_text(names[::-1])
    expect(page.locator("#problems td:nth-child(3)")).to_have_text(["+1", "✕ −3", "+1", "+1"])
    expect(page.locator("#summary")).to_have_text(
        re.compile(rf"^{len(client.problems())} problems, \d+ need attention")
    )
    expect(page.locator("#counts")).to_contain_text("paused: ")

    links.last.focus()
    holding.reading(5)
    expect(links).to_have_text([silent.name, holding.name, failed.name, paused.name])
    expect(page.get_by_role("link", name=holding.name)).to_be_focused()

    for choice, expected in (
        ("needs attention", [silent, holding, failed]),
        ("paused", [paused]),
        ("degraded", []),
    ):
        page.get_by_label("Show").select_option(label=choice)
        expect(links).to_have_text([each.name for each in expected])
    expect(page.locator("#no-match")).to_be_visible()
    page.get_by_label("Show").select_option("all")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_durations_are_in_two_units(page, sqlite_url):
    page.goto(sqlite_url)
    script = "async (all) => all.map((await import('./dashboard/times.js')).duration)"
    texts = page.evaluate(script, [-3, 59.9, 60, 3589, 3600, 7380, 200_000])
    assert texts == ["0 s", "59 s", "1 min", "59 min 49 s", "1 h", "2 h 3 min", "2 d 7 h"]


def test_an_event_shows_without_waiting_for_the_next_poll(page, client, visit):
    page.add_init_script(
        "const soon = setTimeout; setTimeout = (call, ms) => ms >= 1000 || soon(call, ms)"
    )
    problem = client.create(spec(start={"x": 2, "y": 2}))
    visit(problem)
    expect(page.locator("main")).to_contain_text("checking")
    problem.reading(1)
    expect(page.locator("main")).to_contain_text("recovering")

"""Pause, resume, accept and reject, by mouse and by keyboard."""

import re

import httpx
from playwright.sync_api import expect

from perdure.child_server import child_server
from perdure.store import tokens
from perdure.store.database import Database
from perdure.store.schema import migrate
from perdure.store.tokens import Grant
from perdure_client import Client
from support.problems import spec

MARKUP = "<img src=x onerror=alert(1)>"
START = {"air": 9, "fuel": "gas"}


def propose(problem, fitness=9):
    """The start fails, and any other point has `fitness`."""
    while not (proposal := problem.deploy().proposal):
        [candidate] = problem.ask()
        problem.tell({candidate.id: 5 if candidate.params == START else fitness})
    return proposal


def approving(client):
    variables = [
        {"name": "air", "low": 6, "high": 14, "step": 0.125, "unit": MARKUP},
        {"name": "fuel", "choices": ["gas"]},
    ]
    budget = {"evaluations": 4}
    return client.create(spec(variables=variables, start=START, approval=True, budget=budget))


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_pause_and_resume(page, client, visit):
    problem = client.create(spec())
    visit(problem)
    expect(button(page, "Resume")).to_be_disabled()
    expect(button(page, "Change token")).to_be_hidden()
    page.get_by_label("Reason for the pause").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#warnings")).to_contain_text("Paused since")
    expect(page.locator("#warnings q")).to_have_text(MARKUP)
    expect(page.locator("#flags")).to_have_text("‖ paused")
    assert problem.deploy().paused

    page.keyboard.press("Shift+Tab")
    expect(button(page, "Resume")).to_be_focused()
    page.keyboard.press("Space")
    expect(page.locator("#actions td:nth-child(2)")).to_have_text(["Resumed", "Paused"])
    expect(page.locator("#warnings")).not_to_contain_text("Paused")
    assert not problem.deploy().paused
    with page.expect_download() as download:
        button(page, "Actions").click()
    assert download.value.path().read_bytes().decode() == problem.export("actions")


def test_a_command_that_gets_no_answer_is_not_called_done(page, client, visit):
    visit(client.create(spec()))
    page.route("**/pause", lambda route: route.abort())
    button(page, "Pause").click()
    expect(page.locator("#answer")).to_contain_text("did not confirm")
    expect(button(page, "Pause")).to_be_enabled()


def test_a_fallback_is_rejected_and_the_next_proposal_accepted(page, client, visit):
    problem = approving(client)
    propose(problem, fitness=7)
    visit(problem)
    expect(page.locator("#proposal-warning")).to_be_visible()
    expect(page.locator("#accept")).to_have_text("Accept anyway")
    expect(page.locator("#proposal-effects td")).to_have_text(["Fitness", "✕ 5", "✕ 7", "≥ 8"])
    button(page, "Reject").click()
    expect(page.locator("#answer")).to_contain_text("You rejected proposal 1")

    proposal = propose(problem)
    air = proposal.params["air"]
    step = f"{air - 9:+g}".replace("-", "−")
    expect(page.locator("#proposal-title")).to_contain_text(f"Proposal {proposal.id} ")
    expect(page.locator("#proposal-warning")).to_be_hidden()
    expect(page.locator("#proposal-reason")).to_have_text(proposal.reason)
    changed = ["air", f"9 {MARKUP}", f"{air:g} {MARKUP}", f"{step} {MARKUP}"]
    unchanged = ["fuel", "gas", "gas", "same"]
    expect(page.locator("#proposal-changes td")).to_have_text(changed + unchanged)
    assert page.locator("img").count() == 0
    button(page, "Accept").click()
    expect(page.locator("#status")).to_have_text("✓ holding")
    expect(page.locator("#proposal")).to_be_hidden()
    assert problem.deploy().solution.params == proposal.params


def test_a_click_never_answers_a_newer_proposal(page, client, visit, sqlite_url):
    problem = approving(client)
    old = propose(problem)
    # The page sees the old proposal for as long as this route stands.
    address = f"{sqlite_url}/v1/problems/{problem.name}"
    frozen, is_frozen = httpx.get(address).json(), True
    page.route(address, lambda route: route.fulfill(json=frozen) if is_frozen else route.fallback())
    problem.reject(old.id)
    new = propose(problem)
    assert new.id != old.id
    visit(problem)
    button(page, "Accept").click()
    expect(page.locator("#answer")).to_have_text(re.compile(f"Refused.*Proposal {old.id} "))

    is_frozen = False
    expect(page.locator("#proposal-title")).to_contain_text(f"Proposal {new.id} ")
    expect(page.locator("#replaced")).to_contain_text(f"Proposal {old.id}, which was shown")
    expect(button(page, "Accept")).to_be_disabled()
    expect(button(page, "Reject")).to_be_disabled()
    assert problem.deploy().proposal.id == new.id
    button(page, "I have read the new one").click()
    button(page, "Accept").click()
    expect(page.locator("#answer")).to_contain_text(f"You accepted proposal {new.id}")
    assert problem.deploy().solution.params == new.params


def test_a_token_that_may_not_is_told_why_and_can_be_changed(page, new_database):
    database_url = new_database("sqlite")
    database = Database(database_url)
    migrate(database)
    evaluator = tokens.create(database, "line", Grant("evaluate"))
    admin = tokens.create(database, "night-shift", Grant("admin"))
    database.engine.dispose()

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    with child_server(database_url) as server, Client(server.url, token=admin) as client:
        propose(problem := approving(client))
        page.goto(f"{server.url}/#{problem.name}")
        sign_in(evaluator)
        expect(page.locator("#view-only")).to_contain_text("has the role evaluate")
        expect(page.locator("#proposal")).to_be_visible()
        for name in ("Pause", "Resume", "Accept", "Reject"):
            expect(button(page, name)).to_be_hidden()

        button(page, "Change token").click()
        button(page, "Cancel").click()
        expect(page.locator("#identity")).to_have_text("line (evaluate)")
        button(page, "Change token").click()
        sign_in(admin)
        button(page, "Accept").click()
        expect(page.locator("#facts")).to_contain_text("Accepted bynight-shift")
        expect(page.locator("#actions")).to_contain_text("Proposal 1 acceptednight-shift")
        expect(page.locator("#view-only")).to_be_hidden()
        button(page, "Pause").click()
        expect(page.locator("#warnings")).to_contain_text("Paused by night-shift since")


def test_a_window_a_review_and_an_offer_are_named(page, client, visit):
    problem = approving(client)
    problem.update(window=2, switch_cost=0.25)
    problem.reading(5)
    visit(problem)
    expect(page.locator("#facts")).to_contain_text("Window of 2kept through environment 2")
    expect(page.locator("#facts")).to_contain_text("Cost of a switch0.25")
    expect(page.locator("#recovery")).to_be_hidden()
    problem.change(3, deployed_fitness=8.5)
    expect(page.locator("#countdown")).to_contain_text("Review ends in")
    problem.observe([(START | {"air": 12}, 10)])
    assert problem.decide().proposal
    expect(page.locator("#answering")).to_contain_text("Rejecting keeps the solution")

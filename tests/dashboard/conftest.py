import re

import pytest
from playwright.sync_api import expect, sync_playwright

from perdure_client import Client
from support.programs import program

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path) as launched,
    ):
        yield launched


@pytest.fixture
def page(browser):
    """It fails the test on a script's error, a dialog, or a request to anywhere else."""
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    with browser.new_context() as context:
        context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), refuse)
        opened = context.new_page()
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("dialog", lambda dialog: faults.append(dialog))
        yield opened
    assert not faults


@pytest.fixture
def client(sqlite_url):
    """The pages are the same on any backend."""
    with Client(sqlite_url) as opened:
        yield opened


@pytest.fixture
def visit(page, sqlite_url):
    return lambda problem: page.goto(f"{sqlite_url}/#{problem.name}")

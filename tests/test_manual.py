"""What the manual shows is what the product does."""

import ast
import json
import re
from itertools import chain
from pathlib import Path

import pytest

from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Result
from perdure.engine.session import Session

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
API, CONCEPTS = (PAGES[ROOT / "docs" / name] for name in ("api.md", "concepts.md"))
EIGHT = 1772352000.0  # 2026-03-01T08:00Z
COMMANDS_OWN_CODES = {"unknown_token", "database_in_use"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page, re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere():
    for path, page in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            assert not anchor or anchor in anchors(PAGES[target]), (path.name, file, anchor)


def test_every_error_code_and_field_is_listed():
    trees = (ast.parse(each.read_bytes()) for each in ROOT.glob("service/**/*.py"))
    codes = {
        node.args[0].value
        for node in chain.from_iterable(map(ast.walk, trees))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("Error", "__init__"))
        if len(node.args) > 1 and re.fullmatch(r"'\w+'", ast.unparse(node.args[0]))
    }
    assert "unknown_problem" in codes
    assert {each for each in codes if f"`{each}`" not in API} == COMMANDS_OWN_CODES
    assert not [each for each in ProblemSpec.model_fields if f"`{each}`" not in CONCEPTS]


@pytest.fixture
def failed():
    variables = [{"name": "speed", "low": 100, "high": 900}]
    budget = {"evaluations": 10, "seconds": 600}
    fields = {"threshold": 92, "live": True, "start": {"speed": 400}, "seed": 1}
    spec = ProblemSpec(name="mixer", variables=variables, budget=budget, **fields)
    session = Session.start(spec, EIGHT - 7200)
    session.read(None, 95, EIGHT - 60)
    session.read(None, 88, EIGHT)
    return session


def test_the_sample_deployment(failed):
    assert json.loads(re.search(r'json\n(\{"status".*?)```', API, re.S)[1]) == failed.deployment()


def test_the_timeline_of_a_deadline(failed):
    rows = re.findall(r"^\| 08:(\d\d) \| (.*) \| `(\w+)` \|(.*)\|(.*)\|", CONCEPTS, re.M)
    assert len(rows) == 7
    for minute, what, status, at, left in rows:
        now = EIGHT + 60 * int(minute)
        if measured := re.search(r"measures (\d+)", what):
            (candidate,) = failed.candidates(failed.ask(1, now))
            assert candidate["purpose"] == ("return" if "checked" in what else "search")
            failed.take([Result(candidate["id"], float(measured[1]))], now, {})
        elif "change" in what:
            failed.change(now)
        failed.advance(now)
        view = failed.deployment()
        deadline = view["deadline"] or {"at": "", "evaluations_left": ""}
        shown = (view["status"], deadline["at"][11:16], str(deadline["evaluations_left"]))
        assert shown == (status, at.strip(), left.strip())
    assert view["solution"]["id"] == 3

"""The README's loops, run as written against a server of the test's own."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
ADDRESS = "http://127.0.0.1:8000"


@pytest.mark.parametrize(
    ("language", "shell", "expected"),
    [
        ("sh", ["sh", "-ec"], r'"accepted".*"holding".*"environment":2.*"holding".*"survived":1'),
        (
            "python",
            [sys.executable, "-Walways::ResourceWarning", "-c"],
            r"\A(holding [^\n]*\n){8}\Z",
        ),
    ],
)
def test_the_loop(sqlite_url, language, shell, expected):
    (code,) = [b for b in re.findall(rf"```{language}\n(.*?)```", README, re.S) if ADDRESS in b]
    command = [*shell, code.replace(ADDRESS, sqlite_url)]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(expected, finished.stdout, re.S), finished.stdout
    assert "ResourceWarning" not in finished.stderr

"""The README's loops, run as written against a server of the test's own, give what it shows."""

import re
import subprocess
import sys
from pathlib import Path

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
ADDRESS = "http://127.0.0.1:8000"


def block(language, holding=""):
    (code,) = [b for b in re.findall(rf"```{language}\n(.*?)```", README, re.S) if holding in b]
    return code


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True)


def test_the_loop_in_a_shell(sqlite_url):
    code = block("sh", ADDRESS)
    _, *answers = run("sh", "-ec", code.replace(ADDRESS, sqlite_url)).stdout.splitlines()
    for shown, answer in zip(re.findall("^#> (.*)", code, re.M), answers, strict=True):
        assert re.fullmatch(".*".join(map(re.escape, shown.split("…"))), answer)


def test_the_loop_in_python(sqlite_url):
    code = block("python").replace(ADDRESS, sqlite_url)
    finished = run(sys.executable, "-Walways::ResourceWarning", "-c", code)
    assert finished.stdout == block("text")
    assert "ResourceWarning" not in finished.stderr


def test_the_loop_is_the_same_with_no_server_and_an_older_processors_arithmetic(monkeypatch):
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    code = block("python").replace(f'Client("{ADDRESS}").create', "LocalProblem")
    finished = run(sys.executable, "-c", f"from perdure import LocalProblem\n{code}")
    assert finished.stdout == block("text")

"""The manual's example of `optimize` on a Dask cluster, run as written."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from perdure_client import Client
from support.problems import spec

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_optimize_on_a_dask_cluster(sqlite_url, tmp_path):
    (code,) = [each for each in re.findall(r"```python\n(.*?)```", PAGE, re.S) if "dask" in each]
    variables = [{"name": "speed", "low": 100, "high": 900}]
    with Client(sqlite_url) as client:
        problem = client.create(spec(variables=variables, threshold=0.92))
        code = code.replace("http://127.0.0.1:8000", sqlite_url).replace("mixer-3", problem.name)
        (script := tmp_path / "script.py").write_text(code)
        finished = subprocess.run([sys.executable, script], capture_output=True, text=True)
        assert finished.stdout.startswith("holding"), finished.stderr
        described = problem.describe()
    assert (described["evaluations"], described["failure_share"]) == (200, 0)

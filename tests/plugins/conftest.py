import os
from pathlib import Path

import pytest


@pytest.fixture
def run_pytest(pytester, monkeypatch):
    """In a process of its own, with no plugin but those named, since plugins alter the process."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return pytester.runpytest_subprocess

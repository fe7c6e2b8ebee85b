import os
import shutil
import subprocess
import sys
from glob import glob

import pytest


def program(name):
    # Debian keeps servers' programs off an ordinary user's path.
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *glob("/usr/lib/postgresql/*/bin")])
    return shutil.which(name, path=path) or pytest.skip(f"This test needs the program {name}")


def perdure(*arguments):
    """Runs the command, which must leave nothing unclosed."""
    command = [sys.executable, "-Walways::ResourceWarning", "-m", "perdure", *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert "ResourceWarning" not in finished.stderr, finished.stderr
    return finished

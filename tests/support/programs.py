import os
import shutil
import subprocess
import sys
from glob import glob

import pytest


def missing(reason):
    (pytest.fail if os.environ.get("PERDURE_TEST_REQUIRE_ALL") else pytest.skip)(reason)


def program(name):
    # Debian keeps servers' programs off an ordinary user's path.
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *glob("/usr/lib/postgresql/*/bin")])
    return shutil.which(name, path=path) or missing(f"This test needs the program {name}")


def perdure(*arguments):
    command = [sys.executable, "-m", "perdure", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)

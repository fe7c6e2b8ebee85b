import io
import os
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from glob import glob
from unittest.mock import patch

import pytest

from perdure.cli import main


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


def in_process(*arguments):
    """As `perdure`, without the second that a process takes to start."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        patch("sys.argv", ["perdure", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        with pytest.raises(SystemExit) as stopped:
            main()
        if isinstance(code := stopped.value.code or 0, str):
            code = print(code, file=err) or 1
    texts = (each.buffer.getvalue().decode() for each in (out, err))
    return subprocess.CompletedProcess(arguments, code, *texts)


def peak_megabytes(*arguments):
    """Of the command, which must succeed."""
    if sys.platform != "linux":
        pytest.skip("Measuring memory needs Linux")
    code = (
        "import atexit, sys; from pathlib import Path; from perdure.cli import main\n"
        "atexit.register(lambda: print(Path('/proc/self/status').read_text(), file=sys.stderr))\n"
        "main()"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    finished = subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    )
    return int(finished.stderr.partition(b"VmHWM:")[2].split()[0]) / 1000

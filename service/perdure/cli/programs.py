"""Runs a user's program, and stops it so that its own clean-up can restore the equipment."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from shutil import which
from tempfile import TemporaryFile
from typing import IO, Annotated, Any

from typer import Option

from perdure_client import InvalidInputError
from perdure_client.leases import Abandoned

GLANCE_SECONDS = 0.05
# Only the last line is wanted, however much a program prints.
KEPT_OUTPUT_BYTES = 2**16
SIGNALS = [
    getattr(signal, each) for each in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, each)
]

Grace = Annotated[float, Option(min=0, help="Seconds from SIGTERM to SIGKILL.")]


class Program:
    def __init__(self, command: Sequence[str], timeout: float | None, grace: float) -> None:
        if not which(command[0]):
            raise InvalidInputError(f"{command[0]!r} is not a program that can be run.")
        self._command, self._timeout, self._grace = command, timeout, grace
        self.stop, self._hurry = threading.Event(), threading.Event()

    @contextmanager
    def stopped_by_signals(self) -> Iterator[None]:
        """The first sets `stop`, and a second ends the grace period."""

        def hear(*_: object) -> None:
            (self._hurry if self.stop.is_set() else self.stop).set()

        # One that is ignored, as under nohup, stays so.
        heeded = [each for each in SIGNALS if signal.getsignal(each) != signal.SIG_IGN]
        earlier = {each: signal.signal(each, hear) for each in heeded}
        try:
            yield
        finally:
            for each, handler in earlier.items():
                signal.signal(each, handler)

    def run(self, given: bytes, is_needed: bool = False) -> bytes:
        """The end of its output. Raises `Abandoned` if it was stopped, which is not its failure.

        A run that `is_needed` even on the way out is stopped only by a second signal.
        """
        # Files, because a process that it leaves behind could hold a pipe open.
        with TemporaryFile() as output:
            self._run(given, output, None, self._hurry if is_needed else self.stop)
            output.seek(max(output.seek(0, os.SEEK_END) - KEPT_OUTPUT_BYTES, 0))
            return output.read()

    def run_aloud(self, given: bytes, settings: Mapping[str, str]) -> None:
        """With more in its environment, and its output among our own messages."""
        self._run(given, sys.stderr, {**os.environ, **settings}, self.stop)

    def _run(
        self,
        given: bytes,
        output: IO[Any],
        environment: Mapping[str, str] | None,
        stop: threading.Event,
    ) -> None:
        if stop.is_set():
            raise Abandoned
        with TemporaryFile() as source:
            source.write(given)
            source.seek(0)
            # In a session of its own, so that Ctrl-C does not reach it a second time.
            process = subprocess.Popen(
                self._command, stdin=source, stdout=output, env=environment, start_new_session=True
            )
            self._await(process, stop)

    def _await(self, process: subprocess.Popen[bytes], stop: threading.Event) -> None:
        started = time.monotonic()
        while not _has_ended(process):
            if stop.is_set():
                self._end(process)
                raise Abandoned
            if self._timeout is not None and time.monotonic() - started > self._timeout:
                self._end(process)
                raise subprocess.TimeoutExpired(self._command, self._timeout)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, self._command)

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        give_up = time.monotonic() + self._grace
        _signal(process, signal.SIGTERM)
        while not _has_ended(process) or _has_survivors(process):
            if time.monotonic() >= give_up or self._hurry.wait(GLANCE_SECONDS):
                print("perdure: the program did not stop in time, and is killed.", file=sys.stderr)
                _signal(process, getattr(signal, "SIGKILL", signal.SIGTERM))
                break
        process.wait()


def _has_ended(process: subprocess.Popen[bytes]) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(GLANCE_SECONDS)
    return process.returncode is not None


def _signal(process: subprocess.Popen[bytes], number: int) -> bool:
    """To it and all that it has started. Returns whether any was there."""
    if sys.platform == "win32":  # which has no groups, and no gentle way
        process.terminate()
        return False
    try:
        os.killpg(process.pid, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def _has_survivors(process: subprocess.Popen[bytes]) -> bool:
    return _signal(process, 0)

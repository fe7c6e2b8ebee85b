"""`perdure watch`: a problem's events as JSON lines, and a program for each."""

import json
import subprocess
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from perdure.cli import showing
from perdure.cli.common import DEFAULT_URL, Name, Url, opened_problem
from perdure.cli.programs import Grace, Program
from perdure_client import Event, InvalidInputError
from perdure_client.leases import Abandoned


def _saved_id(path: Path) -> int | None:
    try:
        path.touch()
        text = path.read_text("utf-8-sig").strip()
        return int(text) if text else None
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}.") from None
    except ValueError:
        raise InvalidInputError(f"{path} must be empty, or hold an event's id.") from None


def _save_id(path: Path, number: int) -> None:
    """In one step, so that a kill leaves the old id or the new."""
    (draft := path.with_name(f"{path.name}.new")).write_text(f"{number}\n")
    draft.replace(path)


def _run(program: Program, name: str, event: Event, line: str) -> None:
    settings = {"PERDURE_PROBLEM": name, "PERDURE_EVENT": event.event}
    try:
        with program.stopped_by_signals():
            program.run_aloud(f"{line}\n".encode(), settings | {"PERDURE_EVENT_ID": str(event.id)})
    except (subprocess.SubprocessError, OSError) as error:
        print(f"perdure: for event {event.id}: {error}", file=sys.stderr)


def _say_alarms(before: Sequence[showing.Json], now: Sequence[showing.Json]) -> None:
    """Apart from the JSON, which programs read."""
    for each in before:
        if all(each["code"] != other["code"] for other in now):
            print(f"perdure: The alarm {each['code']!r} has cleared.", file=sys.stderr)
    for each in now:
        if each not in before:
            print(f"perdure: ALARM {showing.alarm(each)}", file=sys.stderr)


def watch(
    name: Name,
    command: Annotated[
        list[str] | None, Argument(help="A program to run for each event, after --.")
    ] = None,
    after: Annotated[
        int | None, Option(min=0, help="Begin after this event; 0 is from the oldest kept.")
    ] = None,
    bookmark: Annotated[
        Path | None, Option(help="A file that keeps the last event's id, to go on from there.")
    ] = None,
    timeout: Annotated[float | None, Option(min=0, help="Seconds before a run is ended.")] = None,
    grace: Grace = 30,
    url: Url = DEFAULT_URL,
) -> None:
    """Print each event as a line of JSON, the present state first. It waits out later outages.

    A program gets that line as its input, and the event's kind in PERDURE_EVENT.
    """
    program = Program(command, timeout, grace) if command else None
    saved = _saved_id(bookmark) if bookmark else None
    alarms: Sequence[showing.Json] = ()
    with (
        opened_problem(url, name) as problem,
        closing(problem.events(after if saved is None else saved)) as events,
        suppress(KeyboardInterrupt, Abandoned),
    ):
        for each in events:
            line = json.dumps({"id": each.id, "event": each.event, "deployment": each.data})
            print(line, flush=True)
            before, alarms = alarms, each.data.get("alarms", ())
            _say_alarms(before, alarms)
            if program:
                _run(program, name, each, line)
            if bookmark:
                _save_id(bookmark, each.id)
            if program and program.stop.is_set():
                return

"""The command that tells a log's rows."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from perdure.cli import pairs
from perdure.cli.common import (
    DEFAULT_URL,
    AsJson,
    Encoding,
    Name,
    Url,
    definition_of,
    opened_problem,
)
from perdure.cli.files import logs, times
from perdure.cli.files.columns import FITNESS, Field
from perdure.cli.files.dates import Order
from perdure.cli.files.findings import listed, quoted
from perdure.cli.files.logs import Log, Observation
from perdure_client import PerdureError, Problem
from perdure_client.models import Params

if TYPE_CHECKING:
    from perdure.engine.problem.space import Space
    from perdure.engine.spec import ProblemSpec

# With long names, a full batch would pass the server's limit on a body.
BATCH_BYTES = 4 * 2**20
MARKS = {"point": ".", "comma": ","}


def _fields(spec: "ProblemSpec", space: "Space") -> list[Field]:
    return [
        *(Field("params", axis.variable.name, axis.variable.unit, axis) for axis in space.axes),
        FITNESS,
        *(Field("outcomes", each.name, each.unit) for each in spec.outcomes),
        *(Field("context", name) for name in spec.context),
    ]


def _broken_constraint(space: "Space", params: Params) -> str | None:
    from perdure.engine.errors import InvalidInputError

    try:
        space.values(params, "it")
    except InvalidInputError as error:
        return error.message.removesuffix(".")
    return None


def _batches(observations: Iterable[Observation]) -> Iterator[list[Observation]]:
    from perdure.engine.spec import MAX_BATCH

    batch: list[Observation] = []
    size = 0
    for each in observations:
        if len(batch) == MAX_BATCH or size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(each)
        size += len(json.dumps(each, default=str))
    yield batch


def _send(problem: Problem, log: Log) -> list[str]:
    statuses: list[str] = []
    try:
        for batch in _batches(log.observations.values()):
            statuses += problem.observe(batch).values()
    except PerdureError as error:
        if statuses:
            line = list(log.observations)[len(statuses)]
            error.args = (f"{error} The rows before line {line} were imported.",)
        raise
    return statuses


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _invalid_values(spec: "ProblemSpec", log: Log) -> Iterator[str]:
    from perdure.engine.problem.acceptance import Criterion

    only_valid, counts = Criterion(spec).only_valid, Counter[str]()
    for _, told in log.observations.values() if spec.valid else ():
        for named in ({"fitness": told["fitness"]}, told["outcomes"], told.get("context") or {}):
            counts.update(named.keys() - only_valid(named).keys())
    for name, count in counts.items():
        yield (
            f"{name!r} is outside its valid range in {_rows(count)}. "
            "Such a value is recorded, and counts as missing."
        )


def _summary(log: Log, statuses: list[str]) -> dict[str, Any]:
    causes = defaultdict(list)
    for each in sorted(log.passed_over, key=lambda finding: finding.line):
        causes[each.line].append(each.cause)
    return {
        "imported": len(statuses),
        "history": statuses.count("stale"),
        "passed_over": [{"line": line, "cause": "; ".join(each)} for line, each in causes.items()],
        "notes": log.notes,
    }


def _sentences(log: Log, summary: dict[str, Any]) -> Iterator[str]:
    history, current = summary["history"], summary["imported"] - summary["history"]
    if history:
        yield f"Imported {_rows(history)} as history, which guides the search and decides nothing."
    if current:
        yield f"Imported {_rows(current)} with no time, as measures of the current environment."
    headings = " and ".join(map(quoted, log.time_headings))
    if moments := [told["at"] for _, told in log.observations.values() if told.get("at")]:
        first, last = (f"{m.astimezone():%d %b %Y %H:%M %Z}" for m in (min(moments), max(moments)))
        yield f"The times in {headings} run from {first} to {last}."
    elif headings:
        yield f"No date was found in {headings}. `--column at=` reads a file as having no time."
    if log.passed_over:
        yield f"Passed over {_rows(len(summary['passed_over']))}:"
        yield from listed(log.passed_over)
    yield from log.notes


def import_log(
    name: Name,
    file: Path,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADING", help="Where a value, or the time, is; repeatable."),
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Refuse to pass over any row.")] = False,
    dates: Annotated[Order | None, Option(help="The order of day, month and year.")] = None,
    timezone: Annotated[
        str | None, Option(help="Of times that name none.", show_default="this machine's")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None,
    encoding: Encoding = None,
) -> None:
    """Tell logged points, from CSV. Rows with a time are history; others are measures of now."""
    from perdure.engine.problem.space import Space
    from perdure.engine.spec import ProblemSpec

    zone = times.zone_option(timezone) if timezone else None
    with opened_problem(url, name) as problem:
        spec = ProblemSpec.model_validate(definition_of(problem))
        fields = _fields(spec, space := Space(spec))
        headings = pairs.headings(column, [each.name for each in fields])
        options = logs.Options(headings, encoding, MARKS.get(decimal or ""), dates, zone, strict)
        # A long file takes several requests, so all of it is checked before the first.
        check = partial(_broken_constraint, space) if spec.constraints else None
        log = logs.read(file, fields, options, check)
        log.notes += _invalid_values(spec, log)
        summary = _summary(log, _send(problem, log))
    print(json.dumps(summary) if as_json else "\n".join(_sentences(log, summary)))

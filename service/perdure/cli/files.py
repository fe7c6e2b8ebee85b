"""Reads files as people and spreadsheets save them."""

import codecs
import csv
import io
import json
import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from perdure_client import InvalidInputError
from perdure_client.models import Params, Told

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode(
            next((v for mark, v in MARKS.items() if data.startswith(mark)), "utf-8-sig")
        )
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InvalidInputError(f"{path} is not in a known encoding. Save it as UTF-8 text.")
    if not text.strip():
        raise InvalidInputError(f"{path} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_definition(path: Path) -> dict[str, Any]:
    text = read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        definition = json.loads(text) if is_json else tomllib.loads(text)
    except ValueError as error:
        raise InvalidInputError(
            f"{path} is not {'JSON' if is_json else 'TOML'}: {error}."
        ) from None
    if not isinstance(definition, dict):
        raise InvalidInputError(f"{path} must hold one problem, as an object.")
    return definition


def _column(path: Path, header: list[str], name: str, prefix: str) -> int:
    for fold in (str, str.casefold):
        wanted = (fold(name), fold(f"{prefix}.{name}"))
        found = [index for index, heading in enumerate(header) if fold(heading) in wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise InvalidInputError(f"{path} has more than one column {name!r}.")
    raise InvalidInputError(f"{path} has no column {name!r}. Its first row holds {header}.")


def _rows(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the rows that are not empty with their line numbers."""
    text = read_text(path)
    first = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t|", key=first.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InvalidInputError(f"{path}, line {reader.line_num}: {error}.") from None
    return delimiter, [(line, row) for line, row in rows if any(row) and row[0] != "sep="]


def _choice(cell: str, choices: Sequence[float | str]) -> float | str | None:
    """An export puts an apostrophe before a text that a spreadsheet would run."""
    by_text = {str(each).strip(): each for each in choices}
    return by_text.get(cell.removeprefix("'").strip(), by_text.get(cell))


def _number(cell: str, marks: set[str], where: str) -> float:
    if not NUMBER.fullmatch(cell) or math.isinf(float(cell.replace(",", "."))):
        raise InvalidInputError(f"{where}, which is not a plain number.")
    if MAY_BE_THOUSANDS.fullmatch(cell) and marks != {cell[-4]}:
        raise InvalidInputError(
            f"{where}, which may be thousands. Drop the separator, or add a decimal 0."
        )
    return float(cell.replace(",", "."))


def read_log(
    path: Path,
    variables: Sequence[str],
    choices: Mapping[str, Sequence[float | str]] | None = None,
    outcomes: Sequence[str] = (),
) -> dict[int, tuple[Params, Told]]:
    """Points and their results, by line of CSV. Rows that lack a measure are passed over."""
    delimiter, rows = _rows(path)
    header = rows.pop(0)[1] if rows else []
    names, count = [*variables, "fitness", *outcomes], len(variables)
    columns = [_column(path, header, name, "params") for name in names[: count + 1]]
    for name in outcomes:
        if (column := _column(path, header, name, "outcomes")) in columns:
            raise InvalidInputError(f"{path} needs a column of its own for 'outcomes.{name}'.")
        columns.append(column)
    options = [(choices or {}).get(name, ()) for name in variables] + [()] * (1 + len(outcomes))
    table = []
    for line, row in rows:
        if len(row) <= max(columns) or any(row[len(header) :]):
            raise InvalidInputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headings."
            )
        if all(row[column] for column in columns[count:]):
            table.append((line, [row[column] for column in columns]))
    # A mark is the decimal one if some number leaves no doubt of it.
    numbers = [
        c for _, cells in table for c, listed in zip(cells, options, strict=True) if not listed
    ]
    certain = [cell for cell in numbers if not MAY_BE_THOUSANDS.fullmatch(cell)]
    marks = {mark for mark in ".," if any(mark in cell for cell in certain)}
    marks = marks or ({"."} if delimiter == "," else set())
    observations: dict[int, tuple[Params, Told]] = {}
    for line, cells in table:
        values: list[Any] = []
        for name, cell, listed in zip(names, cells, options, strict=True):
            if (choice := _choice(cell, listed) if listed else None) is not None:
                values.append(choice)
            elif listed and not NUMBER.fullmatch(cell):
                values.append(cell)  # the check of the point lists the choices
            else:
                values.append(_number(cell, marks, f"{path}, line {line}: {name} is {cell!r}"))
        fitness, *measured = values[count:]
        told = {"fitness": fitness, "outcomes": dict(zip(outcomes, measured, strict=True))}
        params = dict(zip(variables, values[:count], strict=True))
        observations[line] = (params, told if outcomes else fitness)
    if not observations:
        wanted = "a fitness and every outcome" if outcomes else "a fitness"
        raise InvalidInputError(f"{path} has no row with {wanted}.")
    return observations

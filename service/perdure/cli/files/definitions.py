"""Reads a problem's definition from TOML or JSON."""

import json
import re
import tomllib
from collections import Counter
from math import inf
from pathlib import Path
from typing import Any

from perdure_client import InvalidInputError

# A code fence, or spaces that only look plain, come along when text is copied from a page.
FENCE = re.compile(r"\A\s*```\w*$|^```\s*\Z", re.MULTILINE)
ODD_INDENT = re.compile(r"^[^\S\n]+", re.MULTILINE)
SHOWN_CHARACTERS = 60
# What a faulty line may hold, and what to do about it.
SLIPS = {
    r"[“”„‘’]": "Use straight quotes.",
    r"[^\S \t]": "It holds a no-break or wide space; use a plain one.",
    r"[=:]\s*[+-]?\d+,\d": "Write numbers with a decimal point, and no comma.",
    r"[=:]\s*[−–]\d": "Write the minus sign as a hyphen.",
    r"[=:]\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"[=:]\s*[+-]?\.\d": "Write a 0 before the decimal point.",
    r"[：，＝]": "Use plain colons, commas and equals signs.",
}
JSON_SLIPS = {
    r"(^|\s)(//|/\*|#)": "JSON has no comments; TOML has.",
    r",\s*[}\]]|^\s*[}\]]": "JSON takes no comma before a closing bracket.",
    r"'\s*:|[{,]\s*\w+\s*:|^\s*\w+\s*:": "JSON needs double quotes around names and texts.",
}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if twice := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise ValueError(f"the key {twice[0]!r} is given twice")
    return dict(pairs)


def _advice(error: Exception, text: str, is_json: bool) -> str:
    if not (place := re.search(r"line (\d+),? column (\d+)", str(error))):
        return ""
    line, start = text.split("\n")[int(place[1]) - 1], max(int(place[2]) - SHOWN_CHARACTERS, 0)
    near = line[start : start + 2 * SHOWN_CHARACTERS]
    slips = SLIPS | JSON_SLIPS if is_json else SLIPS
    fix = next((fix for slip, fix in slips.items() if re.search(slip, near)), "")
    return f" There it reads {near.strip()!r}. {fix}".rstrip()


def _open_ends(valid: object) -> None:
    """TOML has no null, so there a range is left open with `inf`."""
    for ends in valid.values() if isinstance(valid, dict) else ():
        if isinstance(ends, list) and len(ends) == 2:
            ends[:] = [None if ends[0] == -inf else ends[0], None if ends[1] == inf else ends[1]]


def parsed(path: Path, text: str) -> dict[str, Any]:
    text = ODD_INDENT.sub(lambda indent: " " * len(indent[0]), FENCE.sub("", text))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        if is_json:
            definition = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            definition = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        form, advice = "JSON" if is_json else "TOML", _advice(error, text, is_json)
        raise InvalidInputError(f"{path} is not {form}: {error}.{advice}") from None
    if not isinstance(definition, dict):
        raise InvalidInputError(f"{path} must hold one problem, as an object.")
    _open_ends(definition.get("valid"))
    return definition

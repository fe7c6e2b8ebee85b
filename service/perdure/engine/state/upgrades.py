"""Brings stored state up to date, one version at a time, as it is loaded.

A step alters parsed JSON in place and imports none of the classes, which go on changing. The next
save stores the result. A release refuses a version above its own, so it never drops what it does
not know.
"""

from collections.abc import Callable
from typing import Any

from perdure.engine.errors import UnreadableStateError
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.state import version_1, version_2

# Each takes the main document and the regions' documents from its version to the next.
STEPS: dict[int, Callable[[Any, list[Any], ProblemSpec], None]] = {
    1: version_1.upgrade,
    2: version_2.upgrade,
}
STATE_VERSION = max(STEPS) + 1


def upgrade(document: Any, regions: list[Any], spec: ProblemSpec) -> None:
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise UnreadableStateError(f"its version is {version!r}")
    if version > STATE_VERSION:
        raise UnreadableStateError(
            f"a newer release wrote it (version {version}, and this one reads up to "
            f"{STATE_VERSION}). Upgrade Perdure to open it."
        )
    for earlier in range(version, STATE_VERSION):
        try:
            STEPS[earlier](document, regions, spec)
        except (LookupError, TypeError, AttributeError) as error:
            raise UnreadableStateError(f"it is not of version {earlier} ({error!r})") from error
    document["version"] = STATE_VERSION

"""The topics under one prefix. No problem's name starts with `_`, so `_bridge` is free."""

import hashlib
from collections.abc import Collection

from perdure_client import InvalidInputError

ROUTES = ("readings", "changes", "ask", "tell", "step")
# A mark's topic, for the bridge alone. `marks.py` explains both.
MARK, PASSED = "mark", "passed"


def _check_level(text: str, what: str, barred: str) -> None:
    if not text or not text.isprintable() or text.startswith("$") or set(text) & set(barred):
        signs = " or ".join(barred)
        raise InvalidInputError(
            f"{what} {text!r} must be printable, with no {signs} and no leading $."
        )


class Topics:
    def __init__(self, prefix: str, names: Collection[str], client_id: str | None) -> None:
        """With no names, it is for every problem."""
        self._prefix, self.names = prefix.removesuffix("/"), sorted(set(names))
        _check_level(self._prefix, "The prefix", "+#")
        # The same at each start, so that the broker keeps what comes while the bridge is away.
        digest = hashlib.sha256(" ".join([self._prefix, *self.names]).encode()).hexdigest()
        self.client_id = f"perdure-{digest[:8]}" if client_id is None else client_id
        _check_level(self.client_id, "The client id", "+#/")
        for name in self.names:
            _check_level(name, "The problem's name", "+#/")
        self.state = f"{self._prefix}/_bridge/{self.client_id}"
        self.probe = f"{self.state}/probe"

    def covers(self, name: str) -> bool:
        return name in self.names if self.names else name != "_bridge"

    def of(self, name: str, kind: str) -> str:
        if kind in (MARK, PASSED):
            return f"{self.state}/{name}/{kind}"
        return f"{self._prefix}/{name}/{kind}"

    def filters(self, *kinds: str) -> list[str]:
        return [self.of(name, kind) for name in self.names or "+" for kind in kinds]

    def split(self, topic: str) -> tuple[str, str] | None:
        """The reverse of `of`. The broker may still hold subscriptions from other settings."""
        *_, name, kind = ["", *topic.split("/")]
        return (name, kind) if self.covers(name) and topic == self.of(name, kind) else None

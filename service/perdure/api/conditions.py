"""`If-Match` and `If-None-Match`, as RFC 9110 has them. Only a deployment has an entity tag."""

import re

from perdure.engine.errors import PerdureError

TAG = re.compile(r'(W/)?("[^"]*")')


class PreconditionError(PerdureError):
    status = 412

    def __init__(self, message: str, header: str) -> None:
        super().__init__("precondition_failed", message, header)


def matches(header: str, tag: str, is_strict: bool = False) -> bool:
    """A strict comparison takes no weak tag."""
    given = [each for weak, each in TAG.findall(header) if not (weak and is_strict)]
    return header.strip() == "*" or tag in given


def check(tag: str, if_match: str | None, if_none_match: str | None = None) -> None:
    if if_match is not None and not matches(if_match, tag, is_strict=True):
        message = "The deployment is not the one that If-Match names. Read it again."
        raise PreconditionError(message, "If-Match")
    if if_none_match is not None and matches(if_none_match, tag):
        raise PreconditionError("The deployment is one that If-None-Match names.", "If-None-Match")


def refuse_tags(if_match: str | None) -> None:
    """For any other route, which a tag cannot match. To ignore it would void the sender's guard."""
    if if_match is not None and if_match.strip() != "*":
        raise PreconditionError("Only /deploy has an entity tag for If-Match to name.", "If-Match")

"""`If-Match` and `If-None-Match`, as RFC 9110 has them. Only a deployment has an entity tag."""

import re

from starlette.datastructures import Headers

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


def given(headers: Headers, name: str) -> str | None:
    return ", ".join(headers.getlist(name)) if name in headers else None


def check(tag: str, headers: Headers, is_write: bool) -> None:
    """A read answers a matching If-None-Match with 304, which is up to its route."""
    if_match, if_none_match = given(headers, "if-match"), given(headers, "if-none-match")
    if if_match is not None and not matches(if_match, tag, is_strict=True):
        message = "The deployment is not the one that If-Match names. Read it again."
        raise PreconditionError(message, "If-Match")
    if is_write and if_none_match is not None and matches(if_none_match, tag):
        raise PreconditionError("The deployment is one that If-None-Match names.", "If-None-Match")


def check_untagged(headers: Headers, is_write: bool) -> None:
    """For any other route. To ignore a condition there would void the sender's guard."""
    if headers.get("if-match", "*").strip() != "*":
        raise PreconditionError("Only /deploy has an entity tag for If-Match to name.", "If-Match")
    if is_write and headers.get("if-none-match", "").strip() == "*":
        message = "If-None-Match: * asks that nothing be done to a problem that exists."
        raise PreconditionError(message, "If-None-Match")

"""Where a server is, and the token for it."""

from functools import lru_cache
from ipaddress import ip_address

from perdure_client.errors import InvalidInputError


@lru_cache
def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_this_machine(host: str) -> bool:
    name = host.lower().removesuffix(".")
    return is_loopback(name) or name in ("0.0.0.0", "::") or name.endswith(".localhost")


def usable_token(token: str) -> str:
    """Without the line ending that a file gives it. No message ever quotes a token."""
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InvalidInputError("a token must be one line of printable ASCII characters")
    return token

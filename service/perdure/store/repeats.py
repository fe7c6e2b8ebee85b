"""The first answer to each idempotency key, which is kept to be given again."""

import base64
import zlib
from typing import NamedTuple

from perdure.store import tables
from perdure.store.drivers.base import Put
from perdure.store.errors import ConflictError

PACKED, PACKED_CHARACTERS = "zlib:", 1_000_000


class Idempotency(NamedTuple):
    key: str
    fingerprint: str  # of the request, so that a key cannot stand for two


def _packed(answer: str) -> str:
    """A long answer is mostly the same names over and over."""
    if len(answer) < PACKED_CHARACTERS:
        return answer
    return PACKED + base64.b64encode(zlib.compress(answer.encode(), level=1)).decode()


def _unpacked(stored: str) -> str:
    if not stored.startswith(PACKED):
        return stored
    return zlib.decompress(base64.b64decode(stored.removeprefix(PACKED))).decode()


def kept_answer(repeat: Idempotency, answer: str, now: float) -> Put:
    return Put(
        tables.answers, ("key", "fingerprint", "answer", "at"), [(*repeat, _packed(answer), now)]
    )


def first_answer(
    repeat: Idempotency | None, fingerprint: str | None, kept: str | None
) -> str | None:
    """From the row that was found under the request's key, if any."""
    if repeat and fingerprint not in (None, repeat.fingerprint):
        message = "This Idempotency-Key was used for another request. Send a new key with each."
        raise ConflictError("idempotency_key_reused", message, "Idempotency-Key")
    return kept and _unpacked(kept)

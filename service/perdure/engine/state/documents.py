"""A session as JSON documents: one for each region, and one for all else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from perdure.engine import codec
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.state.pieces import Changed, join
from perdure.engine.state.shape import SessionState
from perdure.engine.state.upgrades import STATE_VERSION, upgrade
from perdure.engine.strategies import STRATEGIES


class Snapshot(NamedTuple):
    core: bytes
    regions: dict[int, bytes]


class Changes(NamedTuple):
    """As a `Snapshot`, but `core` lacks the pieces, of which only those that changed are given."""

    core: bytes
    regions: dict[int, bytes]
    pieces: Changed


@dataclass(slots=True)
class Document:
    version: int
    session: SessionState
    strategy: Any


def encode(state: SessionState, core: object) -> bytes:
    return codec.encode(Document(STATE_VERSION, state, core))


def decode(
    spec: ProblemSpec,
    document: bytes | str,
    regions: Mapping[int, bytes | str],
    pieces: Mapping[str, bytes | str],
) -> tuple[SessionState, Any, dict[int, Any]]:
    """The session's state, and the strategy's core and regions, from any released version."""
    data = codec.parse(document)
    join(data, pieces)
    parsed = {number: codec.parse(regions[number]) for number in sorted(regions)}
    upgrade(data, list(parsed.values()), spec)
    stored, kind = codec.decode(Document, data), STRATEGIES[spec.strategy.name]
    return (
        stored.session,
        codec.decode(kind.core_type, stored.strategy),
        {number: codec.decode(kind.region_type, each) for number, each in parsed.items()},
    )

"""A session as JSON documents: one for each region, and one for all else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from perdure.engine import codec
from perdure.engine.errors import UnreadableStateError
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.state.pieces import Changed, join
from perdure.engine.state.shape import SessionState
from perdure.engine.state.upgrades import STATE_VERSION, upgrade
from perdure.engine.strategies import STRATEGIES, WRAPPERS, Cores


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
    wrappers: dict[str, Any]


def encode(state: SessionState, cores: Cores) -> bytes:
    return codec.encode(Document(STATE_VERSION, state, cores.own, cores.wrappers))


def decode(
    spec: ProblemSpec,
    document: bytes | str,
    regions: Mapping[int, bytes | str],
    pieces: Mapping[str, bytes | str],
) -> tuple[SessionState, Cores]:
    """From any released version."""
    data = codec.parse(document)
    join(data, pieces)
    parsed = {number: codec.parse(regions[number]) for number in sorted(regions)}
    upgrade(data, list(parsed.values()), spec)
    stored, kind = codec.decode(Document, data), STRATEGIES[spec.strategy.name]
    if unknown := stored.wrappers.keys() - WRAPPERS.keys():
        raise UnreadableStateError(f"wrappers.{min(unknown)} is unknown")
    return stored.session, Cores(
        codec.decode(kind.core_type, stored.strategy),
        {number: codec.decode(kind.region_type, each) for number, each in parsed.items()},
        {name: codec.decode(WRAPPERS[name].core_type, e) for name, e in stored.wrappers.items()},
    )

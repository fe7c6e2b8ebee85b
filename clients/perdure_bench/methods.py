"""What `--method` may name: `NAME`, or `NAME:option=value,option=value`."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from perdure import LocalProblem
from perdure_bench.cell import Cell
from perdure_bench.driver import Contender
from perdure_bench.families import Landscape
from perdure_bench.options import name_and_options, problem_fields
from perdure_bench.rivals.baselines import Cmaes, Tpe
from perdure_bench.rivals.oracle import Oracle
from perdure_bench.rivals.prediction import Fu, Jin
from perdure_bench.served import Rescaled, Served
from perdure_client import Client

# The paper brings in hibernation with its resource allocation, so these do not hibernate.
_ROUND_ROBIN = {"name": "paper", "allocation": "round_robin", "r_min": 0}
_SWARMS: dict[str, dict[str, Any]] = {
    "mPSO": _ROUND_ROBIN | {"decision": "fitness"},
    "mPSO+RE": _ROUND_ROBIN,
    "mPSO+RE+CRA": {"name": "paper"},
    "mPSO_Rb": _ROUND_ROBIN | {"decision": "worst_case"},
    "mPSO_Rsh": _ROUND_ROBIN | {"decision": "stability"},
}
STRATEGIES: dict[str, dict[str, Any]] = {
    **_SWARMS,
    **{name.replace("PSO", "DE"): each | {"optimizer": "de"} for name, each in _SWARMS.items()},
    "survival": {"name": "survival"},
}
RIVALS: dict[str, Callable[[Cell, Landscape, int], Contender]] = {
    "PbM_F": Fu,
    "PbM_J": Jin,
    "cmaes": Cmaes,
    "tpe": Tpe,
    "oracle": Oracle,
}


def _fields(method: str) -> dict[str, Any]:
    """The problem's fields, and `rescaled`, which is the benchmark's own option."""
    name, options = name_and_options(method)
    if name in RIVALS:
        raise ValueError(f"{name} takes no options")
    if name not in STRATEGIES:
        raise ValueError(f"the method {name!r} is none of {', '.join([*STRATEGIES, *RIVALS])}")
    is_rescaled = options.pop("rescaled", False)
    return problem_fields(STRATEGIES[name], options) | {"rescaled": is_rescaled}


@contextmanager
def entered(
    method: str, cell: Cell, landscape: Landscape, seed: int, url: str | None = None
) -> Iterator[Contender]:
    if method in RIVALS:
        yield RIVALS[method](cell, landscape, seed)
        return
    spec = cell.spec(f"{cell.family}-{uuid.uuid4().hex[:12]}", seed) | _fields(method)
    kind = Served
    if spec.pop("rescaled"):
        kind, spec = Rescaled, Rescaled.restate(spec)
    if url is None:
        yield kind(LocalProblem(spec))
        return
    with Client(url, token=os.environ.get("PERDURE_TOKEN")) as client:
        problem = client.create(spec)
        yield kind(problem)
        problem.delete()

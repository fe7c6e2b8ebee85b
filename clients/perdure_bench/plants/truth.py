"""What searches find out about a plant, kept on disk since they take seconds."""

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants import search, variables
from perdure_bench.plants.plant import Plant

Search = Callable[[Plant, Array], Array]


def _cache_file(find: Search, plant: Plant, conditions: Array) -> Path:
    """Named by all that the answer depends on, so that an edited plant is searched again."""
    digest = hashlib.sha256(conditions.tobytes() + find.__name__.encode())
    kinds = [kind for kind in type(plant).__mro__ if issubclass(kind, Plant)]
    sources = (inspect.getfile(find), *map(inspect.getfile, kinds))
    for file in (search.__file__, variables.__file__, *sources):
        digest.update(Path(file).read_bytes())
    digest.update(" ".join(map(version, plant.packages)).encode())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return folder / "perdure" / "plants" / f"{plant.name}-{digest.hexdigest()[:20]}.npy"


def cached(find: Search, plant: Plant, conditions: Array) -> Array:
    file = _cache_file(find, plant, conditions)
    with suppress(OSError, ValueError, EOFError):  # missing, or half written
        return np.array(np.load(file))
    found = find(plant, conditions)
    with suppress(OSError):  # a folder that cannot be written costs only time
        file.parent.mkdir(parents=True, exist_ok=True)
        np.save(file, found)
    return found


def _measures_at_best(plant: Plant, conditions: Array) -> Array:
    return plant.simulate(search.best_settings(plant, conditions), conditions)


def best_measures(plant: Plant, conditions: Array) -> Array:
    return cached(_measures_at_best, plant, conditions)

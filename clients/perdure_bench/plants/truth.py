"""The measures at each environment's attainable best, kept on disk since they take seconds."""

import hashlib
import inspect
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants import search, variables
from perdure_bench.plants.plant import Plant


def _cache_file(plant: Plant, conditions: Array) -> Path:
    """Named by all that the answer depends on, so that an edited plant is searched again."""
    digest = hashlib.sha256(conditions.tobytes())
    kinds = [kind for kind in type(plant).__mro__ if issubclass(kind, Plant)]
    for file in (search.__file__, variables.__file__, *map(inspect.getfile, kinds)):
        digest.update(Path(file).read_bytes())
    digest.update(" ".join(map(version, plant.packages)).encode())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return folder / "perdure" / "plants" / f"{plant.name}-{digest.hexdigest()[:20]}.npy"


def best_measures(plant: Plant, conditions: Array) -> Array:
    file = _cache_file(plant, conditions)
    with suppress(OSError, ValueError, EOFError):  # missing, or half written
        return np.array(np.load(file))
    measures = plant.simulate(search.best_settings(plant, conditions), conditions)
    with suppress(OSError):  # a folder that cannot be written costs only time
        file.parent.mkdir(parents=True, exist_ok=True)
        np.save(file, measures)
    return measures

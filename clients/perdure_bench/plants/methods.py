"""What `perdure bench plants --method` may name."""

from collections.abc import Callable
from importlib.util import find_spec

from perdure import LocalProblem
from perdure_bench.options import check_options, name_and_options, problem_fields
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.protocol import Method
from perdure_bench.plants.rivals.cobyqa import Cobyqa
from perdure_bench.plants.rivals.never import Never
from perdure_bench.plants.sensors import Sensors
from perdure_bench.plants.served import Served, definition

STRATEGIES = ("cautious", "survival")
RIVALS = ("cobyqa", "never", "xopt")


def _rival(name: str) -> Callable[..., Method]:
    if name != "xopt":
        return Cobyqa if name == "cobyqa" else Never
    if not find_spec("xopt"):
        raise ValueError("xopt is in no extra, since it needs PyTorch: `pip install xopt`")
    from perdure_bench.plants.rivals.xopt import Xopt

    return Xopt


def entered(method: str, plant: Plant, sensors: Sensors, seed: int) -> Method:
    name, options = name_and_options(method)
    if name in STRATEGIES:
        spec = definition(plant, sensors, seed, is_live=name == "cautious")
        return Served(LocalProblem(spec | problem_fields({"name": name}, options)), plant)
    if name not in RIVALS:
        raise ValueError(f"the method {name!r} is none of {', '.join(STRATEGIES + RIVALS)}")
    rival = _rival(name)
    check_options(name, rival, options)
    return rival(plant, seed, **options)

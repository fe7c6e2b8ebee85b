"""What `--plant` may name."""

from importlib.util import find_spec

from perdure_bench.plants.models.aeration import Aeration
from perdure_bench.plants.models.beamline import Beamline
from perdure_bench.plants.models.boiler import Boiler
from perdure_bench.plants.models.gas_lift import GasLift
from perdure_bench.plants.models.lathe import Lathe
from perdure_bench.plants.models.pid_loop import PidLoop
from perdure_bench.plants.models.reactor import Reactor
from perdure_bench.plants.models.refrigeration import Refrigeration
from perdure_bench.plants.models.spray_dryer import SprayDryer
from perdure_bench.plants.models.wind_farm import WindFarm
from perdure_bench.plants.plant import Plant

PLANTS: dict[str, Plant] = {
    each.name: each
    for each in (
        WindFarm(),
        Refrigeration(),
        PidLoop(),
        Boiler(),
        GasLift(),
        Aeration(),
        Lathe(),
        Reactor(),
        Beamline(),
        SprayDryer(),
    )
}
GROUPS = {
    "all": list(PLANTS),
    "tuning": [name for name, plant in PLANTS.items() if not plant.is_held_out],
    "held-out": [name for name, plant in PLANTS.items() if plant.is_held_out],
}


def installed(name: str) -> Plant:
    """The plant of this name, if its simulator is there."""
    if name not in PLANTS:
        raise ValueError(f"the plant {name!r} is none of {', '.join([*PLANTS, *GROUPS])}")
    for package in PLANTS[name].packages:
        if not find_spec(package):
            raise ValueError(
                f"{name} needs {package}, which comes with this package's `plants` extra"
            )
    return PLANTS[name]

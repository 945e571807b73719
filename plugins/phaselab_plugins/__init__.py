"""The plugins that ship with phaselab. They enter by an entry point, as any others do."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phaselab.compiling import ensure_cache_folder

ensure_cache_folder(__file__)

if TYPE_CHECKING:
    from phaselab_plugins.backends.libsvm import LibSVM
    from phaselab_plugins.backends.native import Native
    from phaselab_plugins.executors.dask_cluster import Dask
    from phaselab_plugins.executors.local import Local
    from phaselab_plugins.kernels.isotropic import Isotropic
    from phaselab_plugins.kernels.tensorial import Tensorial
    from phaselab_plugins.labels.dividing import Hyperplane, Threshold
    from phaselab_plugins.lattices.standard import (
        BCC,
        FCC,
        Chain,
        Cubic,
        Honeycomb,
        Kagome,
        Pyrochlore,
        Square,
        Triangular,
    )
    from phaselab_plugins.lattices.unit_cell import Bond, UnitCell
    from phaselab_plugins.models.discrete import BlumeCapel, Clock, Potts
    from phaselab_plugins.models.exchange import Exchange
    from phaselab_plugins.models.gauge import Gauge
    from phaselab_plugins.models.magnets import XY, Heisenberg, Ising
    from phaselab_plugins.models.nematics import LebwohlLasher, Straley
    from phaselab_plugins.models.term import Term
    from phaselab_plugins.models.terms import Terms
    from phaselab_plugins.points.lines import Line, LogLine, PointList
    from phaselab_plugins.points.regions import Grid, UniformRandom
    from phaselab_plugins.samplers.annealing import Annealing
    from phaselab_plugins.samplers.default import Default
    from phaselab_plugins.samplers.metropolis import Metropolis
    from phaselab_plugins.samplers.tempering import Tempering

__all__ = [
    "BCC",
    "FCC",
    "XY",
    "Annealing",
    "BlumeCapel",
    "Bond",
    "Chain",
    "Clock",
    "Cubic",
    "Dask",
    "Default",
    "Exchange",
    "Gauge",
    "Grid",
    "Heisenberg",
    "Honeycomb",
    "Hyperplane",
    "Ising",
    "Isotropic",
    "Kagome",
    "LebwohlLasher",
    "LibSVM",
    "Line",
    "Local",
    "LogLine",
    "Metropolis",
    "Native",
    "PointList",
    "Potts",
    "Pyrochlore",
    "Square",
    "Straley",
    "Tempering",
    "Tensorial",
    "Term",
    "Terms",
    "Threshold",
    "Triangular",
    "UniformRandom",
    "UnitCell",
    "config_folder",
]

# Imported on first use, since every command loads this package to find its configs.
_HOMES = {
    "backends.libsvm": "LibSVM",
    "backends.native": "Native",
    "executors.dask_cluster": "Dask",
    "executors.local": "Local",
    "kernels.isotropic": "Isotropic",
    "kernels.tensorial": "Tensorial",
    "labels.dividing": "Hyperplane Threshold",
    "lattices.standard": "BCC FCC Chain Cubic Honeycomb Kagome Pyrochlore Square Triangular",
    "lattices.unit_cell": "Bond UnitCell",
    "models.discrete": "BlumeCapel Clock Potts",
    "models.exchange": "Exchange",
    "models.gauge": "Gauge",
    "models.magnets": "XY Heisenberg Ising",
    "models.nematics": "LebwohlLasher Straley",
    "models.term": "Term",
    "models.terms": "Terms",
    "points.lines": "Line LogLine PointList",
    "points.regions": "Grid UniformRandom",
    "samplers.annealing": "Annealing",
    "samplers.default": "Default",
    "samplers.metropolis": "Metropolis",
    "samplers.tempering": "Tempering",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"phaselab_plugins.{module}"), name)
    raise AttributeError(f"module 'phaselab_plugins' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def config_folder() -> Path:
    """Return the Hydra config folder: the checkout's `conf/`, or the copy in the wheel."""
    package = Path(__file__).resolve().parent
    checkout = package.parents[1]
    # An editable install holds a copy too, which would hide edits to the checkout's folder.
    if package.parent.name == "plugins" and (checkout / "conf" / "config.yaml").is_file():
        return checkout / "conf"
    return package / "conf"

"""Phases and order parameters from spin configurations, by the tensorial-kernel SVM."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phaselab.compiling import ensure_cache_folder
from phaselab.errors import PhaselabError

if TYPE_CHECKING:
    from phaselab.api import discover, learn, material, read_material, sample, scaling, symmetry_of
    from phaselab.app.job import run
    from phaselab.estimator import TKSVM
    from phaselab.interpretation.order import OrderParameter
    from phaselab.physics.model import Model
    from phaselab.results import Classifier, Result, load

__all__ = [
    "TKSVM",
    "Classifier",
    "Model",
    "OrderParameter",
    "PhaselabError",
    "Result",
    "discover",
    "learn",
    "load",
    "material",
    "read_material",
    "run",
    "sample",
    "scaling",
    "symmetry_of",
]

# Imported on first use, so that a plugin or a worker does not pay for Hydra and scikit-learn.
_HOMES = {
    "TKSVM": "estimator",
    "Classifier": "results",
    "Model": "physics.model",
    "OrderParameter": "interpretation.order",
    "Result": "results",
    "discover": "api",
    "learn": "api",
    "material": "api",
    "read_material": "api",
    "sample": "api",
    "scaling": "api",
    "symmetry_of": "api",
    "load": "results",
    "run": "app.job",
}

ensure_cache_folder(__file__)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'phaselab' has no attribute {name!r}")
    return getattr(import_module(f"phaselab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Conformance checks, one for each kind of plugin. Each raises AssertionError with the cause."""

from phaselab.testing.analysis import check_interpreter, check_kernel, check_labels, check_points
from phaselab.testing.backends import check_backend
from phaselab.testing.lattices import check_lattice
from phaselab.testing.models import check_model
from phaselab.testing.readers import check_reader
from phaselab.testing.samplers import check_sampler
from phaselab.testing.services import check_executor, check_tracker

__all__ = [
    "check_backend",
    "check_executor",
    "check_interpreter",
    "check_kernel",
    "check_labels",
    "check_lattice",
    "check_model",
    "check_points",
    "check_reader",
    "check_sampler",
    "check_tracker",
]

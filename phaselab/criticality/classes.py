"""Names for measured exponents. Nothing is computed from these values."""

from typing import NamedTuple

import numpy as np

from phaselab.criticality.extrapolation import Limit
from phaselab.thresholds import COMPATIBLE


class Universality(NamedTuple):
    """`components` counts the real numbers in the order parameter, where the class fixes that."""

    name: str
    dimensions: int
    nu: float
    eta: float
    components: int | None = None


CLASSES = (
    Universality("2D Ising", 2, 1.0, 1 / 4, 1),
    Universality("2D three-state Potts", 2, 5 / 6, 4 / 15, 2),
    Universality("2D four-state Potts", 2, 2 / 3, 1 / 4, 3),
    Universality("2D tricritical Ising", 2, 5 / 9, 3 / 20, 1),
    Universality("3D Ising", 3, 0.630, 0.036, 1),
    Universality("3D XY", 3, 0.672, 0.038, 2),
    Universality("3D Heisenberg", 3, 0.711, 0.038, 3),
    Universality("3D O(4)", 3, 0.748, 0.036, 4),
    Universality("3D tricritical", 3, 0.5, 0.0),
)


def allowed(dimensions: int, nu: Limit, eta: Limit, components: int) -> list[Universality]:
    """The classes within the errors of both exponents, the nearest first."""
    known = [one for one in CLASSES if one.dimensions == dimensions]
    if dimensions == 2 and components == 2:
        # With four states, ν varies continuously from that of the Potts model.
        known.append(Universality("2D Ashkin-Teller", 2, max(nu.value, 2 / 3), 1 / 4, 2))
    distances = [
        np.abs([(one.nu - nu.value) / nu.error, (one.eta - eta.value) / eta.error]) for one in known
    ]
    nearest = np.argsort([np.linalg.norm(distance) for distance in distances], kind="stable")
    return [known[k] for k in nearest if distances[k].max() < COMPATIBLE]

"""Names for measured exponents. Nothing is computed from these values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phaselab.criticality.extrapolation import Limit
from phaselab.thresholds import COMPATIBLE


class Universality(NamedTuple):
    """`components` counts the real numbers in the order parameter, where the class fixes that.

    `cubic` says whether its symmetry allows a term of third order in them.
    """

    name: str
    dimensions: int
    nu: float
    eta: float
    components: int | None = None
    cubic: bool = False


CLASSES = (
    Universality("2D Ising", 2, 1.0, 1 / 4, 1),
    Universality("2D three-state Potts", 2, 5 / 6, 4 / 15, 2, cubic=True),
    Universality("2D four-state Potts", 2, 2 / 3, 1 / 4, 3, cubic=True),
    Universality("2D tricritical Ising", 2, 5 / 9, 3 / 20, 1),
    Universality("3D Ising", 3, 0.630, 0.036, 1),
    Universality("3D XY", 3, 0.672, 0.038, 2),
    Universality("3D Heisenberg", 3, 0.711, 0.038, 3),
    Universality("3D O(4)", 3, 0.748, 0.036, 4),
    Universality("3D tricritical", 3, 0.5, 0.0),
)


def of_symmetry(
    dimensions: int, components: int, cubic: bool, nu: Limit, is_whole: bool = True
) -> list[Universality]:
    """The classes that an order with so many components can have.

    Unless it `is_whole`, an earlier order has already chosen among its components, and any smaller
    number of them may be what becomes critical.
    """
    # With four states, ν varies continuously from that of the Potts model.
    varying = Universality("2D Ashkin-Teller", 2, max(nu.value, 2 / 3), 1 / 4, 2)

    def fits(one: Universality) -> bool:
        if one.components is None or (not is_whole and one.components <= components):
            return True
        return (one.components, one.cubic) == (components, cubic and components > 1)

    return [one for one in (*CLASSES, varying) if one.dimensions == dimensions and fits(one)]


def within_errors(known: Sequence[Universality], nu: Limit, eta: Limit) -> list[Universality]:
    """Those within the errors of both exponents, the nearest first."""
    distances = [
        np.abs([(one.nu - nu.value) / nu.error, (one.eta - eta.value) / eta.error]) for one in known
    ]
    nearest = np.argsort([np.linalg.norm(distance) for distance in distances], kind="stable")
    return [known[k] for k in nearest if distances[k].max() < COMPATIBLE]

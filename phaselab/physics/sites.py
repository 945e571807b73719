"""What sits on a lattice site.

Spins are always stored with three components, as arrays of shape (..., colours, 3). An Ising spin
points along z and a planar one lies in the xy plane. An empty site holds zeros.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Bools, Floats


@dataclass(frozen=True)
class SiteType:
    """The unit vectors ("colours") on one site, and how many of their components can vary.

    With `can_vanish`, a zero vector is one of the site's states, and not a vacancy.
    """

    name: str
    colours: tuple[str, ...]
    components: int = 3
    can_vanish: bool = False

    @property
    def is_triad(self) -> bool:
        return len(self.colours) == 3

    @property
    def axes(self) -> slice:
        """The components that can vary, among x, y and z."""
        return slice(2, 3) if self.components == 1 else slice(self.components)


ISING = SiteType("ising", ("S",), components=1)
SPIN_ONE = SiteType("spin_one", ("S",), components=1, can_vanish=True)
PLANAR = SiteType("planar", ("S",), components=2)
VECTOR = SiteType("vector", ("S",))
TRIAD = SiteType("triad", ("l", "m", "n"))
RIGHT_HANDED_TRIAD = SiteType("right_handed_triad", ("l", "m", "n"))
# The outcome of measuring a qubit along x, y or z, as a unit vector. No model has such sites.
QUBIT = SiteType("pauli6", ("S",))

SITE_TYPES = {
    site.name: site for site in (ISING, SPIN_ONE, PLANAR, VECTOR, TRIAD, RIGHT_HANDED_TRIAD)
}

# TURNS[a] generates rotations about axis a: it maps v to e_a × v.
TURNS = np.cross(np.eye(3)[None], np.eye(3)[:, None])


def occupied_sites(spins: Floats, site: SiteType) -> Bools | None:
    """Which sites (...) of spins (..., colours, 3) are not empty, or None if none is."""
    first = spins[..., 0, :]
    if site.can_vanish or first[..., 0].all():
        return None
    present = (first[..., 0] != 0) | (first[..., 1] != 0) | (first[..., 2] != 0)
    return None if present.all() else present


def random_rotations(count: int, rng: np.random.Generator, proper: bool = False) -> Floats:
    """Draw uniform elements of O(3), or of SO(3) if `proper`. Shape (count, 3, 3)."""
    matrices = Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
    return matrices if proper else matrices * rng.choice([-1.0, 1.0], size=(count, 1, 1))


def random_spins(site: SiteType, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw infinite-temperature spins of shape (*shape, colours, 3).

    >>> random_spins(TRIAD, (5, 8), np.random.default_rng(0)).shape
    (5, 8, 3, 3)
    """
    if site.is_triad:
        proper = site == RIGHT_HANDED_TRIAD
        return random_rotations(int(np.prod(shape)), rng, proper).reshape(*shape, 3, 3)
    if site.can_vanish:
        return rng.integers(-1, 2, size=(*shape, 1, 1)) * np.eye(3)[2]
    free = {1: (0, 0, 1), 2: (1, 1, 0), 3: (1, 1, 1)}[site.components]
    spins = rng.normal(size=(*shape, 1, 3)) * free
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True)

"""Cluster updates for Ising spins, which do not slow down at the critical point."""

import numba
import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice
from phaselab_plugins.samplers.reflections import Reflections, cluster_roots, flip_clusters
from phaselab_plugins.samplers.wolff import Wolff

# With frustration, clusters mostly fill the lattice, and cost several sweeps of the heat bath.
_SWEEPS_FOR_A_CLUSTER_UPDATE = 8


class IsingChains:
    """Wolff updates, or with frustration or a field, Swendsen-Wang and then a heat bath."""

    def __init__(self, lattice: Lattice, spins: Floats, rng: np.random.Generator) -> None:
        self.count = len(spins)
        self._lattice, self._rng = lattice, rng
        self._wolff = Wolff(lattice, rng)
        self._loops: Reflections | None = None
        self._pulls: Floats | None = None
        self._sweeps = 0
        self._signs = np.where(spins[:, :, 0, 2] < 0, -1, 1).astype(np.int8)

    def loosen(self) -> bool:
        moves = Reflections(self._form, self._lattice, range(2, 3))
        self._loops = moves if moves.has_loops else None
        return moves.has_loops

    def tether(self, pulls: Floats) -> bool:
        """Clusters are then left out, so that the chains stay in their state."""
        self._pulls, self._loops, self._is_plain = pulls[:, :, 2], None, False
        return True

    def couple(self, interaction: Bilinear, beta: float) -> None:
        self._form, self._beta = interaction, beta
        self._couplings = beta * interaction.matrices[self._lattice.bond_kinds, 2, 2]
        self._field = float(beta * interaction.zeeman[2])
        self._bind = -np.expm1(-2 * np.abs(self._couplings))
        is_unfrustrated = self._wolff.couple(self._couplings)
        self._is_plain = is_unfrustrated and not self._field
        self._interval = 1 if is_unfrustrated else _SWEEPS_FOR_A_CLUSTER_UPDATE

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        if self._is_plain:
            return self._wolff.advance(self._signs, sweeps, adapt)
        table = self._lattice.neighbours
        for _ in range(sweeps):
            if self._loops:
                spins = self.spins()[:, :, 0].transpose(1, 2, 0)
                self._loops.apply(spins, self._beta, self._rng)
                self._signs[:] = spins[:, 2].T
            if self._pulls is None and not self._sweeps % self._interval:
                self._flip_clusters()
            self._sweeps += 1
            # NumPy fills an array faster than compiled code can draw numbers one by one.
            u = self._rng.random(self._signs.shape, np.float32)
            # The tiny term keeps the logarithm finite.
            fields = self._field + 0.5 * np.log(u / (1 - u) + 1e-30)
            if self._pulls is not None:
                fields += self._pulls
            for signs, own in zip(self._signs, fields, strict=True):
                _heat_bath(signs, *table[:3], self._couplings, own)

    def _flip_clusters(self) -> None:
        bonds = self._lattice.bonds
        bound = self._rng.random((self.count, len(bonds)), np.float32) < self._bind
        flipping = self._rng.random(self._signs.shape, np.float32)
        for k, signs in enumerate(self._signs):
            roots = cluster_roots(signs, bonds, self._couplings, bound[k])
            flip_clusters(signs, roots, self._field, flipping[k])

    def spins(self) -> Floats:
        spins = np.zeros((*self._signs.shape, 1, 3), np.float32)
        spins[:, :, 0, 2] = self._signs
        return spins

    def diagnostics(self) -> dict[str, float]:
        return {}

    def swap(self, other: "IsingChains", chosen: Bools) -> None:
        self._signs[chosen], other._signs[chosen] = other._signs[chosen], self._signs[chosen]


@numba.njit(cache=True, nogil=True)
def _heat_bath(
    signs: Ints, starts: Ints, others: Ints, bonds: Ints, couplings: Floats, noisy_fields: Floats
) -> None:
    """Aligning a spin with its field plus logistic noise draws it with the Boltzmann weight."""
    for site in range(len(signs)):
        field = noisy_fields[site]
        for entry in range(starts[site], starts[site + 1]):
            field += couplings[bonds[entry]] * signs[others[entry]]
        signs[site] = 1 if field > 0 else -1

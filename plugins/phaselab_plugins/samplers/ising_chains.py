"""Updates of Ising spins: clusters, which do not slow down near T_c, loops and a heat bath."""

from functools import cached_property
from itertools import cycle

import numba
import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.flips import Flips
from phaselab.physics.interactions import Bilinear, Extended
from phaselab.physics.lattice import Lattice
from phaselab_plugins.samplers.embedding import embeddings
from phaselab_plugins.samplers.reflections import (
    cluster_roots,
    flip_clusters,
    flip_loops,
    tetrahedra,
)
from phaselab_plugins.samplers.sign_energy import SignEnergy
from phaselab_plugins.samplers.wolff import Wolff

# With frustration, clusters mostly fill the lattice, and cost several sweeps of the heat bath.
_SWEEPS_FOR_A_CLUSTER_UPDATE = 8
# With more bonds a site than this, a cluster costs far more than the few flips of a heat bath.
_MOST_CLUSTER_BONDS = 32


class IsingChains:
    """Wolff updates, or with frustration or a field, Swendsen-Wang and then a heat bath.

    Args:
        flips: the model's, from which clusters for products of several spins are made.
    """

    def __init__(
        self, lattice: Lattice, spins: Floats, flips: Flips | None, rng: np.random.Generator
    ) -> None:
        self.count = len(spins)
        self._lattice, self._first, self._flips, self._rng = lattice, spins, flips, rng
        self._energy: SignEnergy = None  # type: ignore[assignment]
        self._ice: tuple[Ints, Ints] | None = None
        self._pulls: Floats | None = None
        # The field of the couplings on each site (chains, sites), while it is known to be right.
        self._local: Floats | None = None
        self._sweeps = 0

    def couple(self, interaction: Bilinear | Extended, beta: float) -> None:
        is_first, self._beta = self._energy is None, beta
        if (energy := SignEnergy.of(interaction, self._lattice)) is not self._energy:
            self._energy, self._local = energy, None
            self._embeddings = cycle(embeddings(energy, self._flips) or [None])
        if is_first:
            heights = np.einsum("csa,sa->cs", self._first[:, :, 0], energy.axes)
            self._signs = np.where(heights < 0, -1, 1).astype(np.int8)
            if isinstance(interaction, Extended):
                self.loosen()
        self._interval, self._is_plain = 0, False
        is_sparse = len(energy.couplings) <= _MOST_CLUSTER_BONDS * self._lattice.sites
        if is_sparse and not len(energy.products.factors):
            self._couplings = beta * energy.couplings
            self._bind = -np.expm1(-2 * np.abs(self._couplings))
            is_unfrustrated = self._wolff.couple(self._couplings)
            self._is_plain = is_unfrustrated and not energy.fields.any()
            self._interval = 1 if is_unfrustrated else _SWEEPS_FOR_A_CLUSTER_UPDATE

    @cached_property
    def _wolff(self) -> Wolff:
        return Wolff(self._energy.graph, self._rng)

    def loosen(self) -> bool:
        energy, had_loops = self._energy, self._ice is not None
        if not (had_loops or len(energy.products.factors)):
            self._ice = tetrahedra(energy.graph, energy.couplings)
        return self._ice is not None and not had_loops

    def tether(self, pulls: Floats) -> bool:
        """Clusters are then left out, so that the chains stay in their state."""
        self._pulls, self._is_plain = np.einsum("csa,sa->cs", pulls, self._energy.axes), False
        self._ice = None if pulls.any() else self._ice
        return True

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        if self._is_plain:
            return self._wolff.advance(self._signs, sweeps, adapt)
        energy, matrix = self._energy, self._energy.matrix
        table = matrix.indptr, matrix.indices, matrix.data
        for _ in range(sweeps):
            if self._pulls is None:
                self._flip_clusters()
            self._sweeps += 1
            if self._local is None:
                self._local = np.ascontiguousarray((matrix @ self._signs.T).T + energy.fields)
            if self._ice is not None:
                flip_loops(self._signs, self._local, *self._ice, *table, self._beta, self._rng)
            # NumPy fills an array faster than compiled code can draw numbers one by one.
            u = self._rng.random(self._signs.shape, np.float32)
            # The tiny term keeps the logarithm finite.
            noise = 0.5 * np.log(u / (1 - u) + 1e-30)
            if self._pulls is not None:
                noise += self._pulls
            starts, strengths, _, factors = energy.by_site
            products = starts, strengths, factors
            _heat_bath(self._signs, self._local, *table, *products, self._beta, noise)

    def _flip_clusters(self) -> None:
        if embedding := next(self._embeddings):
            embedding.flip_clusters(self._signs, self._beta, self._rng)
            self._local = None
        if not self._interval or self._sweeps % self._interval:
            return
        bonds, fields = self._energy.graph.bonds, self._beta * self._energy.fields
        bound = self._rng.random((self.count, len(bonds)), np.float32) < self._bind
        flipping = self._rng.random(self._signs.shape, np.float32)
        for k, signs in enumerate(self._signs):
            roots = cluster_roots(signs, bonds, self._couplings, bound[k])
            flip_clusters(signs, roots, fields, flipping[k])
        self._local = None

    def spins(self) -> Floats:
        axes = self._energy.axes[:, None]
        return np.multiply(self._signs[:, :, None, None], axes, dtype=np.float32) + np.float32(0)

    def diagnostics(self) -> dict[str, float]:
        return {}

    def swap(self, other: "IsingChains", chosen: Bools) -> None:
        self._signs[chosen], other._signs[chosen] = other._signs[chosen], self._signs[chosen]
        self._local = other._local = None


@numba.njit(cache=True, nogil=True)
def _heat_bath(
    chains: Ints,
    local: Floats,
    starts: Ints,
    others: Ints,
    couplings: Floats,
    product_starts: Ints,
    strengths: Floats,
    factors: Ints,
    beta: float,
    noise: Floats,
) -> None:
    """Aligning a spin with its field plus logistic noise draws it with the Boltzmann weight.

    The `local` fields (chains, sites) are kept up to date, so a spin that stays costs no sum.
    """
    for chain in range(len(chains)):
        signs, fields = chains[chain], local[chain]
        for site in range(len(signs)):
            field = fields[site]
            for entry in range(product_starts[site], product_starts[site + 1]):
                sign = 1
                for column in range(factors.shape[1]):
                    if factors[entry, column] < 0:
                        break
                    sign *= signs[np.uint32(factors[entry, column]) // np.uint32(3)]
                field += strengths[entry] * sign
            if (beta * field + noise[chain, site]) * signs[site] < 0:
                signs[site] = -signs[site]
                change = 2.0 * signs[site]
                for entry in range(starts[site], starts[site + 1]):
                    fields[np.uintp(others[entry])] += change * couplings[np.uintp(entry)]

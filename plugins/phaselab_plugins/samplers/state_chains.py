"""Updates of spins with a few states, such as those of the Potts, clock and Blume-Capel models."""

import numba
import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.energy import Hamiltonian
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, nearest_states, spins_in
from phaselab_plugins.samplers.reflections import cluster_roots, flip_clusters


class StateChains:
    """A sweep is one update of Swendsen-Wang clusters, and then a heat bath on every site.

    The clusters are those of Wolff's embedding. A reflection r takes the state k to m − k, and
    applies if it keeps the energy of every bond. A bond then binds with the probability
    1 − exp(−ΔE/T), where ΔE > 0 is the cost of reflecting only one of its ends.

    Args:
        states: the same on every sublattice, shape (basis, states, 3).
    """

    def __init__(
        self, lattice: Lattice, spins: Floats, states: Floats, rng: np.random.Generator
    ) -> None:
        self.count = len(spins)
        self._lattice, self._states, self._rng = lattice, states, rng
        self._numbers = nearest_states(spins, states).astype(np.uint8)
        self._pulls = np.zeros((0, 0, 0))
        table = lattice.neighbours
        self._rows = 2 * lattice.bond_kinds[table.bonds] + table.outgoing

    def couple(self, model: Model, beta: float) -> None:
        energy, spins = Hamiltonian.of(model, self._lattice), self._states[0, :, None]
        count, kinds = len(spins), range(len(self._lattice.kind_names))
        first, second = np.repeat(spins, count, axis=0), np.tile(spins, (count, 1, 1))
        bonds = beta * np.reshape(
            [energy.of_bonds(k, first, second) for k in kinds], (-1, count, count)
        )
        self._bonds, self._sites = bonds, beta * energy.of_sites(spins)
        # By the neighbour's state and then the site's, for a bond that arrives and one that leaves.
        self._seen = np.stack([bonds, bonds.swapaxes(1, 2)], axis=1).reshape(-1, count, count)
        mirrors = (np.arange(count)[:, None] - np.arange(count)) % count
        moving = mirrors[np.any(mirrors != np.arange(count), axis=1)]
        self._mirrors = [m for m in moving if np.allclose(bonds[:, m][:, :, m], bonds)]

    def tether(self, pulls: Floats) -> bool:
        """Clusters are then left out, so that the chains stay in their state."""
        self._pulls = np.ascontiguousarray(pulls @ self._states[0].T, dtype=float)
        return True

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        lattice, rng, shape = self._lattice, self._rng, self._numbers.shape
        for _ in range(sweeps):
            if self._mirrors and not len(self._pulls):
                mirror = self._mirrors[rng.integers(len(self._mirrors))]
                with np.errstate(invalid="ignore", over="ignore"):
                    binding = -np.expm1(self._bonds - self._bonds[:, mirror])
                draws = rng.random((self.count, len(lattice.bonds)), np.float32)
                tables = lattice.bonds, lattice.bond_kinds, binding, self._sites, mirror
                _reflect(self._numbers, *tables, draws, rng.random(shape, np.float32))
            tables = *lattice.neighbours[:2], self._rows, self._seen, self._sites
            _heat_bath(self._numbers, *tables, self._pulls, rng.random(shape))

    def spins(self) -> Floats:
        return spins_in(self._numbers, self._states.astype(np.float32))

    def diagnostics(self) -> dict[str, float]:
        return {}

    def swap(self, other: "StateChains", chosen: Bools) -> None:
        mine, theirs = self._numbers, other._numbers
        mine[chosen], theirs[chosen] = theirs[chosen], mine[chosen]


@numba.njit(cache=True, nogil=True)
def _reflect(
    chains: Ints,
    bonds: Ints,
    kinds: Ints,
    binding: Floats,
    site_costs: Floats,
    mirror: Ints,
    draws: Floats,
    uniforms: Floats,
) -> None:
    bound, ones = np.empty(len(bonds), np.bool_), np.ones(len(bonds))
    changes = (site_costs[mirror] - site_costs) / 2
    for chain in range(len(chains)):
        numbers, stays = chains[chain], np.ones(chains.shape[1], np.int8)
        for bond in range(len(bonds)):
            a, b = numbers[bonds[bond, 0]], numbers[bonds[bond, 1]]
            bound[bond] = draws[chain, bond] < binding[kinds[bond], a, b]
        flip_clusters(
            stays, cluster_roots(stays, bonds, ones, bound), changes[numbers], uniforms[chain]
        )
        for site in range(len(numbers)):
            numbers[site] = numbers[site] if stays[site] > 0 else mirror[numbers[site]]


@numba.njit(cache=True, nogil=True)
def _heat_bath(
    chains: Ints,
    starts: Ints,
    others: Ints,
    rows: Ints,
    bond_costs: Floats,
    site_costs: Floats,
    pulls: Floats,
    uniforms: Floats,
) -> None:
    """Costs are energies over T. `pulls` (chains, sites, states) lower them, if there are any."""
    count = len(site_costs)
    costs = np.empty(count)
    for chain in range(len(chains)):
        numbers = chains[chain]
        for site in range(len(numbers)):
            for state in range(count):
                costs[state] = site_costs[state] - (pulls[chain, site, state] if len(pulls) else 0)
            for entry in range(starts[site], starts[site + 1]):
                row, other = rows[entry], numbers[others[entry]]
                for state in range(count):
                    costs[state] += bond_costs[row, other, state]
            least, total = np.inf, 0.0
            for state in range(count):
                least = min(least, costs[state])
            # Many states cost the same, and an exponential takes most of the time.
            last, weight = least, 1.0
            for state in range(count):
                if costs[state] != last:
                    last, weight = costs[state], np.exp(least - costs[state])
                total += weight
                costs[state] = total
            chosen, drawn = 0, total * uniforms[chain, site]
            for state in range(count - 1):
                chosen += costs[state] <= drawn
            numbers[site] = chosen

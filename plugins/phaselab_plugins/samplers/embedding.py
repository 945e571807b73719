"""Clusters for products of several Ising spins, made by freezing the sites that a flip leaves.

If every term has two of a flip's sites or none, those sites are an ordinary Ising model, whose
couplings the frozen spins set. Swendsen-Wang clusters then apply, as Novotny and Evertz found for
the Baxter-Wu model.
"""

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.flips import Flips
from phaselab_plugins.samplers.reflections import cluster_roots, flip_clusters
from phaselab_plugins.samplers.sign_energy import SignEnergy


@dataclass(frozen=True, eq=False)
class Embedding:
    """The Ising model of the `free` sites (sites,).

    Attributes:
        bonds: its pairs, shape (bonds, 2).
        places, strengths: the bond that each term adds to, and its coefficient. Shapes (terms,).
        frozen: the other sites of each term (terms, width). Short rows are filled with −1.
    """

    free: Bools
    bonds: Ints
    places: Ints
    strengths: Floats
    frozen: Ints

    def flip_clusters(self, signs: Ints, beta: float, rng: np.random.Generator) -> None:
        """Update `signs` (chains, sites) in place."""
        barriers = rng.standard_exponential((len(signs), len(self.bonds)), np.float32)
        # A frozen site is a cluster of its own, and this number never flips it.
        uniforms = np.where(self.free, rng.random(signs.shape, np.float32), np.float32(1))
        terms = self.bonds, self.places, beta * self.strengths, self.frozen
        _flip_embedded(signs, *terms, barriers, uniforms)


@lru_cache(maxsize=4)
def embeddings(energy: SignEnergy, flips: Flips | None) -> list[Embedding]:
    """One for each flip that has two sites of every term or none, if the energy has products."""
    strengths, factors = energy.products
    if flips is None or not len(factors):
        return []
    pairs = np.pad(energy.graph.bonds, ((0, 0), (0, factors.shape[1] - 2)), constant_values=-1)
    sites, strengths = np.vstack([factors // 3, pairs]), np.append(strengths, energy.couplings)
    repeated = np.tile(flips.uniform, len(energy.fields) // flips.uniform.shape[1])
    listed, found = np.unique(np.vstack([flips.images, repeated]) < 0, axis=0), []
    for free in (*listed, *~listed):
        inside = np.append(free, False)[sites]
        counts = inside.sum(axis=1)
        if counts.any() and np.all((counts == 0) | (counts == 2)) and not energy.fields[free].any():
            ends = np.sort(sites[inside].reshape(-1, 2))
            bonds, places = np.unique(ends, axis=0, return_inverse=True)
            frozen = np.sort(np.where(inside, -1, sites)[counts > 0])[:, :1:-1].copy()
            found.append(Embedding(free, bonds, places.ravel(), strengths[counts > 0], frozen))
    return found


@numba.njit(cache=True, nogil=True)
def _flip_embedded(
    chains: Ints,
    bonds: Ints,
    places: Ints,
    strengths: Floats,
    frozen: Ints,
    barriers: Floats,
    uniforms: Floats,
) -> None:
    couplings, no_fields = np.empty(len(bonds)), np.zeros(chains.shape[1])
    for chain in range(len(chains)):
        signs, couplings[:] = chains[chain], 0
        for term in range(len(places)):
            sign = 1
            for column in range(frozen.shape[1]):
                if frozen[term, column] >= 0:
                    sign *= signs[frozen[term, column]]
            couplings[places[term]] += sign * strengths[term]
        roots = cluster_roots(signs, bonds, couplings, barriers[chain] < 2 * np.abs(couplings))
        flip_clusters(signs, roots, no_fields, uniforms[chain])

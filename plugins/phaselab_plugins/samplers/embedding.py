"""Clusters for products of several Ising spins, made from the model's flips of some sites.

The sites of a flip are divided into nodes, each of which may be reversed as a whole, and the other
sites are frozen. If every term changes sign with two nodes or with none, the nodes are an ordinary
Ising model, to which Swendsen-Wang clusters apply. For the Baxter-Wu model this freezes one of the
three sublattices, as Novotny and Evertz did.
"""

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.flips import Flips
from phaselab_plugins.samplers.reflections import cluster_roots, flip_clusters
from phaselab_plugins.samplers.sign_energy import SignEnergy, odd_members


@dataclass(frozen=True, eq=False)
class Embedding:
    """One Ising model of nodes.

    Attributes:
        nodes: each site's (sites,), or −1 if it is frozen.
        bonds: the pairs of nodes that some term joins, shape (bonds, 2).
        places, strengths: the bond that each term adds to, and its coefficient. Shapes (terms,).
        sites: of each term (terms, width). Short rows are filled with −1.
    """

    nodes: Ints
    bonds: Ints
    places: Ints
    strengths: Floats
    sites: Ints

    def flip_clusters(self, signs: Ints, beta: float, rng: np.random.Generator) -> None:
        """Update `signs` (chains, sites) in place."""
        barriers = rng.standard_exponential((len(signs), len(self.bonds)), np.float32)
        uniforms = rng.random((len(signs), self.nodes.max() + 1), np.float32)
        terms = self.bonds, self.places, beta * self.strengths, self.sites
        _flip_embedded(signs, self.nodes, *terms, barriers, uniforms)


@lru_cache(maxsize=4)
def embeddings(energy: SignEnergy, flips: Flips | None) -> list[Embedding]:
    """Those that an energy with products allows.

    A node is one site or, for a flip that is the same in every cell, its sites in one cell.
    """
    (strengths, factors), graph = energy.products, energy.graph
    if flips is None or not len(factors):
        return []
    pairs = np.pad(graph.bonds, ((0, 0), (0, factors.shape[1] - 2)), constant_values=-1)
    sites, strengths = np.vstack([factors // 3, pairs]), np.append(strengths, energy.couplings)
    every, found = np.arange(graph.sites), []
    uniform = np.tile(flips.uniform, graph.sites // graph.basis)
    groups = (flips.images, every), (uniform, every // graph.basis)
    options = [np.where(s * sign < 0, own, -1) for f, own in groups for s in f for sign in (1, -1)]
    for nodes in np.unique(options, axis=0):
        ends = odd_members(np.append(nodes, -1)[sites])
        counts = np.sum(ends >= 0, axis=1)
        if counts.any() and np.isin(counts, (0, 2)).all() and not energy.fields[nodes >= 0].any():
            felt = counts > 0
            bonds, places = np.unique(ends[felt, :2], axis=0, return_inverse=True)
            found.append(Embedding(nodes, bonds, places.ravel(), strengths[felt], sites[felt]))
    return found


@numba.njit(cache=True, nogil=True)
def _flip_embedded(
    chains: Ints,
    nodes: Ints,
    bonds: Ints,
    places: Ints,
    strengths: Floats,
    sites: Ints,
    barriers: Floats,
    uniforms: Floats,
) -> None:
    couplings, no_fields = np.empty(len(bonds)), np.zeros(uniforms.shape[1])
    for chain in range(len(chains)):
        signs, turns, couplings[:] = chains[chain], np.ones(len(no_fields), np.int8), 0
        for term in range(len(places)):
            sign = 1
            for column in range(sites.shape[1]):
                if sites[term, column] >= 0:
                    sign *= signs[np.uintp(sites[term, column])]
            couplings[np.uintp(places[term])] += sign * strengths[term]
        roots = cluster_roots(turns, bonds, couplings, barriers[chain] < 2 * couplings)
        flip_clusters(turns, roots, no_fields, uniforms[chain])
        for site in range(len(signs)):
            if nodes[site] >= 0:
                signs[site] *= turns[nodes[site]]

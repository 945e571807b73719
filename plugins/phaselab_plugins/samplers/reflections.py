"""Reflect one component of many spins at once, where single spins are stuck.

If no term mixes a component with the others, its signs are an Ising model of their own. Clusters
flip the lines of a compass model, and loops move a spin ice among its ground states.
"""

from itertools import combinations
from typing import Any

import numba
import numpy as np
from scipy.sparse import coo_array, csr_array

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice

# A walk visits some fifteen sites before it closes.
_SITES_PER_LOOP = 32


class Reflections:
    """The moves that a bilinear form allows. Each call of `apply` takes the next component."""

    def __init__(self, form: Bilinear, lattice: Lattice, components: range) -> None:
        tensors = np.concatenate([form.matrices, [form.anisotropy + form.anisotropy.T]])
        mixing = np.abs(tensors * (1 - np.eye(3))).max(axis=0)
        self._lattice, self._turn = lattice, 0
        self._moves: list[tuple[int, Any, float, tuple[Ints, Ints] | None]] = []
        for axis in components:
            couplings = form.matrices[lattice.bond_kinds, axis, axis].astype(float)
            if couplings.any() and not (mixing[axis].any() or mixing[:, axis].any()):
                ice = tetrahedra(lattice, couplings)
                terms = couplings if ice is None else coupling_matrix(lattice, couplings)
                self._moves.append((axis, terms, float(form.zeeman[axis]), ice))

    def __bool__(self) -> bool:
        return bool(self._moves)

    @property
    def has_loops(self) -> bool:
        return any(ice is not None for *_, ice in self._moves)

    def apply(self, spins: Floats, beta: float, rng: np.random.Generator) -> None:
        """Update `spins` (sites, 3, chains) in place."""
        self._turn += 1
        axis, couplings, field, ice = self._moves[self._turn % len(self._moves)]
        values = np.ascontiguousarray(spins[:, axis].T)
        if ice is None:
            _reflect_clusters(values, self._lattice.bonds, beta * couplings, beta * field, rng)
        else:
            local = np.ascontiguousarray((couplings @ values.T).T + field)
            table = couplings.indptr, couplings.indices, couplings.data
            flip_loops(values, local, *ice, *table, beta, rng)
        spins[:, axis] = values.T


def coupling_matrix(lattice: Lattice, couplings: Floats) -> csr_array:
    """The symmetric matrix (sites, sites) of couplings (bonds,), with each row's sites in order."""
    upper = coo_array((couplings, tuple(lattice.bonds.T)), (lattice.sites,) * 2)
    return (upper + upper.T).tocsr().sorted_indices()


def tetrahedra(lattice: Lattice, couplings: Floats) -> tuple[Ints, Ints] | None:
    """Their sites (count, 4) and each site's two (sites, 2), if the strongest bonds form an ice."""
    bonds = lattice.bonds[couplings <= -0.9 * np.abs(couplings).max(initial=0)]
    if len(bonds) != 3 * lattice.sites:
        return None
    near: list[set[int]] = [set() for _ in range(lattice.sites)]
    for a, b in bonds.tolist():
        near[a].add(b)
        near[b].add(a)
    found = [
        (site, a, b, c)
        for site, own in enumerate(near)
        for a, b, c in combinations(sorted(other for other in own if other > site), 3)
        if {b, c} <= near[a] and c in near[b]
    ]
    corners = np.array(found, dtype=np.int64).reshape(-1, 4)
    if np.any(np.bincount(corners.ravel(), minlength=lattice.sites) != 2):
        return None
    return corners, np.argsort(corners.ravel(), kind="stable").reshape(-1, 2) // 4


@numba.njit(cache=True, nogil=True)
def cluster_roots(values: Floats | Ints, bonds: Ints, couplings: Floats, bound: Bools) -> Ints:
    """The lowest site of each site's cluster, which the satisfied `bound` bonds hold together."""
    # Union-find in which a site's parent never has a higher number than the site.
    parents = np.arange(len(values))
    for bond in range(len(bonds)):
        i, j = bonds[bond, 0], bonds[bond, 1]
        if bound[bond] & (couplings[bond] * values[i] * values[j] > 0):
            while parents[i] != parents[j]:
                if parents[i] < parents[j]:
                    i, j = j, i
                above, parents[i] = parents[i], parents[j]
                if above == i:
                    break
                i = above
    for site in range(len(values)):
        parents[site] = parents[parents[site]]
    return parents


@numba.njit(cache=True, nogil=True)
def flip_clusters(values: Any, roots: Ints, fields: Floats, uniforms: Floats) -> None:
    """Swendsen and Wang's update of the signs of `values`, by the uniform number at each root.

    `fields` (sites,) are divided by T.
    """
    gains = np.zeros(len(values))
    for site in range(len(values)):
        gains[roots[site]] += fields[site] * values[site]
    flips = np.empty(len(values), np.int8)
    for site in range(len(values)):
        if roots[site] == site:
            odds = np.exp(2 * gains[site]) if gains[site] else 1.0
            flips[site] = -1 if uniforms[site] * (1 + odds) < 1 else 1
        values[site] *= flips[roots[site]]


@numba.njit(cache=True, nogil=True)
def _reflect_clusters(
    chains: Floats, bonds: Ints, couplings: Floats, field: float, rng: np.random.Generator
) -> None:
    """Here the odds of a bond depend on its spins, so numbers are drawn only where they count."""
    bound, uniforms = np.empty(len(bonds), np.bool_), np.empty(chains.shape[1])
    fields = np.full(chains.shape[1], field)
    for values in chains:
        for bond in range(len(bonds)):
            gain = 2 * couplings[bond] * values[bonds[bond, 0]] * values[bonds[bond, 1]]
            bound[bond] = gain > 0 and rng.standard_exponential() < gain
        roots = cluster_roots(values, bonds, couplings, bound)
        for site in range(len(values)):
            if roots[site] == site:
                uniforms[site] = rng.random()
        flip_clusters(values, roots, fields, uniforms)


@numba.njit(cache=True, nogil=True)
def flip_loops(
    chains: Any,
    local: Floats,
    corners: Ints,
    homes: Ints,
    starts: Ints,
    others: Ints,
    couplings: Floats,
    beta: float,
    rng: np.random.Generator,
) -> None:
    """The short-loop update of Barkema and Newman, with a Metropolis test for what it costs.

    A walk leaves each tetrahedron by one of the two spins that oppose the last, and gives up at one
    that breaks the ice rule. So the reversed loop is proposed as often.

    `starts`, `others` and `couplings` are a `coupling_matrix`. The `local` fields (chains, sites)
    are kept up to date, so that a loop which is refused costs no sum over a site's partners.
    """
    path = np.empty(len(corners) + 1, np.int64)
    visited, steps = np.zeros(len(corners), np.int64), np.zeros(len(corners), np.int64)
    walk = 0
    for chain in range(len(chains)):
        values, fields = chains[chain], local[chain]
        for _ in range(max(1, len(values) // _SITES_PER_LOOP)):
            walk += 1
            here, length = int(rng.random() * len(corners)), 0
            upwards = rng.random() < 0.5
            while visited[here] != walk:
                visited[here], steps[here] = walk, length
                choice, count = int(rng.random() * 2), 0
                for site in corners[here]:
                    if (values[site] > 0) == upwards:
                        if count == choice:
                            path[length] = site
                        count += 1
                if count != 2:
                    length = 0
                    break
                here = homes[path[length], 0] + homes[path[length], 1] - here
                length, upwards = length + 1, not upwards
            loop, cost = path[steps[here] : length], 0.0
            # An odd loop would break the ice rule where it closes, and have no way back.
            if not length or len(loop) % 2:
                continue
            for k, site in enumerate(loop):
                cost += 2 * fields[site] * values[site]
                partners = others[starts[site] : starts[site + 1]]
                for other in loop[:k]:
                    place = np.searchsorted(partners, other)
                    if place < len(partners) and partners[place] == other:
                        cost -= 4 * couplings[starts[site] + place] * values[site] * values[other]
            if rng.standard_exponential() > beta * cost:
                for site in loop:
                    values[site] = -values[site]
                    for entry in range(starts[site], starts[site + 1]):
                        fields[others[entry]] += 2 * couplings[entry] * values[site]

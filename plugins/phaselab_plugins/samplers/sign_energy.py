"""Any energy of Ising spins σ = ±1, as fields, couplings of pairs, and longer products."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array, triu

from phaselab.arrays import Floats, Ints
from phaselab.physics.further_tables import FurtherTables, Monomials, SiteMonomials, by_site
from phaselab.physics.interactions import Bilinear, Extended
from phaselab.physics.lattice import Lattice
from phaselab_plugins.samplers.reflections import coupling_matrix


@dataclass(frozen=True, eq=False)
class SignEnergy:
    """−Σ fields σ − Σ couplings σσ − Σ products, where the spin is σ times its site's axis.

    Attributes:
        graph: a lattice whose bonds are the coupled pairs.
        couplings: shape (bonds,).
        fields: shape (sites,).
        axes: shape (sites, 3).
        products: on three or more sites. Their factors are numbered 3 · site.
    """

    graph: Lattice
    couplings: Floats
    fields: Floats
    axes: Floats
    products: Monomials

    @staticmethod
    def of(form: Bilinear | Extended, lattice: Lattice) -> "SignEnergy":
        whole = form if isinstance(form, Extended) else Extended(form, None)
        assert isinstance(whole.base, Bilinear)
        axes = np.tile([0.0, 0, 1], (lattice.basis, 1)) if whole.axes is None else whole.axes
        arrays = whole.base.matrices, whole.base.zeeman, axes
        return _projected(lattice, whole.further, *(np.asarray(a, float).tobytes() for a in arrays))

    @cached_property
    def matrix(self) -> csr_array:
        return coupling_matrix(self.graph, self.couplings)

    @cached_property
    def by_site(self) -> SiteMonomials:
        return by_site(self.products, self.graph.sites)


@lru_cache(maxsize=4)
def _projected(lattice: Lattice, further: FurtherTables | None, *arrays: bytes) -> SignEnergy:
    """Cached, since rival states and free energies begin hundreds of chains with one energy."""
    matrices, zeeman, axes = (np.frombuffer(array).reshape(-1, 3) for array in arrays)
    axes, bonds = np.tile(axes, (lattice.sites // lattice.basis, 1)), lattice.bonds

    def along(sites: Ints, tensors: Floats, rows: Ints) -> Floats:
        """â_i·M·â_j for pairs of sites (count, 2), whose M are these rows of `tensors`."""
        own = axes[: lattice.basis]
        table = np.einsum("sa,rab,tb->rst", own, tensors, own)
        return table[rows, sites[:, 0] % lattice.basis, sites[:, 1] % lattice.basis]

    couplings, fields = (
        along(bonds, matrices.reshape(-1, 3, 3), lattice.bond_kinds),
        axes @ zeeman[0],
    )
    if further is None:
        return SignEnergy(lattice, couplings, fields, axes, Monomials(np.zeros(0), bonds[:0]))
    if further.pairs:
        starts, others, rows, tensors = further.partners
        tensors = tensors if tensors.ndim > 1 else tensors[:, None, None] * np.eye(3)
        ends = np.column_stack([np.repeat(np.arange(lattice.sites), np.diff(starts)), others])
        once = ends[:, 0] < ends[:, 1]
        bonds = np.vstack([bonds, ends[once]])
        couplings = np.concatenate([couplings, along(ends[once], tensors, rows[once])])
    strengths, sites = _in_signs(further.monomials, axes)
    degrees = np.sum(sites >= 0, axis=1)
    fields = fields + np.bincount(sites[degrees == 1, 0], strengths[degrees == 1], lattice.sites)
    bonds = np.sort(np.vstack([bonds, sites[degrees == 2, :2]]))
    couplings = np.concatenate([couplings, strengths[degrees == 2]])
    summed = coo_array((couplings, tuple(bonds.T)), (lattice.sites,) * 2).tocsr()
    summed.eliminate_zeros()
    pairs = triu(summed)
    bonds = np.column_stack(pairs.coords).astype(np.int64)
    kinds = np.zeros(len(bonds), dtype=np.int64)
    graph = Lattice(lattice.shape, lattice.basis, bonds, kinds, ("bond",), lattice.cell)
    longer = Monomials(strengths[degrees > 2], np.maximum(3 * sites[degrees > 2], -1))
    return SignEnergy(graph, pairs.data, fields, axes, longer)


def _in_signs(monomials: Monomials, axes: Floats) -> tuple[Floats, Ints]:
    """The strengths (count,) and sites (count, width ≥ 2) of distinct products of signs."""
    coefficients, factors = monomials
    strengths = coefficients * np.append(axes, 1.0)[factors].prod(axis=1)
    sites = odd_members(np.pad(factors // 3, ((0, 0), (0, 1)), constant_values=-1))
    sites, same = np.unique(sites, axis=0, return_inverse=True)
    used = max(2, np.sum(sites >= 0, axis=1).max(initial=0))
    return np.bincount(same.ravel(), strengths, len(sites)).astype(float), sites[:, :used]


def odd_members(rows: Ints) -> Ints:
    """The numbers that each row (count, width) has an odd number of times, falling, and then −1."""
    rows = np.sort(rows)
    for column in range(rows.shape[1] - 1):
        rows[rows[:, column] == rows[:, column + 1], column : column + 2] = -1
    return np.sort(rows)[:, ::-1]

"""A model's further terms laid out on a box: their energy, and the tables that samplers read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import fft

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.further import FurtherTerm, Pairs, TensorTerm
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.motifs import site_numbers
from phaselab.physics.sites import SiteType

# A coefficient below this share of the largest is what rounding has left of a zero.
_ZERO = 1e-10
# The table of partners takes 8 bytes for each, and several times that while it is built.
_MOST_PARTNERS = 2**26


class Monomials(NamedTuple):
    """Products of spin components, each with its coefficient (count,).

    `factors` (count, width) number the components as 3 · site + axis. Short rows end in −1.
    """

    coefficients: Floats
    factors: Ints


class SiteMonomials(NamedTuple):
    """The monomials that hold each site. Site i has the entries from starts[i] to starts[i + 1].

    Attributes:
        powers: of its own three components, shape (entries, 3).
        factors: those of the other sites, as in `Monomials`.
    """

    starts: Ints
    coefficients: Floats
    powers: Ints
    factors: Ints


class Partners(NamedTuple):
    """The field on site i is Σ couplings[rows[e]] S(others[e]), for e from starts[i] on.

    `couplings` are matrices (rows, 3, 3), or numbers (rows,) if all are isotropic.
    """

    starts: Ints
    others: Ints
    rows: Ints
    couplings: Floats


@dataclass(frozen=True)
class FurtherTables:
    """Points with equal terms share one of these, and so everything that it has computed."""

    lattice: Lattice
    site: SiteType
    key: tuple[object, ...]
    tensors: tuple[TensorTerm, ...] = field(compare=False)
    pairs: tuple[Pairs, ...] = field(compare=False)

    @classmethod
    def of(
        cls, terms: Sequence[FurtherTerm], lattice: Lattice, site: SiteType
    ) -> "FurtherTables | None":
        if not terms:
            return None
        tensors = tuple(term for term in terms if isinstance(term, TensorTerm))
        pairs = tuple(term for term in terms if isinstance(term, Pairs))
        key = tuple(term.key for term in terms)
        return _checked(cls(lattice.with_own_bonds, site, key, tensors, pairs))

    def energy(self, spins: Floats) -> Floats:
        """The total energies (samples,) of snapshots (samples, sites, 1, 3)."""
        from phaselab.physics.further_loops import monomial_sums

        spins, gains = np.ascontiguousarray(spins, dtype=float), np.zeros(len(spins))
        if self.tensors:
            gains += monomial_sums(spins.reshape(len(spins), -1), *self._stated_monomials)
        if self.pairs:
            grid = spins.reshape(len(spins), *self.lattice.shape[::-1], -1)
            waves = fft.fftn(grid, self._periods[::-1], range(1, grid.ndim - 1), norm="ortho")
            waves = waves.reshape(len(spins), -1, grid.shape[-1]).transpose(1, 2, 0)
            gains += np.einsum("qas,qas->s", waves.conj(), self._spectrum @ waves).real / 2
        return -gains

    @cached_property
    def strength(self) -> float:
        """About the largest field that these terms can put on a site."""
        sizes = np.abs(self._kernel).max(axis=(3, 4)).sum(axis=(0, 2)).max() if self.pairs else 0
        own = sum(len(set(t.sites)) * np.abs(t.tensor).max() for t in self.tensors)
        return float(sizes + own / self.lattice.basis)

    @cached_property
    def _periods(self) -> tuple[int, ...]:
        """An open side is padded with empty cells, so that no bond wraps round it."""
        sides = np.array(self.lattice.shape)
        return tuple(np.where(self.lattice.periodic, sides, 2 * sides - 1).tolist())

    @cached_property
    def _kernel(self) -> Floats:
        """K (offsets, basis, basis, 3, 3) of the energy −½ Σ S_i·K·S_j over all ordered pairs."""
        lattice, periods = self.lattice, self._periods
        kernel = np.zeros((prod(periods), lattice.basis, lattice.basis, 3, 3))
        for pairs in self.pairs:
            kept = np.all((np.abs(pairs.offsets) < lattice.shape) | lattice.periodic, axis=1)
            (source, target), offsets = pairs.ends[kept].T, pairs.offsets[kept]
            matrices = pairs.matrices[kept]
            np.add.at(kernel, (cell_numbers(offsets, periods), source, target), matrices)
            back = cell_numbers(-offsets, periods), target, source
            np.add.at(kernel, back, matrices.swapaxes(1, 2))
        return kernel * self._free[:, None] * self._free

    @property
    def _free(self) -> Floats:
        """1 for each component (3,) that can vary."""
        return np.eye(3)[self.site.axes].sum(axis=0)

    @cached_property
    def _spectrum(self) -> Complexes:
        grid = self._kernel.swapaxes(2, 3).reshape(*self._periods[::-1], -1)
        waves = fft.ifftn(grid, axes=range(grid.ndim - 1), norm="forward")
        return waves.reshape(len(self._kernel), 3 * self.lattice.basis, -1)

    @cached_property
    def _coupled(self) -> Ints:
        """The offset, source and target (3, count) of the kernel's entries between two sites."""
        sizes, every = np.abs(self._kernel).max(axis=(3, 4)), np.arange(self.lattice.basis)
        least = _ZERO * sizes.max()
        sizes[0, every, every] = 0
        return np.array(np.nonzero(sizes > least))

    @property
    def partner_count(self) -> int:
        """The length of `partners.others` on a periodic box."""
        return self._coupled.shape[1] * prod(self.lattice.shape) if self.pairs else 0

    @cached_property
    def partners(self) -> Partners:
        lattice, (offsets, sources, targets) = self.lattice, self._coupled
        steps = cell_coordinates(self._periods)[offsets]
        steps = np.where(steps < lattice.shape, steps, steps - self._periods)
        order = np.argsort(sources, kind="stable")
        ends = [((target, *step),) for target, step in zip(targets, steps.tolist(), strict=True)]
        others: Ints = np.zeros((prod(lattice.shape), 0, 1), dtype=np.int32)
        inside = np.zeros(others.shape[:2], dtype=bool)
        if ends:
            motifs = [ends[k] for k in order]
            others, inside = site_numbers(motifs, lattice.shape, lattice.basis, lattice.periodic)
        counts = [inside[:, sources[order] == s].sum(axis=1) for s in range(lattice.basis)]
        couplings = self._kernel[offsets, sources, targets]
        numbers = couplings @ self._free @ self._free / self.site.components
        rest = couplings - numbers[:, None, None] * np.diag(self._free)
        is_isotropic = np.abs(rest).max(initial=0) <= _ZERO * np.abs(numbers).max(initial=0)
        return Partners(
            np.concatenate([[0], np.cumsum(np.transpose(counts))]),
            others[inside][:, 0].astype(np.uint32),
            np.broadcast_to(order.astype(np.uint32), inside.shape)[inside],
            numbers if is_isotropic else couplings,
        )

    @cached_property
    def _stated_monomials(self) -> Monomials:
        return self._expanded(self.tensors)

    @cached_property
    def monomials(self) -> Monomials:
        """Of the tensors, and of the pairs that wrap round the box onto their own site."""
        wrapped = []
        for sublattice in range(self.lattice.basis if self.pairs else 0):
            matrix = self._kernel[0, sublattice, sublattice] / 2
            if not self.site.can_vanish:
                matrix = matrix - np.trace(matrix) * np.diag(self._free) / self.site.components
            if np.abs(matrix).max() > _ZERO * self.strength:
                site = (sublattice, *[0] * len(self.lattice.shape))
                wrapped.append(TensorTerm((site, site), matrix))
        return self._expanded((*self.tensors, *wrapped)) if wrapped else self._stated_monomials

    def _expanded(self, terms: Sequence[TensorTerm]) -> Monomials:
        lattice, width = self.lattice, max((len(term.sites) for term in terms), default=1)
        coefficients, factors = [np.zeros(0)], [np.zeros((0, width), dtype=int)]
        for term in terms:
            tensor = term.transformed([np.diag(self._free)] * len(term.sites)).tensor
            axes = np.argwhere(np.abs(tensor) > _ZERO * np.abs(term.tensor).max())
            # Components of one site commute, so several entries may be one monomial.
            names = 3 * np.array([term.sites.index(site) for site in term.sites]) + axes
            first, same = np.unique(np.sort(names), True, True, axis=0)[1:]
            numbers, inside = site_numbers(
                [term.sites], lattice.shape, lattice.basis, lattice.periodic
            )
            rows = (3 * numbers[inside][:, None] + axes[first]).reshape(-1, len(term.sites))
            factors.append(np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=-1))
            sums = np.bincount(same.ravel(), tensor[tuple(axes.T)], len(first))
            coefficients.append(np.tile(sums, inside.sum()))
        return Monomials(np.concatenate(coefficients), np.concatenate(factors).astype(np.int32))

    @cached_property
    def by_site(self) -> SiteMonomials:
        return by_site(self.monomials, self.lattice.sites)


def by_site(monomials: Monomials, sites: int) -> SiteMonomials:
    """List each monomial once for each site that it holds."""
    coefficients, factors = monomials
    homes = factors // 3
    is_repeat = np.tril(homes[:, :, None] == homes[:, None], -1).any(axis=2)
    rows, columns = np.nonzero((factors >= 0) & ~is_repeat)
    order = np.argsort(homes[rows, columns], kind="stable")
    rows, own = rows[order], homes[rows, columns][order]
    is_own = homes[rows] == own[:, None]
    powers = [np.sum(is_own & (factors[rows] % 3 == axis), axis=1) for axis in range(3)]
    return SiteMonomials(
        np.searchsorted(own, np.arange(sites + 1)),
        coefficients[rows],
        np.ascontiguousarray(np.transpose(powers), dtype=np.int8),
        np.ascontiguousarray(np.sort(np.where(is_own, -1, factors[rows]))[:, ::-1], np.int32),
    )


@lru_cache(maxsize=8)
def _checked(tables: FurtherTables) -> FurtherTables:
    lattice = tables.lattice
    if lattice.cell is None or tables.site.is_triad:
        raise PhaselabError("Further terms need one spin a site, and a lattice with a unit cell.")
    places = [np.array(term.sites) for term in tables.tensors]
    places += [np.column_stack([end, p.offsets]) for p in tables.pairs for end in p.ends.T]
    for sites in places:
        check_sites(sites, lattice)
    numbers = [*(t.tensor for t in tables.tensors), *(p.matrices for p in tables.pairs)]
    if not all(np.isfinite(values).all() for values in numbers):
        raise PhaselabError("A further term has a coefficient that is not finite.")
    refuse_dense(tables.partner_count, lattice)
    return tables


def check_sites(sites: Ints, lattice: Lattice) -> None:
    """Refuse sites (count, 1 + axes) that the lattice does not have."""
    axes = len(lattice.shape)
    if sites.shape[1] != 1 + axes or sites[:, 0].min() < 0 or sites[:, 0].max() >= lattice.basis:
        raise PhaselabError(
            f"Each of a term's sites is a sublattice from 0 to {lattice.basis - 1}, followed by "
            f"{axes} whole number(s) for its cell, such as {[0] * (1 + axes)}."
        )


def refuse_dense(partners: int, lattice: Lattice) -> None:
    if partners > _MOST_PARTNERS:
        raise PhaselabError(
            f"These couplings join each of {lattice.sites:,} sites to "
            f"{partners // lattice.sites:,} others, and the limit is {_MOST_PARTNERS:,} in all. "
            "Reduce lattice.size."
        )

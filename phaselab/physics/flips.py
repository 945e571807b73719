"""Symmetries of Ising spins that reverse some sites and leave the others.

Such a flip keeps a product of spins if it reverses an even number of them. So the flips that keep
the energy are the null space, over GF(2), of the matrix that says which sites each term holds.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phaselab.arrays import Bools, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Cell
from phaselab.physics.further_tables import FurtherTables
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.model import Model, further_tables
from phaselab.physics.motifs import Motif, site_numbers
from phaselab.physics.sites import ISING
from phaselab.thresholds import EXACT_SYMMETRY, MOST_FLIPS

# A larger group is represented by this many random elements. A product that they all keep by
# chance has the odds 2⁻⁶⁴.
_MOST_GENERATORS = 64


@dataclass(frozen=True, eq=False)
class Flips:
    """The group of flips on one box. Each is a sign for every site.

    Attributes:
        generators: shape (count, sites).
        uniform: those that are the same in every cell, with only one of each pair ±. Shape
            (count, basis), the identity first. They are operations like the lattice's.
        images: all flips (count, sites) up to ±, if there are few, as in the Baxter-Wu model.
            Otherwise only the identity.
        is_extensive: whether there are too many to list, as in a gauge theory.
    """

    lattice: Lattice
    generators: Ints
    uniform: Ints
    images: Ints
    is_extensive: bool

    def __str__(self) -> str:
        return f"{'many' if self.is_extensive else len(self.images) - 1} flip(s) of some sites"

    def draw(self, spins: Floats, rng: np.random.Generator) -> Floats:
        """Apply a random flip to each snapshot (samples, sites, 1, 3)."""
        chosen = rng.integers(2, size=(len(spins), len(self.generators))).astype(np.float32)
        reversals = chosen @ (self.generators < 0)
        return spins * (1 - 2 * (reversals % 2)).astype(spins.dtype)[:, :, None, None]

    def most_uniform(self, spins: Floats) -> Floats:
        """The one of each snapshot's `images` in which most neighbours are parallel.

        A flip that differs from cell to cell moves an order to other wave vectors. So the domains
        of one state would look like several states, unless all snapshots are taken in one.
        """
        if len(self.images) == 1:
            return spins
        first, second = self.lattice.bonds.T
        agreement = spins[:, first, 0, 2] * spins[:, second, 0, 2]
        # The magnetisation, which is at most 1, breaks ties.
        sizes = np.abs(spins[:, :, 0, 2] @ self.images.T) / self.lattice.sites
        best = np.argmax(agreement @ self._bond_signs + sizes, axis=1)
        return spins * self.images[best, :, None, None]

    @cached_property
    def _bond_signs(self) -> Floats:
        return self.images[:, self.lattice.bonds].prod(axis=2).T.astype(np.float32)

    def keep(self, motifs: Sequence[Motif]) -> Bools:
        """Which products of the spins on these motifs (motifs,) no flip changes."""
        return np.all(self._patterns(self.generators, motifs) >= 0, axis=(0, 1))

    def patterns(self, motif: Motif) -> Ints:
        """The distinct signs (count, cells) that `images` give a product, relative to one cell."""
        signs = self._patterns(self.images, [motif])[:, :, 0]
        return np.unique(signs * signs[:, [np.abs(signs[0]).argmax()]], axis=0)

    def _patterns(self, flips: Ints, motifs: Sequence[Motif]) -> Ints:
        """Shape (flips, cells, motifs). It is 0 where an edge cuts the motif."""
        lattice = self.lattice
        numbers, inside = site_numbers(motifs, lattice.shape, lattice.basis, lattice.periodic)
        return flips[:, numbers].prod(axis=3, dtype=np.int8) * inside


def flips_of(models: Sequence[Model], lattice: Lattice) -> Flips | None:
    """The flips that all of these models have. None if there is at most that of all spins."""
    if models[0].site != ISING or lattice.cell is None or models[0].local_symmetries() is not None:
        return None
    return _flips(tuple(dict.fromkeys(_Incidence.of(model, lattice) for model in models)))


def flip_waves(models: Sequence[Model], lattice: Lattice) -> Floats:
    """The wave vectors (count, axes) of the infinite lattice's few flips, beginning with 0.

    They are read off a box that holds the periods 2, 3, 4 and 6.
    """
    axes, flips = len(lattice.shape), None
    if lattice.cell and models[0].site == ISING:
        # The trial box may be too small or too large for a model that the user's own suits.
        with suppress(PhaselabError):
            flips = flips_of(models, _trial_box(lattice.cell))
    if flips is None:
        return np.zeros((1, axes))
    shape = flips.lattice.shape
    grids = flips.images.reshape(len(flips.images), *shape[::-1], -1)
    sizes = np.abs(np.fft.fftn(grids, axes=range(1, axes + 1), norm="forward")).max(axis=(0, -1))
    return cell_coordinates(shape)[sizes.ravel() > EXACT_SYMMETRY] / shape


@lru_cache(maxsize=4)
def _trial_box(cell: Cell) -> Lattice:
    return Lattice.tiled(cell, (12,) * cell.axes, (True,) * cell.axes)


@dataclass(frozen=True)
class _Incidence:
    """Which sites a model's terms hold, whatever their strengths.

    Attributes:
        parts: for each kind of bond, whether its energy has a term in s_i s_j, in s_i, and in s_j.
    """

    lattice: Lattice
    parts: tuple[tuple[bool, ...], ...]
    has_field: bool
    further: FurtherTables | None

    @classmethod
    def of(cls, model: Model, lattice: Lattice) -> "_Incidence":
        from phaselab.physics.energy import Hamiltonian

        lattice, energy = model.bonded(lattice), Hamiltonian.of(model, lattice)
        a, b = np.array([[1.0, 1, -1, -1], [1, -1, 1, -1]])
        first, second = (signs[:, None, None] * np.eye(3)[2] for signs in (a, b))

        def parts(energies: Floats) -> tuple[bool, ...]:
            energies = np.nan_to_num(energies, posinf=1e3)
            sizes = np.abs(np.array([a * b, a, b]) @ energies)
            return tuple((sizes > EXACT_SYMMETRY * np.ptp(energies)).tolist())

        kinds = range(len(lattice.kind_names))
        bonds = tuple(parts(energy.of_bonds(kind, first, second)) for kind in kinds)
        has_field = parts(energy.of_sites(first))[1]
        return cls(lattice, bonds, has_field, further_tables(model, lattice))

    def pairs(self) -> Ints:
        """The sites (count, 2) that must flip together."""
        bonds = self.lattice.bonds[np.array(self.parts, bool)[self.lattice.bond_kinds, 0]]
        if not (self.further and self.further.pairs):
            return bonds
        starts, others = self.further.partners[:2]
        owners = np.repeat(np.arange(self.lattice.sites), np.diff(starts))
        return np.vstack([bonds, np.column_stack([owners, others])])

    def products(self) -> list[list[int]]:
        """The sites of every other term."""
        fixed = self.lattice.bonds[np.array(self.parts, bool)[self.lattice.bond_kinds, 1:]]
        fixed = np.arange(self.lattice.sites) if self.has_field else fixed
        rows = (self.further.monomials.factors // 3).tolist() if self.further else []
        return fixed[:, None].tolist() + [[site for site in row if site >= 0] for row in rows]


@lru_cache(maxsize=32)
def _flips(incidences: tuple[_Incidence, ...]) -> Flips | None:
    lattice = incidences[0].lattice.with_own_bonds
    if any(one.has_field for one in incidences):
        return None
    pairs = np.vstack([one.pairs() for one in incidences])
    products = [row for one in incidences for row in one.products()]
    count, generators = _null_space(pairs, products, np.arange(lattice.sites))
    if not count or (count == 1 and generators.all()):
        return None
    repeating, uniform = _null_space(pairs, products, np.arange(lattice.sites) % lattice.basis)
    is_extensive = max(repeating - 1, count - repeating) > MOST_FLIPS
    listed = (uniform[:0], generators[:0]) if is_extensive else (uniform, generators)
    return Flips(
        lattice,
        (1 - 2 * generators).astype(np.int8),
        _elements(listed[0][:, : lattice.basis]),
        _elements(listed[1]),
        is_extensive,
    )


def _elements(generators: Bools) -> Ints:
    """The signs (count, sites) of a small group, the identity first, with one of each pair ±."""
    choices = np.array(list(product((0, 1), repeat=len(generators))), dtype=int)
    reversed_sites = choices @ generators % 2
    if reversed_sites.all(axis=1).any():
        reversed_sites = reversed_sites[reversed_sites[:, 0] == 0]
    return (1 - 2 * reversed_sites).astype(np.int8)


def _null_space(pairs: Ints, products: list[list[int]], classes: Ints) -> tuple[int, Bools]:
    """The dimension of the flips that treat the sites of a class (sites,) alike, and generators.

    Gaussian elimination would take the cube of the number of sites. Instead a site is a new
    unknown only if no product determines it from the sites before it. Each site's value is a set of
    unknowns, held as the bits of an integer. The products that are left are equations for those.
    """
    size = classes.max() + 1
    graph = coo_array((np.ones(len(pairs), bool), tuple(classes[pairs].T)), (size, size))
    size, labels = connected_components(graph, directed=False)
    labels = labels[classes]
    terms, holding = list[set[int]](), [list[int]() for _ in range(size)]
    for row in products:
        odd: set[int] = set()
        for site in row:
            odd ^= {int(labels[site])}
        for site in odd:
            holding[site].append(len(terms))
        terms.append(odd)
    values, sums, unknowns = [0] * size, [0] * len(terms), 0
    is_set = [False] * size
    for seed in range(size):
        if is_set[seed]:
            continue
        pending, unknowns = [(seed, 1 << unknowns)], unknowns + 1
        while pending:
            site, value = pending.pop()
            if is_set[site]:
                continue
            values[site], is_set[site] = value, True
            for term in holding[site]:
                terms[term].remove(site)
                sums[term] ^= value
                if len(terms[term]) == 1:
                    pending.append((min(terms[term]), sums[term]))
    solutions = _solutions(set(sums), unknowns)
    if len(solutions) > _MOST_GENERATORS:
        choices = np.random.default_rng(0).integers(2, size=(_MOST_GENERATORS, len(solutions)))
        mixed = [np.bitwise_xor.reduce(np.array(solutions, object)[row > 0]) for row in choices]
    else:
        mixed = solutions
    table = [[(value & solution).bit_count() % 2 for value in values] for solution in mixed]
    return len(solutions), np.array(table, dtype=bool).reshape(-1, size)[:, labels]


def _solutions(equations: set[int], unknowns: int) -> list[int]:
    """A basis of the bit vectors that have an even overlap with every equation."""
    basis = [1 << unknown for unknown in range(unknowns)]
    for equation in sorted(equations - {0}):
        if odd := [k for k, one in enumerate(basis) if (one & equation).bit_count() % 2]:
            for k in odd[1:]:
                basis[k] ^= basis[odd[0]]
            del basis[odd[0]]
    return basis

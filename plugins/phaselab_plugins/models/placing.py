"""Turn the terms of `model=terms` into plain tensors on the places of a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.carrying import ForbiddenTermError, carried, distinct_images
from phaselab.physics.cell import TOLERANCE, Bond, Cell
from phaselab.physics.dipolar import DipolarPairs
from phaselab.physics.further import FurtherTerm, Pairs, TensorTerm
from phaselab.physics.lattice import BondKind, Lattice
from phaselab.physics.motifs import Motif, of_bond, single_sites
from phaselab.physics.space_group import Operation, crystal_operations, idealised
from phaselab_plugins.models.term import Term
from phaselab_plugins.models.term_tensors import FIXED_TENSORS, polynomial_tensors

Active = tuple[tuple[float, Term], ...]


@dataclass(frozen=True)
class Placing:
    """A lattice with the spins that sit on it.

    Attributes:
        lengths, g: as in `Terms`.
        axis_terms: for Ising spins, the terms that give their local axes. Otherwise None.
    """

    lattice: Lattice
    lengths: tuple[float, ...] | None
    g: Any
    axis_terms: tuple[Term, ...] | None

    @cached_property
    def cell(self) -> Cell:
        if self.lattice.cell is None:
            raise PhaselabError("These terms need a lattice whose bonds repeat from cell to cell.")
        return idealised(self.lattice.cell)

    @cached_property
    def spin_lengths(self) -> Floats:
        """Shape (basis,)."""
        if self.lengths is not None and len(self.lengths) != self.cell.basis:
            raise PhaselabError(
                f"model.lengths needs one number for each of the {self.cell.basis} sublattice(s)."
            )
        return np.ones(self.cell.basis) if self.lengths is None else np.array(self.lengths)

    @cached_property
    def _stated_g(self) -> dict[int, Floats]:
        listed = self.g if isinstance(self.g, tuple) else [self.g or 1.0] * self.cell.basis
        if len(listed) > self.cell.basis:
            raise PhaselabError(
                f"model.g has {len(listed)} entries for {self.cell.basis} sublattice(s). One "
                "matrix is a list of one entry, as in [[[2,0,0],[0,2,0],[0,0,3]]]."
            )
        stated = {k: np.array(one, float) for k, one in enumerate(listed) if one is not None}
        return {k: one if one.ndim else one * np.eye(3) for k, one in stated.items()}

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """Those of the space group that take each spin to one of the same length and g-factors."""
        factors = {k: np.linalg.svd(g, compute_uv=False) for k, g in self._stated_g.items()}

        def keeps(images: Sequence[int]) -> bool:
            pairs = ((own, factors.get(images[k], own)) for k, own in factors.items())
            alike = all(np.allclose(*pair, rtol=TOLERANCE) for pair in pairs)
            return alike and np.allclose(self.spin_lengths[images], self.spin_lengths)

        return tuple(op for op in crystal_operations(self.cell) if keeps(op.sites.tolist()))

    @cached_property
    def moments(self) -> Floats:
        """What takes each sublattice's unit spin to its moment, shape (basis, 3, 3)."""
        found = dict(self._stated_g)
        for number, g in self._stated_g.items() if len(found) < self.cell.basis else ():
            own = TensorTerm(self._sites[number] * 2, g)
            for image in self._carried(own, "The g-tensor", turning=True):
                found.setdefault(image.sites[0][0], image.tensor)
        if missing := sorted(set(range(self.cell.basis)) - set(found)):
            raise PhaselabError(
                f"model.g has no entry for sublattice {missing[0]}, or for one equivalent to it."
            )
        return np.array([found[k] * length for k, length in enumerate(self.spin_lengths)])

    @cached_property
    def axes(self) -> Floats | None:
        """The local axes (basis, 3) of Ising spins, if they have any.

        Parallel ones point the same way, and the others away from the first, as in a spin ice.
        """
        if not self.axis_terms:
            return None
        found = np.zeros((self.cell.basis, 3))
        for image in (one for term in self.axis_terms for one in self._tensors(term, turning=True)):
            found[image.sites[0][0]] = np.linalg.eigh(image.tensor)[1][:, -1]
        if len(missing := np.flatnonzero(~found.any(axis=1))):
            raise PhaselabError(
                f"The Ising spins of sublattice {missing[0]} have no axis. Add a uniaxial term "
                "with one of them as its site."
            )
        largest = np.abs(found).round(6).argmax(axis=1)
        found *= np.sign(found[np.arange(len(found)), largest])[:, None]
        cosines = found @ found[0]
        found[(cosines > TOLERANCE) & (cosines < 1 - TOLERANCE)] *= -1
        return found.round(15) + 0.0

    @property
    def _sites(self) -> tuple[Motif, ...]:
        return single_sites(self.cell.basis, self.cell.axes)

    def _carried(self, term: TensorTerm, name: str, turning: bool) -> list[TensorTerm]:
        try:
            return carried(term, self.cell, self.operations, turning)
        except ForbiddenTermError as error:
            sites = [list(site) for site in dict.fromkeys(term.sites)]
            raise PhaselabError(f"{name} on the sites {sites} is refused. {error}") from None

    def _stated(self, term: Term) -> list[TensorTerm]:
        """At unit strength: on its `sites`, or else on every site or bond that it takes."""
        if term.kind == "product":
            assert term.sites is not None
            along_z = reduce(np.multiply.outer, [np.eye(3)[2]] * len(term.sites))
            return [TensorTerm(term.sites, along_z)]
        if term.on_bonds:
            bonds = term.cell_bonds(self.cell)
            if term.kind == "biquadratic":
                return [TensorTerm(of_bond(b) * 2, FIXED_TENSORS["four_spin"]) for b in bonds]
            matrices = (term.bond_matrix(BondKind(bond, self.cell)) for bond in bonds)
            return list(map(TensorTerm, map(of_bond, bonds), matrices))
        if term.kind in FIXED_TENSORS and term.sites and len(term.sites) > 1:
            return [TensorTerm(term.sites, FIXED_TENSORS[term.kind])]
        axis = term.unit_axis()
        known = {"field": axis, "uniaxial": np.outer(axis, axis)} | FIXED_TENSORS
        tensors = polynomial_tensors(term.formula) if term.formula else [known[term.kind]]
        places = [term.sites] if term.sites else self._sites
        return [TensorTerm(site * one.ndim, one) for site in places for one in tensors]

    def _tensors(self, term: Term, turning: bool) -> list[TensorTerm]:
        """At unit strength, on every place in a cell that the term has."""
        term.check(self.lattice)
        stated = self._stated(term)
        if term.sites is None or term.images is False:
            return stated
        if term.kind in ("four_spin", "ring"):
            return distinct_images(stated[0], self.cell, self.operations)
        name = f"The {term.kind} term"
        return [image for one in stated for image in self._carried(one, name, turning)]

    def on_places(self, term: Term) -> list[TensorTerm]:
        """At unit strength, in terms of unit spins."""
        # Without local axes, an Ising spin is a number, which no operation turns.
        is_number = term.kind == "product" or self.axis_terms == ()
        factors: Floats = self.spin_lengths[:, None, None] * np.eye(3)
        if term.kind == "field":
            factors = self.moments.swapaxes(1, 2)
        elif term.kind == "product" and self.axes is not None:
            factors = factors @ (self.axes[:, :, None] * np.eye(3)[2])
        return [
            one.transformed([factors[site[0]] for site in one.sites])
            for one in self._tensors(term, turning=not is_number)
        ]


@lru_cache(maxsize=64)
def placing_of(*fields: Any) -> Placing:
    """One object for equal fields, so that what it has computed is kept."""
    return Placing(*fields)


@lru_cache(maxsize=256)
def unit_terms(term: Term, placing: Placing) -> tuple[FurtherTerm, ...]:
    """One term at unit strength."""
    if term.kind == "dipolar":
        term.check(placing.lattice)
        shape = np.diag(np.broadcast_to(term.demagnetisation or 0.0, 3))
        return (DipolarPairs.on(placing.lattice, placing.moments, shape),)
    tensors = placing.on_places(term)
    if not term.on_bonds or term.kind == "biquadratic":
        return tuple(tensors)
    ends = [np.array(one.sites) for one in tensors]
    bonds = [Bond(a[0], b[0], tuple(b[1:] - a[1:])) for a, b in ends]
    return (Pairs.on_bonds(bonds, [one.tensor for one in tensors]),)


@lru_cache(maxsize=64)
def further_terms(active: Active, placing: Placing) -> tuple[FurtherTerm, ...]:
    return tuple(
        one.scaled(strength) for strength, term in active for one in unit_terms(term, placing)
    )

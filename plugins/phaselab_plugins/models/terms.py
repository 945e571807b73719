"""A spin Hamiltonian as a sum of terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.expressions import evaluate
from phaselab.physics.further import FurtherTerm
from phaselab.physics.interactions import Bilinear, Extended, Quartic
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables
from phaselab.physics.observables import magnetic
from phaselab.physics.sites import SITE_TYPES, VECTOR, SiteType
from phaselab_plugins.models.placing import Active, Placing, further_terms, placing_of
from phaselab_plugins.models.term import Term, Vector, as_tuples, with_terms

_ISOTROPIC = ("exchange", "biquadratic", "four_spin", "ring")


@dataclass(frozen=True)
class Terms(Model):
    """The energy is minus the sum of the `terms`. Points may set any name in their strengths.

    Attributes:
        values: of the parameters that points do not set.
        spins: what sits on a site. Ising spins lie along z, or along the local axes that uniaxial
            terms with `sites` give them.
        lengths: of each sublattice's spins, by which every term is scaled.
        g: takes a spin to the moment that the field and the dipolar term act on. One number, or a
            number or matrix for each sublattice. One that is left out is carried from an
            equivalent sublattice.

    >>> model = Terms([Term("exchange", "-cos(phi * deg)"), Term("kitaev", "-2 * sin(phi * deg)")])
    >>> model.parameters, model.at({"phi": 90}).couplings("x")[0]
    (('phi', 'T'), -2.0)
    """

    T: float = field(default=1.0, kw_only=True)
    terms: Sequence[Term] = (Term("exchange"),)
    values: dict[str, float] | None = None
    spins: Literal["vector", "planar", "ising"] = "vector"
    lengths: tuple[float, ...] | None = None
    g: float | tuple[float | tuple[Vector, Vector, Vector] | None, ...] | None = None

    def __post_init__(self) -> None:
        if not self.terms or not all(isinstance(term, Term) for term in self.terms):
            raise PhaselabError("model.terms must list at least one term.")
        object.__setattr__(self, "terms", tuple(self.terms))
        if self.spins not in ("vector", "planar", "ising"):
            raise PhaselabError(f"model.spins must be vector, planar or ising, not {self.spins!r}.")
        if unused := sorted(set(self.values or ()) - set(self.parameters[:-1])):
            raise PhaselabError(f"model.values gives {unused[0]!r}, which no term's strength has.")
        if self.spins != "ising" and any(term.kind == "product" for term in self.terms):
            raise PhaselabError("A product term is one of Ising spins. Set model.spins=ising.")
        for name in ("lengths", "g"):
            object.__setattr__(self, name, as_tuples(getattr(self, name)))
        if self.lengths is not None and not all(0 < one < np.inf for one in np.ravel(self.lengths)):
            raise PhaselabError("model.lengths must be positive and finite.")
        stated = self.g if isinstance(self.g, tuple) else [self.g]
        for g in (one for one in stated if one is not None):
            if np.shape(g) not in ((), (3, 3)) or not np.isfinite(g).all() or not np.any(g):
                raise PhaselabError("model.g holds numbers or 3 × 3 matrices, finite and not zero.")

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return *dict.fromkeys(name for term in self.terms for name in term.parameters), "T"

    @property
    def site(self) -> SiteType:
        return VECTOR if self._axis_terms else SITE_TYPES[self.spins]

    @property
    def isotropic(self) -> bool:
        return self.spins == "vector" and all(
            term.kind in _ISOTROPIC and term.axis is term.matrix is None for _, term in self._active
        )

    def value_of(self, name: str) -> float:
        if name != "T" and name not in (self.values or {}):
            raise PhaselabError(
                f"The parameter {name} has no value. Let the points set it, or give "
                f"'model.values={{{name}:1}}'."
            )
        return self.T if name == "T" else (self.values or {})[name]

    def with_values(self, values: Mapping[str, float]) -> Self:
        named = {name: float(value) for name, value in values.items() if name != "T"}
        return replace(self, T=values.get("T", self.T), values=(self.values or {}) | named)

    def check(self, lattice: Lattice) -> None:
        super().check(lattice)
        for term in self.terms:
            term.check(lattice)
        self.interaction(lattice)

    def bonded(self, lattice: Lattice) -> Lattice:
        terms = [term for _, term in self._usual]
        geometric = any(term.needs_geometry for term in terms)
        return with_terms(lattice, terms) if geometric else lattice.with_own_bonds

    def couplings(self, kind: str) -> Sequence[float]:
        """The nine elements of M, and the biquadratic coupling."""
        matrix, biquadratic = np.zeros((3, 3)), 0.0
        for strength, term in self._usual:
            if term.direction_on(kind):
                matrix += strength * term.bond_matrix(kind)
                biquadratic += strength * (term.kind == "biquadratic")
        return *matrix.ravel().tolist(), biquadratic

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        energy = overlap = 0.0
        for row in range(3):
            overlap += a[0, row] * b[0, row]
            for column in range(3):
                energy -= a[0, row] * couplings[3 * row + column] * b[0, column]
        return energy - couplings[9] * overlap * overlap

    def site_couplings(self) -> Sequence[float]:
        """The field, the nine elements of the anisotropy, and the cubic coupling."""
        sums: dict[str, Any] = {"field": np.zeros(3), "uniaxial": np.zeros(9), "cubic": np.zeros(1)}
        for strength, term in self._usual:
            if not term.on_bonds:
                axis = term.unit_axis()
                tensors = {"field": axis, "uniaxial": np.outer(axis, axis).ravel()}
                sums[term.kind] += strength * tensors.get(term.kind, 1.0)
        return np.concatenate(list(sums.values())).tolist()

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        energy = 0.0
        for row in range(3):
            energy -= couplings[row] * a[0, row] + couplings[12] * a[0, row] ** 4
            for column in range(3):
                energy -= a[0, row] * couplings[3 + 3 * row + column] * a[0, column]
        return energy

    def further_terms(self, lattice: Lattice) -> Sequence[FurtherTerm]:
        return further_terms(self._active, self._placing(lattice)) if self._is_further else ()

    def allowed_spins(self, lattice: Lattice) -> Floats | None:
        axes = self._placing(lattice).axes
        return None if axes is None else np.stack([axes, -axes], axis=1)

    def interaction(self, lattice: Lattice) -> Bilinear | Quartic | Extended:
        bonds = np.array([self.couplings(kind) for kind in self.bonded(lattice).kind_names])
        sites = np.array(self.site_couplings())
        bilinear = Bilinear(bonds[:, :9].reshape(-1, 3, 3), sites[:3], sites[3:12].reshape(3, 3))
        if self._is_further:
            return Extended(bilinear, further_tables(self, lattice), self._placing(lattice).axes)
        if bonds[:, 9].any() or sites[12]:
            return Quartic(bilinear, bonds[:, 9], float(sites[12]))
        return bilinear

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        found = magnetic(spins[:, :, 0], lattice)
        if self.lengths is not None or self.g is not None:
            means = spins.reshape(len(spins), -1, lattice.basis, 3).mean(axis=1, dtype=float)
            moments = np.einsum("sab,nsb->na", self._placing(lattice).moments, means)
            found["moment"] = np.linalg.norm(moments, axis=1) / lattice.basis
        return found | {"energy": self.energy(spins, lattice)}

    def remarks(self, lattice: Lattice) -> Sequence[str]:
        placing, found = self._placing(lattice), []
        if placing.axes is not None:
            signed = placing.axes / np.abs(placing.axes).max(axis=1, keepdims=True)
            listed = ", ".join(
                f"({', '.join(f'{x:.3g}' for x in axis)})" for axis in signed.round(3) + 0.0
            )
            found.append(f"The Ising spins of the sublattices lie along {listed}.")
        counts = [
            f"{term.kind} {len({one.standard.sites for one in placing.on_places(term)})}"
            for term in self.terms
            if term.sites is not None and term not in (self._axis_terms or ())
        ]
        if counts:
            found.append(f"The terms with sites have these places in a cell: {', '.join(counts)}.")
        for term in self.terms if sum(lattice.periodic) == 3 else ():
            if term.kind == "dipolar":
                shape = term.demagnetisation or "0, as in a long needle or a sample with domains"
                found.append(f"The dipolar sum has the demagnetising factor {shape}.")
        return found

    @cached_property
    def _axis_terms(self) -> tuple[Term, ...] | None:
        if self.spins != "ising":
            return None
        return tuple(term for term in self.terms if term.kind == "uniaxial" and term.sites)

    def _placing(self, lattice: Lattice) -> Placing:
        return placing_of(lattice.with_own_bonds, self.lengths, self.g, self._axis_terms)

    @cached_property
    def _is_further(self) -> bool:
        """Whether the energy is in `further_terms`. Then none of it is in `bond_energy`."""
        is_scaled = self.lengths is not None or self.g is not None
        return is_scaled or any(term.is_further for term in self.terms)

    @property
    def _usual(self) -> Active:
        return () if self._is_further else self._active

    @cached_property
    def _active(self) -> Active:
        """The terms that are not zero at this point, with their strengths."""
        values = {name: self.value_of(name) for name in self.parameters}
        active = []
        for term in self.terms:
            text = term.strength
            strength = evaluate(text, values) if isinstance(text, str) else float(text)
            if isinstance(strength, bool) or not np.isfinite(strength):
                raise PhaselabError(f"The strength {text!r} must be a finite number.")
            if strength and term not in (self._axis_terms or ()):
                active.append((strength, term))
        return tuple(active)

"""A spin Hamiltonian as a sum of terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.expressions import evaluate
from phaselab.physics.interactions import Bilinear, Quartic
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import magnetic
from phaselab.physics.sites import SITE_TYPES, SiteType
from phaselab_plugins.models.term import Term, with_terms


@dataclass(frozen=True)
class Terms(Model):
    """The energy is minus the sum of the `terms`. Points may set any name in their strengths.

    Attributes:
        values: of the parameters that points do not set.
        spins: what sits on a site.

    >>> model = Terms([Term("exchange", "-cos(phi * deg)"), Term("kitaev", "-2 * sin(phi * deg)")])
    >>> model.parameters, model.at({"phi": 90}).couplings("x")[0]
    (('phi', 'T'), -2.0)
    """

    T: float = field(default=1.0, kw_only=True)
    terms: Sequence[Term] = (Term("exchange"),)
    values: dict[str, float] | None = None
    spins: Literal["vector", "planar", "ising"] = "vector"

    def __post_init__(self) -> None:
        if not self.terms or not all(isinstance(term, Term) for term in self.terms):
            raise PhaselabError("model.terms must list at least one term.")
        object.__setattr__(self, "terms", tuple(self.terms))
        if self.spins not in ("vector", "planar", "ising"):
            raise PhaselabError(f"model.spins must be vector, planar or ising, not {self.spins!r}.")
        if unused := sorted(set(self.values or ()) - set(self.parameters[:-1])):
            raise PhaselabError(f"model.values gives {unused[0]!r}, which no term's strength has.")

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return *dict.fromkeys(name for term in self.terms for name in term.parameters), "T"

    @property
    def site(self) -> SiteType:
        return SITE_TYPES[self.spins]

    @property
    def isotropic(self) -> bool:
        return self.spins == "vector" and all(
            term.kind in ("exchange", "biquadratic") and term.axis is term.matrix is None
            for _, term in self._active()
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
        terms = [term for _, term in self._active()]
        geometric = any(term.needs_geometry for term in terms)
        return with_terms(lattice, terms) if geometric else lattice.with_own_bonds

    def couplings(self, kind: str) -> Sequence[float]:
        """The nine elements of M, and the biquadratic coupling."""
        matrix, biquadratic = np.zeros((3, 3)), 0.0
        for strength, term in self._active():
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
        for strength, term in self._active():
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

    def interaction(self, lattice: Lattice) -> Bilinear | Quartic:
        bonds = np.array([self.couplings(kind) for kind in self.bonded(lattice).kind_names])
        sites = np.array(self.site_couplings())
        bilinear = Bilinear(bonds[:, :9].reshape(-1, 3, 3), sites[:3], sites[3:12].reshape(3, 3))
        if bonds[:, 9].any() or sites[12]:
            return Quartic(bilinear, bonds[:, 9], float(sites[12]))
        return bilinear

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        return magnetic(spins[:, :, 0], lattice) | {"energy": self.energy(spins, lattice)}

    def _active(self) -> list[tuple[float, Term]]:
        """The terms that are not zero at this point, with their strengths."""
        values = {name: self.value_of(name) for name in self.parameters}
        active = []
        for term in self.terms:
            text = term.strength
            strength = evaluate(text, values) if isinstance(text, str) else float(text)
            if isinstance(strength, bool) or not np.isfinite(strength):
                raise PhaselabError(f"The strength {text!r} must be a finite number.")
            active += [(strength, term)] * bool(strength)
        return active

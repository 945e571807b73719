"""The base of every `model` plugin."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.further import FurtherTerm
from phaselab.physics.further_tables import FurtherTables
from phaselab.physics.interactions import Interaction
from phaselab.physics.lattice import Lattice
from phaselab.physics.observables import biaxial, multipole
from phaselab.physics.sites import (
    RIGHT_HANDED_TRIAD,
    VECTOR,
    SiteType,
    random_rotations,
    random_spins,
)


@dataclass(frozen=True)
class Model:
    """A Hamiltonian at one point of its parameter space.

    The fields named in `parameters` are what a point may set. A subclass needs only `couplings`
    and `bond_energy`. The rest has defaults: one spin a site, and no symmetry.
    """

    T: float = 1.0

    parameters: ClassVar[tuple[str, ...]] = ("T",)

    @property
    def site(self) -> SiteType:
        return VECTOR

    @property
    def isotropic(self) -> bool:
        """Whether a global rotation of all spins leaves the energy unchanged."""
        return False

    def at(self, point: Mapping[str, float]) -> Self:
        """Return this model with the point's parameters. `beta` stands for 1/T."""
        values = dict(point)
        if "beta" in values:
            if "T" in values:
                raise PhaselabError("A point sets both T and beta. Give one of them.")
            beta = values.pop("beta")
            values["T"] = 1 / beta if beta else math.inf
        if unknown := sorted(values.keys() - set(self.parameters)):
            raise PhaselabError(
                f"{type(self).__name__} has no parameter {unknown[0]!r}. "
                f"Points may set: {', '.join(self.parameters)}, beta."
            )
        return self.with_values(values)

    def value_of(self, name: str) -> float:
        """The value of one of `parameters`."""
        return getattr(self, name)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with some of `parameters` changed."""
        return dataclasses.replace(self, **values)

    def bonded(self, lattice: Lattice) -> Lattice:
        """The lattice with the bonds that the energy sums over, such as further neighbours.

        Use `lattice.with_bonds`, so that applying it twice changes nothing.
        """
        return lattice

    def check(self, lattice: Lattice) -> None:
        """Refuse parameters or a lattice that make no sense. Called per point, before any work."""
        if not self.T > 0:
            raise PhaselabError(f"T must be positive (inf is allowed), not {self.T}.")
        for name in self.parameters:
            if name != "T" and not math.isfinite(value := self.value_of(name)):
                raise PhaselabError(f"{name} must be a finite number, not {value}.")

    def couplings(self, kind: str) -> Sequence[float]:
        """The numbers that `bond_energy` gets, as an array, on the bonds of this kind."""
        return ()

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        """The energy of a bond from site `a` to site `b`, each of shape (colours, 3).

        Write it as a plain static method in the part of Python and NumPy that Numba compiles.
        """
        raise NotImplementedError

    bond_energy.__func__.undefined = True  # type: ignore[attr-defined]

    def site_couplings(self) -> Sequence[float]:
        """The numbers that `site_energy` gets, as an array."""
        return ()

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        """The energy of a site of shape (colours, 3) on its own. Compiled like `bond_energy`."""
        return 0.0

    def further_terms(self, lattice: Lattice) -> Sequence[FurtherTerm]:
        """Terms on several spins, on one sublattice, or on very many bonds. They are added."""
        return ()

    further_terms.undefined = True  # type: ignore[attr-defined]

    def allowed_spins(self, lattice: Lattice) -> Floats | None:
        """The states of a discrete spin, shape (states, 3) or (sublattices, states, 3)."""
        return None

    def remarks(self, lattice: Lattice) -> Sequence[str]:
        """What a reader of the result must know about how this Hamiltonian was understood."""
        return ()

    def interaction(self, lattice: Lattice) -> Interaction | None:
        """The energy of the bonds and sites in one of the forms that have fast updates, if any."""
        return None

    def ground_state(self, lattice: Lattice) -> Floats | None:
        """A state of lowest energy, shape (sites, colours, 3), if it is known and unfrustrated."""
        return None

    def local_symmetries(self) -> Floats | None:
        """All elements of the group that may act on each site's colours independently.

        Shape (order, colours, colours): [[[1]], [[-1]]] for a nematic. None if there is none.
        """
        return None

    def global_symmetries(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw uniformly from the group that may act on all spins at once. Shape (count, 3, 3)."""
        if self.isotropic:
            return random_rotations(count, rng, proper=self.site == RIGHT_HANDED_TRIAD)
        return np.tile(np.eye(3), (count, 1, 1))

    def energy(self, spins: Floats, lattice: Lattice) -> Floats:
        """The energy per site of snapshots (samples, sites, colours, 3). Shape (samples,)."""
        from phaselab.physics.energy import Hamiltonian

        total, further = Hamiltonian.of(self, lattice).total(spins), further_tables(self, lattice)
        return (total + further.energy(spins) if further else total) / lattice.sites

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        """Measure snapshots of shape (samples, sites, colours, 3). Each value has shape (samples,).

        The first entry is the model's main order parameter, as a magnitude. The default is the
        ranks 1 and 2 that the model's symmetries allow, and the energy.
        """
        director, local = spins[:, :, -1], self.local_symmetries()
        found = {}
        if local is None or np.allclose(np.asarray(local)[:, -1, -1], 1):
            found["magnetisation"] = multipole(director, 1)
        if self.site.components == 3:
            found["uniaxial"] = multipole(director, 2)
        if self.site.is_triad:
            found["biaxial"] = biaxial(spins)
        return found | {"energy": self.energy(spins, lattice)}

    def order_group(self) -> Floats | None:
        """Generators of the colour transformations that the fully ordered phase leaves unbroken.

        Shape (generators, colours, colours): [[[1]]] for a ferromagnet, [[[-1]]] for a nematic.
        The group's invariant tensors are the exact order parameters, against which δ is measured.
        None means that they are not known.
        """
        return None


def further_tables(model: Model, lattice: Lattice) -> FurtherTables | None:
    return FurtherTables.of(model.further_terms(lattice.with_own_bonds), lattice, model.site)


def spin_states(model: Model, lattice: Lattice) -> Floats | None:
    """The model's `allowed_spins` on each sublattice, shape (basis, states, 3)."""
    if (states := model.allowed_spins(lattice.with_own_bonds)) is None:
        if not model.site.can_vanish:
            return None
        states = np.outer([1, 0, -1], [0.0, 0, 1]) + 0.0
    return np.broadcast_to(states, (lattice.basis, *np.shape(states)[-2:])).astype(float)


def random_snapshots(
    model: Model, lattice: Lattice, count: int, rng: np.random.Generator
) -> Floats:
    """Spins at infinite temperature, shape (count, sites, colours, 3)."""
    if (states := spin_states(model, lattice)) is None:
        return random_spins(model.site, (count, lattice.sites), rng)
    return spins_in(rng.integers(states.shape[1], size=(count, lattice.sites)), states)


def spins_in(numbers: Ints, states: Floats) -> Floats:
    """Snapshots (count, sites, 1, 3) from each site's number (count, sites) among `spin_states`."""
    return states[np.arange(numbers.shape[1]) % len(states), numbers][:, :, None]


def nearest_states(spins: Floats, states: Floats) -> Ints:
    """The inverse of `spins_in`. Any other spin gets the state that is nearest to it."""
    cells = spins.reshape(len(spins), -1, len(states), 1, 3)
    scores = (cells @ states.swapaxes(1, 2))[..., 0, :] - np.sum(states**2, axis=2) / 2
    return scores.argmax(axis=3).reshape(len(spins), -1)

"""The base of every `model` plugin."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Interaction
from phaselab.physics.lattice import Lattice
from phaselab.physics.observables import biaxial, multipole
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, VECTOR, SiteType, random_rotations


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

    def interaction(self, lattice: Lattice) -> Interaction | None:
        """The same Hamiltonian in one of the forms that have fast updates, if it has one."""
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

        return Hamiltonian.of(self, lattice).total(spins) / lattice.sites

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

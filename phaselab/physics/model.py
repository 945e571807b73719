"""The base of every `model` plugin."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.sites import VECTOR, SiteType


@dataclass(frozen=True)
class Model:
    """A Hamiltonian at one point of its parameter space.

    The fields named in `parameters` are what a point may set.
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
        return dataclasses.replace(self, **values)

    def check(self, lattice: Lattice) -> None:
        """Refuse parameters or a lattice that make no sense. Called per point, before any work."""
        if not self.T > 0:
            raise PhaselabError(f"T must be positive (inf is allowed), not {self.T}.")

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        """Measure snapshots of shape (samples, sites, colours, 3). Each value has shape (samples,).

        The first entry is the model's main order parameter, as a magnitude.
        """
        raise NotImplementedError

    def order_group(self) -> Floats | None:
        """Generators of the colour transformations that the fully ordered phase leaves unbroken.

        Shape (generators, colours, colours): [[[1]]] for a ferromagnet, [[[-1]]] for a nematic.
        The group's invariant tensors are the exact order parameters, against which δ is measured.
        None means that they are not known.
        """
        return None

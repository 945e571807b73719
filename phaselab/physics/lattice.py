"""A lattice is a table of bonds between numbered sites."""

from dataclasses import dataclass
from math import prod
from typing import Protocol

from phaselab.arrays import Ints


@dataclass(frozen=True, eq=False)
class Lattice:
    """Sites are numbered `basis * cell + sublattice`, and cells run with the first axis fastest.

    Attributes:
        shape: unit cells along each axis.
        basis: sites in a unit cell.
        bonds: shape (bonds, 2), each bond once, directed from its first site to its second.
        bond_kinds: shape (bonds,), indices into `kind_names`.
    """

    shape: tuple[int, ...]
    basis: int
    bonds: Ints
    bond_kinds: Ints
    kind_names: tuple[str, ...]

    @property
    def sites(self) -> int:
        return prod(self.shape) * self.basis


class LatticeBuilder(Protocol):
    """A `lattice` plugin."""

    @property
    def sites(self) -> int:
        """The number of sites, known without building, so that a huge request is refused early."""

    def build(self) -> Lattice: ...

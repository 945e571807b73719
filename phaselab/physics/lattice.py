"""A lattice is a table of bonds between numbered sites."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple, Protocol

import numpy as np

from phaselab.arrays import Bools, Floats, Ints


class Neighbours(NamedTuple):
    """Each bond from both its ends. Site i has the entries from starts[i] up to starts[i + 1].

    Attributes:
        others: the site at the far end.
        bonds: the index of the bond.
        outgoing: whether the bond is directed towards the far end.
    """

    starts: Ints
    others: Ints
    bonds: Ints
    outgoing: Bools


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

    @cached_property
    def neighbours(self) -> Neighbours:
        ends = self.bonds.ravel()
        order = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[order], np.arange(self.sites + 1))
        return Neighbours(starts, ends[order ^ 1], order // 2, order % 2 == 0)

    @cached_property
    def staggering(self) -> Floats | None:
        """A sign for each site that is opposite across every bond, or None if there is none."""
        starts, others = self.neighbours.starts.tolist(), self.neighbours.others.tolist()
        signs = [0] * self.sites
        for root in range(self.sites):
            if signs[root]:
                continue
            signs[root], pending = 1, [root]
            while pending:
                site = pending.pop()
                for other in others[starts[site] : starts[site + 1]]:
                    if signs[other] == signs[site]:
                        return None
                    if not signs[other]:
                        signs[other] = -signs[site]
                        pending.append(other)
        return np.array(signs, dtype=float)


class LatticeBuilder(Protocol):
    """A `lattice` plugin."""

    @property
    def sites(self) -> int:
        """The number of sites, known without building, so that a huge request is refused early."""

    def build(self) -> Lattice: ...

"""The common lattices, with nearest-neighbour bonds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from phaselab_plugins.lattices.unit_cell import Bond, Tiling


def _along_axes(kinds: str) -> list[Bond]:
    return [Bond(0, 0, tuple(int(axis == kind) for axis in kinds), kind) for kind in kinds]


@dataclass(frozen=True)
class Chain(Tiling):
    """A line or a ring.

    >>> Chain(size=3, periodic=False).build().bonds.tolist()
    [[0, 1], [1, 2]]
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, _along_axes("x")


@dataclass(frozen=True)
class Square(Tiling):
    """Bond kinds x and y, after their axes."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, _along_axes("xy")


@dataclass(frozen=True)
class Cubic(Tiling):
    """Bond kinds x, y and z, after their axes."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, _along_axes("xyz")


@dataclass(frozen=True)
class Triangular(Tiling):
    """The axes meet at 60°, so (x − y) mod 3 colours the three sublattices.

    The bonds x, y and z point at 0°, 120° and 240°.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, [Bond(0, 0, (1, 0), "x"), Bond(0, 0, (-1, 1), "y"), Bond(0, 0, (0, -1), "z")]


@dataclass(frozen=True)
class Honeycomb(Tiling):
    """Bonds run from sublattice 0 to 1, and have Kitaev's kinds. The z bond lies in the cell."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 2, [Bond(0, 1, (-1, 0), "x"), Bond(0, 1, (0, -1), "y"), Bond(0, 1, (0, 0), "z")]


@dataclass(frozen=True)
class Kagome(Tiling):
    """A cell is an upward triangle, with sites at 0, a₁/2 and a₂/2.

    Bonds run anticlockwise round every triangle: x is 0 → 1, y is 1 → 2, and z is 2 → 0.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        upward = [Bond(0, 1, (0, 0), "x"), Bond(1, 2, (0, 0), "y"), Bond(2, 0, (0, 0), "z")]
        downward = [Bond(0, 1, (-1, 0), "x"), Bond(1, 2, (1, -1), "y"), Bond(2, 0, (0, 1), "z")]
        return 3, upward + downward


@dataclass(frozen=True)
class Pyrochlore(Tiling):
    """A cell is a tetrahedron, with sites A, B, C, D at 0 and at half of each fcc axis.

    A bond's kind names the sublattices that it runs between: AB, AC, AD, BC, BD or CD.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        bonds = []
        for source, target in combinations(range(4), 2):
            outward = tuple((axis == source) - (axis == target) for axis in (1, 2, 3))
            kind = "ABCD"[source] + "ABCD"[target]
            bonds += [Bond(source, target, (0, 0, 0), kind), Bond(source, target, outward, kind)]
        return 4, bonds

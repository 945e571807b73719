"""The common lattices, with nearest-neighbour bonds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from phaselab_plugins.lattices.unit_cell import Bond, Rows, Tiling

_CUBE = np.eye(3).tolist()
_AT_60_DEGREES = [[1.0, 0.0], [0.5, 0.75**0.5]]
_FCC = [[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]]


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

    def places(self) -> tuple[Rows, Rows]:
        return [[1.0]], [[0.0]]


@dataclass(frozen=True)
class Square(Tiling):
    """Bond kinds x and y, after their axes."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, _along_axes("xy")

    def places(self) -> tuple[Rows, Rows]:
        return [[1.0, 0.0], [0.0, 1.0]], [[0.0, 0.0]]


@dataclass(frozen=True)
class Cubic(Tiling):
    """Bond kinds x, y and z, after their axes."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, _along_axes("xyz")

    def places(self) -> tuple[Rows, Rows]:
        return _CUBE, [[0.0, 0.0, 0.0]]


@dataclass(frozen=True)
class Triangular(Tiling):
    """The axes meet at 60°, so (x − y) mod 3 colours the three sublattices.

    The bonds x, y and z point at 0°, 120° and 240°.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 1, [Bond(0, 0, (1, 0), "x"), Bond(0, 0, (-1, 1), "y"), Bond(0, 0, (0, -1), "z")]

    def places(self) -> tuple[Rows, Rows]:
        return _AT_60_DEGREES, [[0.0, 0.0]]


@dataclass(frozen=True)
class Honeycomb(Tiling):
    """Bonds run from sublattice 0 to 1, and have Kitaev's kinds. The z bond lies in the cell."""

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 2, [Bond(0, 1, (-1, 0), "x"), Bond(0, 1, (0, -1), "y"), Bond(0, 1, (0, 0), "z")]

    def places(self) -> tuple[Rows, Rows]:
        return _AT_60_DEGREES, [[0.0, 0.0], [1 / 3, 1 / 3]]


@dataclass(frozen=True)
class Kagome(Tiling):
    """A cell is an upward triangle, with sites at 0, a₁/2 and a₂/2.

    Bonds run anticlockwise round every triangle: x is 0 → 1, y is 1 → 2, and z is 2 → 0.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        upward = [Bond(0, 1, (0, 0), "x"), Bond(1, 2, (0, 0), "y"), Bond(2, 0, (0, 0), "z")]
        downward = [Bond(0, 1, (-1, 0), "x"), Bond(1, 2, (1, -1), "y"), Bond(2, 0, (0, 1), "z")]
        return 3, upward + downward

    def places(self) -> tuple[Rows, Rows]:
        return _AT_60_DEGREES, [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]]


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

    def places(self) -> tuple[Rows, Rows]:
        return _FCC, [[0.0, 0.0, 0.0], *(np.eye(3) / 2).tolist()]


@dataclass(frozen=True)
class BCC(Tiling):
    """A cell is a cube, with a site at its corner and one at its centre.

    All eight bonds run from the corner to a centre, and have the kind `bond`.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return 2, [Bond(0, 1, offset) for offset in product((0, -1), repeat=3)]

    def places(self) -> tuple[Rows, Rows]:
        return _CUBE, [[0.0, 0.0, 0.0], [0.5, 0.5, 0.5]]


@dataclass(frozen=True)
class FCC(Tiling):
    """The primitive cell, with the axes (0, ½, ½), (½, 0, ½) and (½, ½, 0).

    A bond's kind is the cubic axis x, y or z that it is perpendicular to.
    """

    def cell(self) -> tuple[int, Sequence[Bond]]:
        across = [(0, 1, -1), (-1, 0, 1), (1, -1, 0)]
        crossing = [Bond(0, 0, offset, kind) for offset, kind in zip(across, "xyz", strict=True)]
        return 1, _along_axes("xyz") + crossing

    def places(self) -> tuple[Rows, Rows]:
        return _FCC, [[0.0, 0.0, 0.0]]

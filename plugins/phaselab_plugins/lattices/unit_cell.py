"""Lattices made by repeating a unit cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice


@dataclass(frozen=True)
class Bond:
    """From sublattice `source` of a cell to sublattice `target` of the cell `offset` away."""

    source: int
    target: int
    offset: tuple[int, ...]
    kind: str = "bond"


@dataclass(frozen=True)
class Tiling:
    """`size` counts cells. It and `periodic` are one value for all axes, or one for each."""

    size: int | tuple[int, ...] = 8
    periodic: bool | tuple[bool, ...] = True

    def cell(self) -> tuple[int, Sequence[Bond]]:
        """The number of sites in a cell, and the bonds that start in it."""
        raise NotImplementedError

    def __post_init__(self) -> None:
        bonds = self.cell()[1]
        axes = len(bonds[0].offset)
        for name, value in (("size", self.size), ("periodic", self.periodic)):
            if np.ndim(value) and np.size(value) != axes:
                raise PhaselabError(
                    f"lattice.{name} must be one value or a list of {axes}, one for each axis, "
                    f"not a list of {np.size(value)}."
                )
        if min(self._shape) < 1:
            raise PhaselabError(f"lattice.size must be at least 1, not {self.size}.")
        for bond in bonds:
            steps = zip(bond.offset, self._shape, self._wraps, strict=True)
            if bond.source == bond.target and not any(
                step % cells if wraps else step for step, cells, wraps in steps
            ):
                raise PhaselabError(
                    f"With lattice.size = {self.size} a site would be its own neighbour. "
                    "Raise the size, or set lattice.periodic=false."
                )

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(np.broadcast_to(self.size, len(self.cell()[1][0].offset)).tolist())

    @property
    def _wraps(self) -> tuple[bool, ...]:
        return tuple(np.broadcast_to(self.periodic, len(self._shape)).tolist())

    @property
    def sites(self) -> int:
        return prod(self._shape) * self.cell()[0]

    def build(self) -> Lattice:
        (basis, bonds), shape = self.cell(), self._shape
        names = tuple(dict.fromkeys(bond.kind for bond in bonds))
        cells = np.arange(prod(shape))
        # Axes: cell, bond of the cell, direction in space.
        position = np.stack(np.unravel_index(cells, shape, order="F"), axis=-1)
        reached = position[:, None] + [bond.offset for bond in bonds]
        kept = np.all((reached == reached % shape) | self._wraps, axis=-1)
        far_cells = reached % shape @ np.cumprod((1, *shape[:-1]))
        sources = basis * cells[:, None] + [bond.source for bond in bonds]
        targets = basis * far_cells + [bond.target for bond in bonds]
        kinds = np.broadcast_to([names.index(bond.kind) for bond in bonds], kept.shape)
        pairs = np.stack([sources[kept], targets[kept]], axis=1).astype(np.int64)
        return Lattice(shape, basis, pairs, kinds[kept], names)


@dataclass(frozen=True)
class UnitCell(Tiling):
    """Any lattice: `basis` sites a cell, and each of the cell's bonds listed once.

    >>> rung, legs = Bond(0, 1, (0,), "rung"), [Bond(s, s, (1,), "leg") for s in (0, 1)]
    >>> UnitCell(size=5, basis=2, bonds=(rung, *legs)).build().bonds.shape
    (15, 2)
    """

    basis: int = 1
    bonds: tuple[Bond, ...] = (Bond(0, 0, (1, 0), "x"), Bond(0, 0, (0, 1), "y"))

    def cell(self) -> tuple[int, Sequence[Bond]]:
        return self.basis, self.bonds

    def __post_init__(self) -> None:
        if self.basis < 1 or not self.bonds:
            raise PhaselabError("A unit cell needs lattice.basis ≥ 1 and at least one bond.")
        seen: set[tuple[int, int, tuple[int, ...]]] = set()
        for number, bond in enumerate(self.bonds):
            where, offset = f"lattice.bonds[{number}]", tuple(bond.offset)
            if not offset or len(offset) != len(self.bonds[0].offset):
                raise PhaselabError(f"{where}: every offset needs one number for each axis.")
            if not (0 <= bond.source < self.basis and 0 <= bond.target < self.basis):
                raise PhaselabError(
                    f"{where}: source and target must lie between 0 and {self.basis - 1}, "
                    f"since lattice.basis = {self.basis}."
                )
            if bond.source == bond.target and not any(offset):
                raise PhaselabError(f"{where} joins a site to itself. Change its target or offset.")
            if (bond.source, bond.target, offset) in seen:
                raise PhaselabError(
                    f"{where} repeats an earlier bond, or reverses one. List each bond once."
                )
            seen.add((bond.source, bond.target, offset))
            seen.add((bond.target, bond.source, tuple(-step for step in offset)))
        super().__post_init__()

"""Lattices made by repeating a unit cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Literal

import numpy as np

from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond, Cell
from phaselab.physics.lattice import Lattice

__all__ = ["Bond", "Tiling", "UnitCell"]

Rows = Sequence[Sequence[float]]

_SQUARE = (Bond(0, 0, (1, 0), "x"), Bond(0, 0, (0, 1), "y"))


@dataclass(frozen=True)
class Tiling:
    """`size` counts cells. It and `periodic` are one value for all axes, or one for each.

    With the size `auto`, a study chooses a box that holds the model's favoured wave vectors.
    """

    size: int | tuple[int, ...] | Literal["auto"] = 8
    periodic: bool | tuple[bool, ...] = True

    def cell(self) -> tuple[int, Sequence[Bond]]:
        """The number of sites in a cell, and the bonds that start in it."""
        raise NotImplementedError

    def places(self) -> tuple[Rows, Rows] | None:
        """The basis vectors and the sites' positions, as `Cell.at` takes them, if known."""
        return None

    @property
    def geometry(self) -> Cell:
        """The infinite lattice, with its shells, reciprocal vectors and space group."""
        (basis, bonds), places = self.cell(), self.places()
        return Cell.at(*places, bonds) if places else Cell.from_bonds(basis, bonds)

    def __post_init__(self) -> None:
        bonds = self.cell()[1]
        axes = len(bonds[0].offset)
        for name, value in (("size", self.size), ("periodic", self.periodic)):
            if np.ndim(value) and np.size(value) != axes:
                raise PhaselabError(
                    f"lattice.{name} must be one value or a list of {axes}, one for each axis, "
                    f"not a list of {np.size(value)}."
                )
        if self._is_automatic:
            return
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
    def _is_automatic(self) -> bool:
        return isinstance(self.size, str) and self.size == "auto"

    @property
    def _shape(self) -> tuple[int, ...]:
        if isinstance(self.size, str):
            raise PhaselabError(
                f"lattice.size must be a number of cells here, not {self.size!r}. Only a run that "
                "simulates a model can choose it, with lattice.size=auto."
            )
        return tuple(np.broadcast_to(self.size, len(self.cell()[1][0].offset)).tolist())

    @property
    def _wraps(self) -> tuple[bool, ...]:
        return tuple(np.broadcast_to(self.periodic, len(self._shape)).tolist())

    @property
    def sites(self) -> int:
        return prod(self._shape) * self.cell()[0]

    def build(self) -> Lattice:
        return Lattice.tiled(self.geometry, self._shape, self._wraps)


@dataclass(frozen=True)
class UnitCell(Tiling):
    """Any lattice, from its vectors and positions, from its bonds, or from both.

    Attributes:
        basis: sites in a cell. `positions` settle it.
        bonds: each of the cell's bonds once. By default the nearest neighbours.
        vectors: the Cartesian basis vectors.
        positions: of the sites, in units of `vectors`. By default one site.

    >>> UnitCell(4, vectors=((1, 0), (0, 1)), positions=((0, 0), (0.5, 0), (0, 0.5))).sites
    48
    >>> rung, legs = Bond(0, 1, (0,), "rung"), [Bond(s, s, (1,), "leg") for s in (0, 1)]
    >>> UnitCell(size=5, basis=2, bonds=(rung, *legs)).build().bonds.shape
    (15, 2)
    """

    basis: int = 1
    bonds: tuple[Bond, ...] | None = None
    vectors: tuple[tuple[float, ...], ...] | None = None
    positions: tuple[tuple[float, ...], ...] | None = None

    def cell(self) -> tuple[int, Sequence[Bond]]:
        assert self.bonds is not None
        return self.basis, self.bonds

    def places(self) -> tuple[Rows, Rows] | None:
        if self.vectors is None:
            return None
        return self.vectors, self.positions or [[0.0] * len(self.vectors)]

    def __post_init__(self) -> None:
        if places := self.places():
            nearest = Cell.at(*places)
            if self.basis not in (1, nearest.basis):
                raise PhaselabError(
                    f"lattice.basis is {self.basis}, but lattice.positions has {nearest.basis} "
                    "site(s). Give a position for each."
                )
            if self.bonds and len(self.bonds[0].offset) != nearest.axes:
                raise PhaselabError("Every offset needs one number for each of lattice.vectors.")
            object.__setattr__(self, "basis", nearest.basis)
        elif self.positions is not None:
            raise PhaselabError("lattice.positions are in units of lattice.vectors. Give both.")
        if self.bonds is None:
            object.__setattr__(self, "bonds", nearest.bonds if places else _SQUARE)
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
            if bond.ends in seen:
                raise PhaselabError(
                    f"{where} repeats an earlier bond, or reverses one. List each bond once."
                )
            seen |= {bond.ends, bond.reversed_ends}
        super().__post_init__()

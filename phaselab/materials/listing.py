"""The interface of `material_reader` plugins: what a file lists, in one convention."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.physics.sites import TURNS

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Atom:
    """One atom of the cell. It is a site of the model if some term holds it.

    Attributes:
        name: atoms of one name are of one kind.
        position: in units of the cell's vectors. Offsets of bonds refer to it as it is.
        moment: in μB, if the file gives it.
        direction: of the moment that the file assumes, if it does.
        spin: the quantum number S, if it is known.
    """

    name: str
    position: Vector
    moment: float | None = None
    direction: Vector | None = None
    spin: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Listing:
    """A Hamiltonian of unit spins in meV. Its energy is minus the sum of all rows and tensors.

    Attributes:
        program: whose format it is, and how its numbers were converted, in words.
        vectors: of the cell in Å, shape (3, 3).
        pairs: the rows, between numbers of `atoms`. A bond that is listed twice has half in each.
        both_ways: whether the format lists every bond from both its ends.
        tensors: the terms on one site or on several.
        dipolar: the sample's demagnetising factors along x, y and z, if the moments couple so.
        flat: the axes along which the sample has a single cell.
        field: in tesla, if the file sets one.
        is_exact: whether the couplings were typed, and so have no noise to average away.
    """

    program: str
    vectors: Floats
    atoms: tuple[Atom, ...]
    pairs: Pairs
    both_ways: bool = False
    tensors: tuple[TensorTerm, ...] = ()
    dipolar: Vector | None = None
    flat: tuple[int, ...] = ()
    field: Vector = (0.0, 0.0, 0.0)
    is_exact: bool = False
    warnings: tuple[str, ...] = ()


class MaterialReader(Protocol):
    """A `material_reader` plugin."""

    def find(self, path: Path) -> Path | None:
        """The file to read, if `path` is one of this format or a folder that holds one."""

    def read(self, path: Path) -> Listing:
        """Raise `PhaselabError` for anything that would change the energy and is not understood."""


def reader_for(path: Path, readers: Mapping[str, MaterialReader]) -> tuple[MaterialReader, Path]:
    """The reader of a path, and its file."""
    if not path.exists():
        raise PhaselabError(f"material.path {path} does not exist.")
    found = [(reader, file) for reader in readers.values() if (file := reader.find(path))]
    if not found:
        raise PhaselabError(
            f"{path} is no file of couplings that phaselab reads. Formats: {', '.join(readers)}. "
            "A CIF has no couplings, but a YAML file of them may name it as its crystal."
        )
    if len(found) > 1:
        names = " and ".join(file.name for _, file in found)
        raise PhaselabError(f"{path} holds {names}. Give material.path as one of them.")
    return found[0]


def pairs_of(rows: Sequence[tuple[int, int, Sequence[int], Floats]]) -> Pairs:
    """From a first atom, a second, the offset of its cell and a matrix (3, 3) in each row."""
    return Pairs(
        np.array([row[:2] for row in rows], dtype=int).reshape(-1, 2),
        np.array([row[2] for row in rows], dtype=int).reshape(-1, 3),
        np.array([row[3] for row in rows], dtype=float).reshape(-1, 3, 3),
    )


def exchange_matrix(J: float, D: Sequence[float] | Floats = (0.0, 0.0, 0.0)) -> Floats:
    """M (3, 3) of J S_i·S_j + D·(S_i × S_j)."""
    return J * np.eye(3) - np.tensordot(D, TURNS, 1)


def uniaxial(atom: int, strength: float, axis: Sequence[float] | Floats, where: str) -> TensorTerm:
    """strength · (â·S)² on one atom."""
    if not (length := np.linalg.norm(axis)):
        raise PhaselabError(f"{where}: the axis of an anisotropy is zero.")
    return TensorTerm(((atom, 0, 0, 0),) * 2, strength * np.outer(axis, axis) / length**2)

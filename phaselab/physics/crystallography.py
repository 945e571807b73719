"""A cell in the crystallographer's conventions, from spglib."""

import os
import warnings
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.cell import TOLERANCE, Cell
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.reciprocal import in_first_zone

# spglib compares all pairs of sites, for each operation.
_MOST_SITES = 512


def _asked(question: str, *arguments: Any, **options: Any) -> Any:
    """One of spglib's functions. It answers None where it fails, in all of its versions."""
    import spglib

    os.environ.setdefault("SPGLIB_WARNING", "OFF")
    function: Callable[..., Any] = getattr(spglib, question)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return function(*arguments, **options)
        except getattr(spglib, "SpglibError", ()):
            return None


def _atoms(cell: Cell) -> tuple[Floats, Ints]:
    """The Cartesian positions (atoms, 3) and kinds (atoms,), with the sites first."""
    if cell.decoration is None:
        return cell.positions, np.zeros(cell.basis, dtype=int)
    kinds = np.unique(cell.decoration.names, return_inverse=True)[1]
    return np.vstack([cell.positions, cell.decoration.positions]), kinds


@lru_cache(maxsize=32)
def _dataset(cell: Cell) -> Any:
    """A plane or a line is taken as a stack of distant copies."""
    # Unequal and far longer than the cell, so that the padding adds no operation.
    size = np.abs(cell.vectors).sum() + np.ptp(cell.positions, axis=0).sum()
    padding = np.linalg.svd(cell.vectors)[2] * size * np.array([[5], [7], [11]])
    vectors = np.vstack([cell.vectors, padding[cell.axes :]])
    positions, kinds = _atoms(cell)
    structure = vectors, positions @ np.linalg.inv(vectors), kinds
    return _asked("get_symmetry_dataset", structure, symprec=2 * TOLERANCE * cell.scale)


def space_group_symbol(cell: Cell) -> str:
    """The Hermann-Mauguin symbol.

    >>> space_group_symbol(Cell.at(np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]]))
    'Im-3m'
    """
    return found.international if (found := _dataset(cell)) else "unknown"


def space_group_number(cell: Cell) -> int | None:
    return int(found.number) if (found := _dataset(cell)) else None


def conventional_axes(cell: Cell) -> Floats:
    """The conventional cell's vectors in units of the cell's own, shape (axes, axes).

    A cell with right angles is taken as it is.
    """
    metric = cell.vectors @ cell.vectors.T
    is_plain = np.allclose(metric, np.diag(metric.diagonal()), atol=TOLERANCE * cell.scale**2)
    if is_plain or not cell.placed or not (found := _dataset(cell)):
        return np.eye(cell.axes)
    rows = np.linalg.inv(found.transformation_matrix).T
    rows = rows[np.abs(rows[:, cell.axes :]).sum(axis=1) < TOLERANCE, : cell.axes]
    return rows if len(rows) == cell.axes else np.eye(cell.axes)


def conventional(star: Floats, cell: Cell) -> Floats:
    """The arm (axes,) of a star (arms, axes) that reads best in the conventional reciprocal axes.

    >>> fcc = Cell.at((1 - np.eye(3)) / 2, [[0, 0, 0]])
    >>> conventional(np.array([[0.5, 0, 0], [0.5, 0.5, 0.5]]), fcc).tolist()
    [0.5, 0.5, 0.5]
    """
    if np.array_equal(axes := conventional_axes(cell), np.eye(cell.axes)):
        return star[0]
    arms = in_first_zone(star, cell, every=True) @ axes.T
    arms = np.concatenate([arms, -arms]).round(7) + 0.0
    return np.array(max(arms.tolist(), key=lambda arm: (min(arm) >= 0, arm)))


def magnetic_space_group(
    cell: Cell, block: tuple[int, ...], spins: Floats, tolerance: float
) -> str | None:
    """The BNS number of spins (cells, basis, 3) that repeat in a `block` of a crystal's cells.

    >>> magnetic_space_group(Cell.at(np.eye(3), [[0, 0, 0]]), (1, 1, 1), np.eye(3)[None, 2:], 0.01)
    '123.345'
    """
    (positions, kinds), cells = _atoms(cell), cell_coordinates(block)
    places = ((cells[:, None] + positions @ np.linalg.inv(cell.vectors)) / block).reshape(-1, 3)
    if len(places) > _MOST_SITES:
        return None
    vectors, kinds = cell.vectors * np.c_[list(block)], np.tile(kinds, len(cells))
    moments = np.pad(spins, ((0, 0), (0, len(positions) - cell.basis), (0, 0))).reshape(-1, 3)
    precision = {"symprec": 2 * TOLERANCE * cell.scale, "mag_symprec": tolerance}
    # In some choices of axes spglib fails to match a trigonal group, so others are tried.
    for a, b, c in product((0, 1, -1), repeat=3):
        shear = np.array([[1, 0, 0], [a, 1, 0], [b, c, 1]])
        structure = shear @ vectors, places @ np.linalg.inv(shear), kinds, moments
        if found := _asked("get_magnetic_symmetry_dataset", structure, **precision):
            return str(_asked("get_magnetic_spacegroup_type", found.uni_number).bns_number)
    return None

"""Carry a term that is stated once to all the places that the space group makes equivalent."""

from collections.abc import Sequence

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.cell import TOLERANCE, Cell
from phaselab.physics.further import TensorTerm
from phaselab.physics.motifs import Motif
from phaselab.physics.space_group import Operation, idealised

# Users type a tensor's entries to three or four digits, and an image holds the errors of several.
_MISMATCH = 5 * TOLERANCE


class ForbiddenTermError(PhaselabError):
    """The operations that keep a term's sites do not keep its tensor."""


def carried(
    term: TensorTerm, cell: Cell, operations: Sequence[Operation], turning: bool = True
) -> list[TensorTerm]:
    """The term on each equivalent place in a cell. With `turning`, its tensor turns with it.

    Spins are axial vectors, so a mirror acts on them as a half turn. A term of odd degree breaks
    time reversal, and may instead be kept by each mirror together with the reversal of all spins.
    """
    for is_axial in (True, False):
        places = _images(term, cell, operations, turning, is_axial)
        own = next(iter(places.values()))
        if np.abs(np.mean(own, axis=0) - own[0]).max() <= _MISMATCH * np.abs(own[0]).max():
            return [TensorTerm(sites, np.mean(each, axis=0)) for sites, each in places.items()]
    advice = "Correct it, or add `images: false` and state the term on every place in the cell."
    if len(term.sites) != 2:
        raise ForbiddenTermError(f"The symmetry of its own sites forbids it. {advice}")
    form = allowed_matrix(term.sites, cell, operations)
    raise ForbiddenTermError(
        f"The symmetry of its own sites allows only the matrix {form}. {advice}"
    )


def distinct_images(
    term: TensorTerm, cell: Cell, operations: Sequence[Operation]
) -> list[TensorTerm]:
    """Of an isotropic term that pairs its sites: one place may have several ways to pair them."""
    return [
        TensorTerm(sites, tensor)
        for sites, each in _images(term, cell, operations, turning=False).items()
        for tensor in np.unique(np.round(each, 12), axis=0)
    ]


def _images(
    term: TensorTerm,
    cell: Cell,
    operations: Sequence[Operation],
    turning: bool,
    is_axial: bool = True,
) -> dict[Motif, list[Floats]]:
    """The tensors that the operations bring to each place, the term's own first."""
    places: dict[Motif, list[Floats]] = {}
    for operation in operations:
        image = TensorTerm(tuple(operation.of_sites(term.sites)), term.tensor)
        if turning:
            turn = operation.rotation(idealised(cell))
            turn = turn * np.sign(np.linalg.det(turn)) if is_axial else turn
            image = image.transformed([turn] * len(term.sites))
        places.setdefault(image.standard.sites, []).append(image.standard.tensor)
    return places


def allowed_matrix(sites: Motif, cell: Cell, operations: Sequence[Operation]) -> str:
    """The general matrix that symmetry allows on two sites, with a letter for each free number.

    >>> from phaselab.physics.space_group import space_group
    >>> cubic = Cell.at(np.eye(3), [[0, 0, 0]])
    >>> allowed_matrix(((0, 0, 0, 0), (0, 1, 0, 0)), cubic, space_group(cubic))
    '[[A, 0, 0], [0, B, 0], [0, 0, B]]'
    """
    rows = []
    for unit in np.eye(9):
        places = _images(TensorTerm(sites, unit.reshape(3, 3)), cell, operations, turning=True)
        mean = np.mean(next(iter(places.values())), axis=0)
        rows.append((mean.T if sites[1] < sites[0] else mean).ravel())
    # Row reduction gives each free number an entry of its own.
    rest, basis = np.array(rows), np.zeros((0, 9))
    for entry in range(9):
        if abs((row := rest[np.abs(rest[:, entry]).argmax()])[entry]) > TOLERANCE:
            row = row / row[entry]
            rest = rest - np.outer(rest[:, entry], row)
            basis = np.vstack([basis - np.outer(basis[:, entry], row), row])
    entries = [_sum_of_letters(column) for column in basis.T]
    return str([entries[k : k + 3] for k in (0, 3, 6)]).replace("'", "")


def _sum_of_letters(coefficients: Floats) -> str:
    pairs = zip(coefficients.round(3), "ABCDEFGHI", strict=False)
    text = " ".join(f"{value:+g} {letter}" for value, letter in pairs if value)
    return text.replace("+1 ", "+").replace("-1 ", "-").removeprefix("+") or "0"

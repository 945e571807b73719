"""Point groups from their Schoenflies names, as matrices on the colours (l, m, n).

The principal axis is n, and l lies along a two-fold axis or in a mirror plane. The cubic groups
have their cube's axes along l, m, n. The icosahedral ones have a five-fold axis along n and a
two-fold one along m, which makes the coordinates of their rank-6 invariant rational.
"""

import re
from functools import cache

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError

CONTINUOUS = ("Cinfv", "Dinfh")
POLYHEDRAL = ("T", "Td", "Th", "O", "Oh", "I", "Ih")
LARGEST_FOLD = 24

_L, _M, _N = np.eye(3)
_INVERSION = -np.eye(3)
# Stands in for a continuous axis: no tensor of a lower rank can tell the two apart.
_CONTINUOUS_FOLD = 32


def rotation(axis: Floats, fold: float) -> Floats:
    """The turn by 2π/fold about an axis of shape (3,)."""
    cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
    angle = 2 * np.pi / fold
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def _mirror(normal: Floats) -> Floats:
    return -rotation(normal, 2)


def generators(name: str) -> Floats:
    """Matrices that generate the group, shape (generators, 3, 3)."""
    return _generators(name).copy()


@cache
def _generators(name: str) -> Floats:
    if name in POLYHEDRAL:
        return np.array(_polyhedral(name))
    aliases = {"Cs": "C1h", "Ci": "S2"}
    axial = re.fullmatch(r"([CDS])([1-9][0-9]?|inf)([vhd]?)", aliases.get(name, name))
    if axial and (name in CONTINUOUS or (axial[2] != "inf" and int(axial[2]) <= LARGEST_FOLD)):
        fold = _CONTINUOUS_FOLD if name in CONTINUOUS else int(axial[2])
        turn, flip = rotation(_N, fold), rotation(_L, 2)
        families = {
            "C": [turn],
            "Cv": [turn, _mirror(_M)],
            "Ch": [turn, _mirror(_N)],
            "D": [turn, flip],
            "Dh": [turn, flip, _mirror(_N)],
            "Dd": [_mirror(_N) @ rotation(_N, 2 * fold), flip],
            "S": [_mirror(_N) @ turn],
        }
        if axial[1] + axial[3] in families:
            return np.array(families[axial[1] + axial[3]])
    raise PhaselabError(
        f"model.group = {name!r} is not a known point group. Choose from "
        f"{', '.join(CONTINUOUS + POLYHEDRAL)}, Cs, Ci, or Cn, Cnv, Cnh, Dn, Dnh, Dnd, Sn with "
        f"n from 1 to {LARGEST_FOLD}, as in D2h."
    )


def _polyhedral(name: str) -> list[Floats]:
    three_fold = rotation(_L + _M + _N, 3)
    proper = {
        "T": [rotation(_N, 2), three_fold],
        "O": [rotation(_N, 4), three_fold],
        "I": [rotation(_N, 5), rotation(2 * _L + _N, 5)],
    }[name[0]]
    improper: dict[str, list[Floats]] = {"h": [_INVERSION], "d": [_mirror(_L - _M)]}
    return proper + improper.get(name[1:], [])


@cache
def elements(name: str) -> Floats:
    """All elements, the identity first. Shape (order, 3, 3), read-only.

    >>> [len(elements(name)) for name in ("D2h", "D3", "Td", "Ih")]
    [8, 6, 24, 120]
    """
    found, factors = [np.eye(3)], generators(name)
    for element in found:
        for product in factors @ element:
            if np.abs(np.array(found) - product).max(axis=(1, 2)).min() > 1e-6:
                found.append(product)
    group = np.array(found)
    group = np.where(np.abs(group - group.round()) < 1e-9, group.round() + 0.0, group)
    group.flags.writeable = False
    return group


@cache
def polyhedron(name: str) -> tuple[int, Floats]:
    """The lowest rank that sees a polyhedral group, and axes (count, 3) with that multipole."""
    rank, seed = 4, _N
    if name in ("T", "Td"):
        rank, seed = 3, (_L + _M + _N) / np.sqrt(3)
    elif name in ("I", "Ih"):
        rank = 6
    axes: list[Floats] = []
    for image in elements(name) @ seed:
        if all(abs(image @ axis) < 0.99 for axis in axes):
            axes.append(image)
    return rank, np.array(axes)

"""The group of snapshots whose Hamiltonian is not at hand."""

import re
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond, Cell
from phaselab.physics.lattice import Lattice
from phaselab.physics.sites import SiteType
from phaselab.symmetry.group import Symmetry, box_operations
from phaselab.symmetry.spin_group import SpinGroup

_X, _Y, _Z = (np.diag(1 - 2 * row) for row in np.eye(3))
_CYCLE, _SWAP = np.eye(3)[[1, 2, 0]], np.eye(3)[[1, 0, 2]]
# The free axes, by the first of x, y, z that is one, and generators of the pieces.
_GROUPS = {
    "O(3)": (0, [-np.eye(3)]),
    "SO(3)": (0, []),
    "O(2)xZ2": (2, [_Y, _Z]),
    "O(2)": (2, [_Y]),
    "SO(2)": (2, []),
    "Oh": (3, [_X, _CYCLE, _SWAP]),
    "D2h": (3, [_X, _Y, _Z]),
    "Z2": (3, [-np.eye(3)]),
    "none": (3, []),
}
_ALIASES = {"dinfh": "O(2)xZ2", "cinfv": "O(2)", "cinf": "SO(2)", "u1": "SO(2)", "c1": "none"}
_MOST_SITES_TO_JOIN = 6


def spin_group_named(name: str, site: SiteType) -> SpinGroup:
    """A group of `data.symmetry`, as far as it keeps this kind of site.

    >>> from phaselab.physics.sites import VECTOR
    >>> spin_group_named("O2", VECTOR).name
    'C∞v'
    """

    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower().replace("∞", "inf").replace("×", "x")))

    key = ({plain(known): known for known in _GROUPS} | _ALIASES).get(plain(name))
    if key is not None:
        first_axis, generators = _GROUPS[key]
    elif states := re.fullmatch(r"z([3-9]|1[0-2])", plain(name)):
        turn = Rotation.from_rotvec([0, 0, 2 * np.pi / int(states[1])]).as_matrix()
        first_axis, generators = 3, [turn, _Y]
    else:
        raise PhaselabError(
            f"Unknown data.symmetry {name!r}. Choices: {', '.join(_GROUPS)}, and Z3 to Z12."
        )
    allowed = SpinGroup.of_site(site)
    if first_axis == 0 and site.components < 3:
        return allowed
    axes = np.eye(3)[max(first_axis, 3 - allowed.dimension) :]
    # Planar and Ising spins do not feel what a matrix does to the axes that they lack.
    free = np.array({1: (0, 0, 1), 2: (1, 1, 0), 3: (1, 1, 1)}[site.components])
    elements = [np.eye(3)]
    for element in elements:
        products = (generator @ element for generator in generators)
        elements += [p for p in products if not any(np.allclose(p, e) for e in elements)]
    pieces = [np.eye(3)]
    for element in elements:
        felt = element * np.outer(free, free) + np.diag(1 - free)
        is_new = np.allclose(felt @ felt.T, np.eye(3)) and allowed.contains(felt)
        if is_new and not SpinGroup(axes, np.array(pieces)).contains(felt):
            pieces.append(felt)
    return SpinGroup(axes, np.array(pieces))


def stated_symmetry(site: SiteType, lattice: Lattice, name: str | None = None) -> Symmetry:
    """The lattice's operations, and the named spin group or else the largest that the site has.

    Of a lattice that is known by its shape alone, only inversion and the exchange of equal axes are
    taken. Square, triangular, cubic and fcc lattices all have those.
    """
    operations = list(box_operations(lattice))
    if lattice.cell is not None and not lattice.cell.placed:
        operations = [
            op
            for op in operations
            if abs(op.matrix.sum()) == np.abs(op.matrix).sum() == len(op.matrix)
            and (lattice.basis == 1 or op is operations[0])
        ]
    spin = SpinGroup.of_site(site) if name is None else spin_group_named(name, site)
    turns = np.tile(np.eye(3), (len(operations), 1, 1))
    return Symmetry(lattice, site, spin, tuple(operations), turns, assumed=name is None)


def bare_lattice(shape: tuple[int, ...], basis: int, ordered: bool = True) -> Lattice:
    """All that a shape says: cells follow each other along the axes, and a cell's sites are near.

    Without `ordered`, the cells may come in any order, and the lattice has no geometry.
    """
    if not ordered or len(shape) > 3:
        return Lattice(shape, basis, np.zeros((0, 2), np.int64), np.zeros(0, np.int64), ())
    steps = np.eye(len(shape), dtype=int)
    bonds = [
        Bond(0, 0, tuple(steps[k].tolist()), "xyz"[k]) for k in np.flatnonzero(np.array(shape) > 1)
    ]
    if 1 < basis <= _MOST_SITES_TO_JOIN:
        bonds += [Bond(*pair, (0,) * len(shape), "cell") for pair in combinations(range(basis), 2)]
    cell = Cell(np.eye(3)[: len(shape)], np.zeros((basis, 3)), tuple(bonds), placed=False)
    return Lattice.tiled(cell, shape, (True,) * len(shape))

"""Pauli strings on a chain or a grid of qubits: which are searched, their names and products."""

from functools import lru_cache
from itertools import combinations, product

import numpy as np

Offset = tuple[int, ...]
# The sites that a string acts on, sorted, in a box whose corner is the origin.
Support = tuple[Offset, ...]
# A letter for each of those sites: 0, 1 and 2 are X, Y and Z.
String = tuple[Support, tuple[int, ...]]

# By the number of axes. A string of rank n needs some 30 · 3ⁿ shots, so longer ones rarely show.
LONGEST = {1: 6, 2: 5, 3: 3}
# On a grid, pairs also reach this far along each axis.
PAIR_REACH = 2


def qubit_grid(shape: tuple[int, ...], basis: int = 1) -> tuple[int, ...]:
    """Qubits along each axis that has several. A cell's qubits follow each other along the first.

    >>> qubit_grid((4, 1), 2)
    (8,)
    """
    return tuple(side for side in (shape[0] * basis, *shape[1:]) if side > 1) or (1,)


def at_origin(sites: list[Offset]) -> Support:
    corner = [min(axis) for axis in zip(*sites, strict=True)]
    return tuple(sorted(tuple(a - b for a, b in zip(s, corner, strict=True)) for s in sites))


def extent(support: Support) -> Offset:
    """The sides of its box."""
    return tuple(max(axis) + 1 for axis in zip(*support, strict=True))


@lru_cache
def supports(grid: tuple[int, ...]) -> tuple[Support, ...]:
    """On a chain, all sets of sites within `LONGEST` in a row. Else connected sets, and pairs.

    >>> supports((3,))
    (((0,),), ((0,), (1,)), ((0,), (2,)), ((0,), (1,), (2,)))
    """
    axes, origin = len(grid), (0,) * len(grid)
    found: set[Support] = {(origin,)}
    if axes == 1:
        others = [(x,) for x in range(1, LONGEST[1])]
        found |= {(origin, *rest) for n in range(LONGEST[1]) for rest in combinations(others, n)}
    else:
        steps = np.vstack([np.eye(axes, dtype=int), -np.eye(axes, dtype=int)])
        for _ in range(LONGEST[axes] - 1):
            found |= {
                at_origin(list({*sites, tuple((site + step).tolist())}))
                for sites in found
                for site in sites
                for step in steps
            }
        near = product(range(-PAIR_REACH, PAIR_REACH + 1), repeat=axes)
        found |= {at_origin([origin, far]) for far in near if far != origin}
    fitting = [sites for sites in found if np.all(np.array(extent(sites)) <= grid)]
    return tuple(sorted(fitting, key=lambda sites: (len(sites), sum(extent(sites)), sites)))


def spelled(string: String) -> str:
    """The usual notation. Rows of a grid are parted by / and layers by //.

    >>> spelled((((0,), (1,), (3,)), (2, 0, 2))), spelled((((0, 0), (1, 1)), (0, 1)))
    ('ZXIZ', 'XI/IY')
    """
    box = np.full(extent(string[0]), "I")
    for site, letter in zip(*string, strict=True):
        box[site] = "XYZ"[letter]
    layers = box.T.reshape(-1, *box.shape[1::-1]) if box.ndim > 1 else box[None, None]
    return "//".join("/".join("".join(row) for row in layer) for layer in layers)


def quotient(string: String, factor: String, shift: Offset) -> tuple[int, String, Offset] | None:
    """(sign, rest, its place) with string = sign · factor · rest, for `factor` placed at `shift`.

    None if the two are the same, or do not commute.

    >>> zyyz, zxz = (((0,), (1,), (2,), (3,)), (2, 1, 1, 2)), (((0,), (1,), (2,)), (2, 0, 2))
    >>> sign, rest, place = quotient(zyyz, zxz, (0,))
    >>> sign, spelled(rest), place
    (1, 'ZXZ', (1,))
    """
    letters, quarter_turns = dict(zip(*string, strict=True)), 0
    for site, letter in zip(*factor, strict=True):
        site = tuple(a + b for a, b in zip(site, shift, strict=True))
        if (own := letters.pop(site, None)) is None:
            letters[site] = letter
        elif own != letter:
            letters[site] = 3 - own - letter
            quarter_turns += 1 if (own - letter) % 3 == 1 else -1
    if quarter_turns % 2 or not letters:
        return None
    sites = sorted(letters)
    place = tuple(min(axis) for axis in zip(*sites, strict=True))
    return 1 - quarter_turns % 4, (at_origin(sites), tuple(letters[s] for s in sites)), place

"""Notice order that a missing or wrong site order would hide, and find the layouts that show it.

The leading eigenvectors of ⟨S_i·S_j⟩ are a state's pattern, however its sites are numbered.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, comb

from phaselab.arrays import Floats
from phaselab.data.merging import point_name
from phaselab.data.placing import site_slots
from phaselab.data.series import Series
from phaselab.thresholds import HIDDEN_MOMENT, ORDERED, SIGNIFICANCE

_SNAPSHOTS, _MOST_NUMBERS = 48, 2**22
_PATTERNS = 3
_LARGEST_BASIS, _SHORTEST_SIDE = 8, 3
# The share of a pattern's power that its wave vectors must hold. A domain wall's first has 0.81.
_HELD = 0.9
_MOST_WAVES, _MOST_HINTS = 8, 3


class _Arrangement(NamedTuple):
    shape: tuple[int, ...]
    basis: int
    order: tuple[str, ...]

    @classmethod
    def usual(cls, shape: tuple[int, ...], basis: int) -> "_Arrangement":
        return cls(shape, basis, (*"xyz"[: len(shape)][::-1], *(["basis"] if basis > 1 else [])))

    @property
    def oddness(self) -> int:
        """0 for a square or a cube, 1 for one with a basis, 2 for a chain and 3 for a rectangle."""
        if len(self.shape) == 1:
            return 2
        return 3 if len(set(self.shape)) > 1 else int(self.basis > 1)

    def options(self, with_order: bool = False) -> str:
        words = [f"'data.shape=[{','.join(map(str, self.shape))}]'"]
        words += [f"data.basis={self.basis}"] if self.basis > 1 else []
        if with_order or self != self.usual(self.shape, self.basis):
            words.append(f"'data.order=[{','.join(self.order)}]'")
        return " ".join(words)

    def powers(self, pattern: Floats) -> Floats:
        """The power at each wave vector, of a pattern (count, sites) that is laid out like this."""
        placed = np.empty_like(pattern)
        placed[:, site_slots(*self)] = pattern
        blocks = placed.reshape(len(pattern), *self.shape[::-1], self.basis)
        amplitudes = np.fft.fftn(blocks, axes=range(1, len(self.shape) + 1))
        return np.sum(np.abs(amplitudes) ** 2, axis=(0, -1))

    def is_beyond_chance(self, pattern: Floats) -> bool:
        """Whether a few wave vectors hold more of it than the best few would hold of noise."""
        ranked = np.sort(self.powers(pattern), axis=None)[::-1]
        few = np.arange(1, min(_MOST_WAVES, len(ranked) - 1) + 1)
        rest = np.clip(1 - np.cumsum(ranked)[: len(few)] / ranked.sum(), 0, 1)
        chances = comb(len(ranked), few) * betainc((len(ranked) - few) / 2, few / 2, rest)
        return bool(np.any(chances < SIGNIFICANCE))

    def waves(self, pattern: Floats) -> int:
        """How many wave vectors hold a pattern (count, sites)."""
        powers = self.powers(pattern)
        # What every wave vector has is noise.
        powers = np.maximum(powers - np.median(powers), 0)
        powers = powers * (powers > 0.01 * powers.max())
        ranked = np.sort(powers, axis=None)[::-1]
        count = int(np.searchsorted(np.cumsum(ranked), _HELD * ranked.sum())) + 1
        held = powers >= ranked[count - 1]
        # The survey takes neighbouring wave vectors for one broad peak.
        is_broad = any(np.any(held & np.roll(held, 1, axis)) for axis in range(held.ndim))
        return count + _MOST_WAVES * is_broad


def hidden_order(points: Sequence[Series], shape: tuple[int, ...] | None, basis: int) -> str | None:
    """A message, if some point has an order that this layout of a flat list of sites would miss."""
    flat = [point for point in points if point.flat and point.batches and not point.site.is_triad]
    found = [(*_pattern(point, basis), point) for point in flat]
    size, pattern, point = max(found, key=lambda entry: entry[0], default=(0.0, None, None))
    if size < HIDDEN_MOMENT or pattern is None or point is None:
        return None
    if shape is not None:
        given = _Arrangement.usual(shape, basis)
        others = [given._replace(order=order) for order in permutations(given.order)]
        best = min(others, key=lambda other: other.waves(pattern))
        if best.waves(pattern) >= min(given.waves(pattern), _MOST_WAVES + 1):
            return None
        return (
            f"{point.source}: the order at {point_name(point)} is simpler if the sites run in "
            f"another order than basis first, then x, y and z. Set {best.options()}. If they do "
            f"run so, say it with {given.options(with_order=True)}."
        )
    # Without a symmetry of the states, what differs between a cell's sites is no order.
    usable = (a for a in _arrangements(point.sites) if a.basis == 1 or point.symmetry != "none")
    # Frozen noise is a pattern too, and on few sites some layout makes it look simple.
    is_frozen = _is_frozen(point, size)
    counted = [
        (a.waves(pattern), a) for a in usable if not is_frozen or a.is_beyond_chance(pattern)
    ]
    # A large enough cell makes any pattern simple, so the plainest lattices come first.
    simplest: dict[int, _Arrangement] = {}
    for count, one in sorted(counted, key=lambda entry: (entry[0], entry[1].basis)):
        if count <= _MOST_WAVES:
            simplest.setdefault(one.oddness, one)
    hints = [simplest[oddness].options() for oddness in sorted(simplest)]
    if not hints and is_frozen:
        return None
    fix = "Give the lattice with data.shape and data.basis, and the sites' order with data.order."
    if hints:
        fix = f"Give the lattice. The pattern is simplest with {hints[0]}"
        fix += "".join(f", or else {hint}" for hint in hints[1:_MOST_HINTS]) + "."
    return (
        f"{point.source}: at {point_name(point)} the spins keep a pattern that is not uniform "
        f"(moment {size:.2f}), and the file does not say where its {point.sites} sites are. {fix} "
        "If the sites have no places, set 'data.order=[site]'."
    )


def _pattern(point: Series, basis: int) -> tuple[float, Floats]:
    """The moment, and the pattern (count, sites), of what is not the same in every cell.

    The pattern comes from the first half of some snapshots, and its moment from the second.
    """
    spins = np.concatenate(list(_first_batches(point)))[:, :, 0].swapaxes(1, 2)
    cells = spins.reshape(*spins.shape[:2], -1, basis)
    present = cells.any(axis=1, keepdims=True)
    means = cells.sum(axis=2, keepdims=True) / np.maximum(present.sum(axis=2, keepdims=True), 1)
    rest = ((cells - means) * present).reshape(spins.shape)
    half = len(rest) // 2
    if not half:
        return 0.0, rest[0]
    _, sizes, rows = np.linalg.svd(rest[:half].reshape(-1, point.sites), full_matrices=False)
    rows, sizes = rows[:_PATTERNS], sizes[:_PATTERNS]
    powers = np.sum((rest[half:] @ rows.T) ** 2, axis=1).mean(axis=0)
    # Independent spins give each pattern a power of 1.
    kept = (powers > np.clip(point.sites / 4, 3, ORDERED)) & (powers > powers.max() / 4)
    square, uniform = powers[kept].sum() / point.sites, np.sum(means**2, axis=1).mean()
    return float(np.sqrt(square)) * (square > uniform / 4), (sizes[:, None] * rows)[kept]


def _is_frozen(point: Series, moment: float) -> bool:
    """Whether spins keep the rest of their state too, so that the survey finds little evidence."""
    spins = np.concatenate(list(_first_batches(point)))[:, :, 0]
    spins = spins - spins.mean(axis=1, keepdims=True)
    whole, kept = np.mean(spins**2) * 3, np.mean(spins[1:] * spins[:-1]) * 3
    return bool(kept - moment**2 > (whole - moment**2) / 3)


def _first_batches(point: Series) -> Iterator[Floats]:
    assert point.batches is not None
    left = min(_SNAPSHOTS, max(4, _MOST_NUMBERS // point.sites))
    for batch in point.batches():
        yield batch[:left]
        if (left := left - len(batch)) <= 0:
            return


def _arrangements(sites: int) -> Iterator[_Arrangement]:
    """Squares and cubes of cells with the basis first or last, a chain and rectangles."""
    yield _Arrangement.usual((sites,), 1)
    for basis in range(1, _LARGEST_BASIS + 1):
        for axes in (2, 3):
            side = round((sites / basis) ** (1 / axes))
            if side >= _SHORTEST_SIDE and side**axes * basis == sites:
                yield (usual := _Arrangement.usual((side,) * axes, basis))
                if basis > 1:
                    yield usual._replace(order=usual.order[::-1])
    for side in range(_SHORTEST_SIDE, sites // _SHORTEST_SIDE + 1):
        if not sites % side and side**2 != sites and max(side, sites // side) ** 2 <= 8 * sites:
            yield _Arrangement.usual((side, sites // side), 1)

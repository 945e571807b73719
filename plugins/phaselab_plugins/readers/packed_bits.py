"""Ising spins that are stored eight to a byte, as `numpy.packbits` leaves them."""

from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np

from phaselab.data.limits import batch_size
from phaselab.data.series import DataSettings
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.thresholds import STANDARD_ERRORS

Slabs = Callable[[int, int], Iterator[np.ndarray]]

_SAMPLED_BYTES = 2**18
_SHOWN = 4


def looks_packed(
    shape: tuple[int, ...], dtype: np.dtype[Any], slabs: Slabs, settings: DataSettings
) -> bool:
    """Whether this is one long row of bytes that no setting explains, and that are no states."""
    if (
        len(shape) > 1
        or dtype != np.uint8
        or settings.angles
        or settings.site not in (None, "ising")
    ):
        return False
    return bool(next(slabs(0, _SAMPLED_BYTES)).max() > 127)


def unpacked(
    source: str, shape: tuple[int, ...], dtype: np.dtype[Any], slabs: Slabs, settings: DataSettings
) -> tuple[Values, int, int]:
    """The values, the sites and the snapshots. Rows may be padded to whole bytes."""
    if dtype != np.uint8:
        raise PhaselabError(f"data.packed needs bytes, and {source} holds {dtype}. Leave it out.")
    sites = settings.snapshot_sites
    if len(shape) == 1:
        if sites is None:
            raise PhaselabError(
                f"{source} is one row of {shape[0]:,} bytes. If they are Ising spins, eight to a "
                f"byte, give a snapshot's size: {_sizes(shape[0], slabs)}."
            )
        samples = 8 * shape[0] // sites
        if not samples or 8 * shape[0] - samples * sites >= 8:
            raise PhaselabError(
                f"{source} has {8 * shape[0]:,} bits, which are no whole snapshots of {sites} "
                "sites. The file is truncated, or data.shape is wrong."
            )
        return Values(1, partial(_from_row, slabs, sites)), sites, samples
    lines, bits = prod(shape[1:-1]), 8 * shape[-1]
    sites = sites or lines * bits
    if sites % lines or not bits - 8 < sites // lines <= bits:
        raise PhaselabError(
            f"{source} has the shape {shape}, which does not pack {sites} sites a snapshot. "
            "Correct data.shape."
        )
    return Values(1, partial(_from_rows, slabs, sites, sites // lines)), sites, shape[0]


def _from_row(slabs: Slabs, sites: int) -> Iterator[np.ndarray]:
    # Eight snapshots always end on a whole byte.
    for slab in slabs(0, sites * max(1, batch_size(sites) // 8)):
        bits = np.unpackbits(slab)
        yield bits[: len(bits) // sites * sites].reshape(-1, sites, 1)


def _from_rows(slabs: Slabs, sites: int, bits: int) -> Iterator[np.ndarray]:
    for slab in slabs(0, batch_size(sites)):
        yield np.unpackbits(slab, axis=-1, count=bits).reshape(-1, sites, 1)


def _sizes(count: int, slabs: Slabs) -> str:
    """Squares and cubes that divide the bits. Spins are less alike across a snapshot's end."""
    spins = 2.0 * np.unpackbits(next(slabs(0, _SAMPLED_BYTES))) - 1
    sums = np.convolve(spins, np.ones(4), "valid")
    alike = sums[:-4] * sums[4:]
    scores = {}
    for axes in (2, 3):
        for side in range(4, int((4 * count) ** (1 / axes)) + 1):
            if not 8 * count % side**axes and len(ends := alike[side**axes - 4 :: side**axes]):
                error = (alike.std() or 1.0) / np.sqrt(len(ends))
                scores[(side,) * axes] = (alike.mean() - ends.mean()) / error
    ranked = sorted(scores, key=lambda shape: -scores[shape])
    if not ranked or scores[ranked[0]] < STANDARD_ERRORS:
        sides = ", ".join(
            " × ".join(map(str, shape)) for shape in sorted(scores, key=prod)[-_SHOWN:]
        )
        return "set data.packed=true and data.shape" + (f" ({sides} would fit)" if sides else "")
    return f"they look like data.packed=true 'data.shape=[{','.join(map(str, ranked[0]))}]'"

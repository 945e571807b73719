"""Gather single shots of a few qubits into snapshots that are large enough to show a mean."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.series import Series

_FEWEST_BATCHES, _LARGEST_BATCH = 32, 500

log = logging.getLogger("phaselab")


def in_batches_of_shots(points: Sequence[Series]) -> list[Series]:
    size = int(np.clip(min(p.samples for p in points) // _FEWEST_BATCHES, 1, _LARGEST_BATCH))
    log.warning("A snapshot is %d shots. Only the means of single qubits are searched.", size)
    return [
        replace(
            point,
            batches=partial(_gathered, point.batches, size),
            samples=point.samples // size,
            sites=point.sites * size,
            shape=None,
            basis=1,
            flat=False,
        )
        for point in points
        if point.batches
    ]


def _gathered(batches: Callable[[], Iterator[Floats]], size: int) -> Iterator[Floats]:
    left: list[Floats] = []
    for batch in batches():
        shots = np.concatenate([*left, batch])
        whole = len(shots) // size
        if whole:
            yield shots[: whole * size].reshape(whole, -1, 1, 3)
        left = [shots[whole * size :]]

"""The random parts of an imported data set: its control group and its global rotations."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.limits import batch_size
from phaselab.physics.sites import (
    RIGHT_HANDED_TRIAD,
    SiteType,
    random_rotations,
    random_spins,
)
from phaselab.symmetry.stated import spin_group_named


def control_batches(
    site: SiteType,
    sites: int,
    samples: int,
    hand: int,
    seed: Sequence[int],
    states: Floats | None = None,
    occupied: Bools | None = None,
) -> Iterator[Floats]:
    """Infinite-temperature snapshots.

    Args:
        hand: ±1 for triads of one handedness, and else 0.
        states: the directions (states, 3) that a discrete spin has.
        occupied: the sites (sites,) that are not empty.
    """
    rng = np.random.default_rng(seed)
    step = batch_size(sites)
    for start in range(0, samples, step):
        shape = (min(step, samples - start), sites)
        if hand:
            spins = hand * random_spins(RIGHT_HANDED_TRIAD, shape, rng)
        elif states is not None and site.components > 1:
            spins = states[rng.integers(len(states), size=(*shape, 1))]
        else:
            spins = random_spins(site, shape, rng)
        yield spins if occupied is None else spins * occupied[:, None, None]


def rotated_batches(
    batches: Callable[[], Iterator[Floats]],
    site: SiteType,
    hand: int,
    seed: Sequence[int],
    symmetry: str | None = None,
) -> Iterator[Floats]:
    """Turn each snapshot by its own element of O(n), or of SO(3) to keep a handedness.

    Discrete states are turned by the group that `symmetry` names.
    """
    rng = np.random.default_rng(seed)
    for batch in batches():
        if symmetry:
            matrices = spin_group_named(symmetry, site).draw(len(batch), rng)
        else:
            matrices = _matrices(site, len(batch), bool(hand), rng)
        yield (batch.reshape(len(batch), -1, 3) @ matrices).reshape(batch.shape)


def _matrices(site: SiteType, count: int, proper: bool, rng: np.random.Generator) -> Floats:
    if site.components == 3:
        return random_rotations(count, rng, proper)
    matrices = np.tile(np.eye(3), (count, 1, 1))
    sign = rng.choice([-1.0, 1.0], size=count)
    if site.components == 1:
        matrices[:, 2, 2] = sign
    else:
        angle = rng.uniform(0, 2 * np.pi, size=count)
        cosine, sine = np.cos(angle), np.sin(angle)
        matrices[:, 0, :2] = np.column_stack([cosine, sine])
        matrices[:, 1, :2] = np.column_stack([-sine, cosine]) * sign[:, None]
    return matrices

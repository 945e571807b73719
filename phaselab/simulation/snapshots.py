"""Snapshots that do not remember how their chain began."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, random_snapshots


def randomise(model: Model, spins: Floats, rng: np.random.Generator) -> Floats:
    """Apply a random global symmetry to each snapshot, and a random local one to each site.

    `spins` has shape (samples, sites, colours, 3), and is left unchanged.
    """
    rotations = model.global_symmetries(len(spins), rng).swapaxes(1, 2).astype(spins.dtype, "C")
    turned = (spins.reshape(len(spins), -1, 3) @ rotations).reshape(spins.shape)
    local = model.local_symmetries()
    if local is None:
        return turned
    group = np.ascontiguousarray(local, dtype=spins.dtype)
    chosen = rng.integers(len(group), size=spins.shape[:2], dtype=np.uint32)
    if not model.site.is_triad:
        return turned * group[chosen]
    from phaselab.physics.triad_loops import mix_colours

    mix_colours(turned, group, chosen)
    return turned


class IndependentDraws:
    """What stands in for Markov chains at T = inf."""

    count = 8

    def __init__(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> None:
        self._model, self._lattice, self._rng = model, lattice, rng

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        pass

    def spins(self) -> Floats:
        spins = random_snapshots(self._model, self._lattice, self.count, self._rng)
        return spins.astype(np.float32)

    def diagnostics(self) -> dict[str, float]:
        return {}

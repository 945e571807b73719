"""States from which rival chains begin. Each function returns spins (states, sites, 1, 3)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.model import Model
from phaselab.physics.modes import Modes, unit_spins
from phaselab.simulation.sampler import Chains
from phaselab.thresholds import (
    LEADING_STARS,
    LOW_MINIMA,
    NEIGHBOUR_STEP,
    QUENCH_DEPTH,
    QUENCHED_STARS,
    RELAXATION,
)


@dataclass(frozen=True, eq=False)
class Restarts:
    """Begins the chains of a sampler that can `resume`, from given states.

    Attributes:
        count: the chains that it runs together.
        loosened: whether the point needs the sampler's costly updates.
    """

    model: Model
    lattice: Lattice
    sampler: Any
    count: int
    loosened: bool
    rng: np.random.Generator

    def begin(self, spins: Floats, model: Model | None = None) -> Chains:
        """Chain k begins from the state k % states. The model is by default the point's."""
        chains = self.sampler.resume(model or self.model, self.lattice, spins, self.rng)
        if self.loosened:
            chains.loosen()
        return chains

    def batches(self, spins: Floats) -> Iterator[Floats]:
        return (spins[first : first + self.count] for first in range(0, len(spins), self.count))

    def after(self, sweeps: int, spins: Floats, model: Model) -> Floats:
        """Where each of some states ends under another model. Nowhere, if that is refused."""
        found = [spins[:0]]
        with suppress(PhaselabError):
            model.check(self.lattice)
            for batch in self.batches(spins):
                chains = self.sampler.resume(model, self.lattice, batch, self.rng)
                chains.advance(sweeps, adapt=True)
                found.append(chains.spins()[: len(batch)])
        return np.concatenate(found)

    def quenched(self, sweeps: int, spins: Floats) -> Floats:
        return self.after(sweeps, spins, replace(self.model, T=QUENCH_DEPTH * self.model.T))


def from_modes(restarts: Restarts) -> tuple[Floats, Floats] | None:
    """States of the leading modes of J(q), and the lowest in energy of those of further modes.

    None if one mode satisfies every term, or if J(q) is flat, so that no mode leads.
    """
    lattice, rng = restarts.lattice, restarts.rng
    if (modes := Modes.of(restarts.model, lattice)) is None:
        return None
    steps = cell_coordinates(lattice.shape)
    # Most unfrustrated models show it at a corner of the zone, which spares the rest.
    corners = steps[np.all(2 * steps % lattice.shape == 0, axis=1)]
    if modes.satisfies_every_term(corners / lattice.shape):
        return None
    heights = modes.heights(steps / lattice.shape)
    if np.ptp(heights) < modes.tolerance:
        return None
    stars = _stars(heights, lattice.shape, modes.tolerance)

    def states(sets: Sequence[Ints]) -> Floats:
        spins = [_superposed(modes, steps[arms] / lattice.shape, steps, rng) for arms in sets]
        return np.reshape(spins, (len(sets), lattice.sites, 1, 3))

    singles = [rng.choice(star, 1) for star in stars]
    arms = rng.permutation(stars[0])
    # Three waves that sum to zero can couple to a uniform moment, as in a skyrmion crystal.
    thirds = cell_numbers(-steps[arms[0]] - steps, lattice.shape)
    second = int(np.argmax(heights + heights[thirds]))
    several = [arms[:2], np.array([arms[0], second, thirds[second]]), arms]
    further = restarts.quenched(RELAXATION // 4, states(singles[LEADING_STARS:]))
    if len(further):
        further = further[np.argsort(restarts.model.energy(further, lattice))[:LOW_MINIMA]]
    return states(singles[:LEADING_STARS] + several), further


def _stars(heights: Floats, shape: tuple[int, ...], tolerance: float) -> list[Ints]:
    """The numbers of wave vectors, one of each pair ±q, in sets of equal `heights` (cells,)."""
    numbers = np.arange(prod(shape))
    numbers = numbers[numbers <= cell_numbers(-cell_coordinates(shape), shape)]
    numbers = numbers[np.argsort(-heights[numbers], kind="stable")]
    drops = np.flatnonzero(np.diff(heights[numbers]) < -tolerance) + 1
    return [np.sort(star) for star in np.split(numbers, drops)[: LEADING_STARS + QUENCHED_STARS]]


def _superposed(modes: Modes, arms: Floats, cells: Ints, rng: np.random.Generator) -> Floats:
    """Unit spins (cells, basis, 3) along the modes at `arms` (count, axes) and any field."""
    amplitudes = np.array([modes.polarisation(arm, rng) for arm in arms])
    waves = np.tensordot(np.exp(2j * np.pi * cells @ arms.T), amplitudes, 1).real
    if modes.field.any():
        size = np.sqrt(np.mean(np.sum(waves**2, axis=2)))
        waves += rng.uniform(0, size) * modes.field / np.linalg.norm(modes.field, axis=1).max()
    return np.einsum("csn,sna->csa", unit_spins(waves, rng), modes.frames)


def from_neighbours(restarts: Restarts, spins: Floats, varied: Sequence[str]) -> Floats:
    """What one state (1, sites, colours, 3) becomes a step up and down each `varied` parameter.

    The point makes its own neighbours, so that it does not depend on the rest of the run.
    """
    model, found = restarts.model, [spins[:0]]
    for name, factor in product(varied, (NEIGHBOUR_STEP, 1 / NEIGHBOUR_STEP)):
        if value := model.value_of(name):
            found.append(restarts.after(RELAXATION, spins, model.at({name: factor * value})))
    return np.concatenate(found)

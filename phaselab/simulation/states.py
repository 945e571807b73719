"""Tell which chains are in one state, by quantities that no symmetry changes, and describe it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft

from phaselab.arrays import Floats, Ints
from phaselab.physics.flips import flips_of
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.model import Model
from phaselab.physics.reciprocal import in_first_zone
from phaselab.physics.sites import VECTOR
from phaselab.physics.topology import wrappings
from phaselab.thresholds import APART, DISTINCT_MOMENT, HIDDEN_MOMENT, ROUNDING, UNBROKEN

Start = Literal["own", "opposite", "mode", "minimum", "neighbour"]
Standing = Literal["lowest", "undecided", "higher"]


@dataclass(frozen=True, kw_only=True)
class State:
    """One of the states that competed at a point. Energies are for one site.

    Attributes:
        start: where its chains began. `own` is the sampler's start.
        standing: whether its free energy is the `lowest`, clearly `higher`, or neither.
        sampled: whether the point's samples include it.
        wave_vector, moment, arms: of the strongest peak of S(q) at q ≠ 0, if it has a large one.
        charge: the size of its skyrmion number, if all its snapshots have the same.
        free_energy, error: None where they cannot be integrated.
    """

    start: Start
    standing: Standing = "undecided"
    sampled: bool = False
    wave_vector: tuple[float, ...] | None = None
    moment: float = 0.0
    arms: int = 0
    magnetisation: float = 0.0
    charge: int = 0
    energy: float
    free_energy: float | None = None
    error: float | None = None

    @property
    def raises_doubt(self) -> bool:
        """Whether it may be the true state, and the point's own chains did not sample it."""
        is_tied_rival = self.standing == "undecided" and self.start != "own"
        return is_tied_rival or (self.standing != "higher" and not self.sampled)

    def __str__(self) -> str:
        parts = []
        if self.wave_vector is not None:
            count = {1: "single", 2: "double", 3: "triple"}.get(self.arms, self.arms)
            parts.append(f"{count}-q at ({', '.join(f'{q:.3g}' for q in self.wave_vector)})")
        if self.magnetisation > HIDDEN_MOMENT:
            parts.append(f"magnetisation {self.magnetisation:.2f}")
        if self.charge:
            parts.append(f"{self.charge} skyrmion{'s' if self.charge > 1 else ''}")
        parts.append(f"E = {self.energy:.4f}")
        if self.free_energy is not None:
            parts.append(f"f = {self.free_energy:.4f} ± {self.error:.4f}")
        return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class Signature:
    """What one chain showed in a few snapshots.

    Attributes:
        values: the energy, the root of the largest weight of one pair ±q ≠ 0, and that of the
            weight of each shell of equally long wave vectors. Shape (snapshots, 2 + shells).
        weights: the mean share (cells,) of each pair ±q in S(q), listed at its first member.
        charge: as for a `State`.
    """

    values: Floats
    weights: Floats
    charge: int = 0

    @classmethod
    def of(cls, spins: Floats, model: Model, lattice: Lattice) -> "Signature":
        """From snapshots (snapshots, sites, colours, 3)."""
        energies, flips = model.energy(spins, lattice), flips_of([model], lattice)
        has_gauge = model.local_symmetries() is not None or (flips and flips.is_extensive)
        if lattice.cell is None or model.site.is_triad or has_gauge:
            return cls(energies[:, None], np.zeros(1))
        spins = flips.most_uniform(spins) if flips else spins
        grid = spins.reshape(len(spins), *lattice.shape[::-1], -1)
        amplitudes = fft.fftn(grid, axes=range(1, grid.ndim - 1), norm="forward")
        powers = np.sum(np.abs(amplitudes) ** 2, axis=-1).reshape(len(spins), -1) / lattice.basis
        pairs, shells = _pairs_and_shells(lattice.with_own_bonds)
        weights = np.array([np.bincount(pairs, row, len(pairs)) for row in powers])
        by_shell = np.array([np.bincount(shells, row) for row in powers])
        moments = np.sqrt(np.column_stack([weights[:, 1:].max(axis=1, initial=0), by_shell]))
        has_charge = model.site == VECTOR and all(lattice.periodic)
        charges = wrappings(spins, lattice.with_own_bonds) if has_charge else None
        charge = 0 if charges is None or np.ptp(charges) > 0.5 else round(abs(charges[0]))
        return cls(np.column_stack([energies, moments]), weights.mean(axis=0), charge)

    def is_apart(self, other: "Signature") -> bool:
        """Whether some quantity differs by much more than it fluctuates in either chain."""
        gaps = np.abs(self.values.mean(axis=0) - other.values.mean(axis=0))
        widths = np.maximum(self.values.std(axis=0), other.values.std(axis=0))
        floors = np.full(len(gaps), DISTINCT_MOMENT)
        floors[0] = ROUNDING * np.abs(self.values[:, 0]).max()
        return bool(np.any(gaps > np.maximum(APART * widths, floors)))

    def described(self, start: Start, lattice: Lattice) -> State:
        energy, moments = float(self.values[:, 0].mean()), np.sqrt(self.weights)
        uniform = float(moments[0]) if lattice.basis == 1 else 0.0
        # Skyrmions lie in a magnetised background.
        charge = self.charge if uniform > HIDDEN_MOMENT else 0
        if moments[1:].max(initial=0) < HIDDEN_MOMENT:
            return State(start=start, energy=energy, magnetisation=uniform, charge=charge)
        peak, shells = 1 + int(moments[1:].argmax()), _pairs_and_shells(lattice.with_own_bonds)[1]
        return State(
            start=start,
            energy=energy,
            magnetisation=uniform,
            charge=charge,
            wave_vector=tuple((cell_coordinates(lattice.shape)[peak] / lattice.shape).tolist()),
            moment=float(moments[peak]),
            arms=int(np.sum(self.weights[shells == shells[peak]] > UNBROKEN * self.weights[peak])),
        )


@lru_cache(maxsize=4)
def _pairs_and_shells(lattice: Lattice) -> tuple[Ints, Ints]:
    """For each wave vector of the box (cells,), the first of ±q, and the rank of its length."""
    assert lattice.cell is not None
    steps, cell = cell_coordinates(lattice.shape), lattice.cell
    pairs = np.minimum(np.arange(len(steps)), cell_numbers(-steps, lattice.shape))
    lengths = np.linalg.norm(in_first_zone(steps / lattice.shape, cell) @ cell.reciprocal, axis=1)
    return pairs, np.unique((lengths * cell.scale).round(6), return_inverse=True)[1]

"""Magnitudes of order, for models to report. Each is 1 in a perfectly ordered state."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.tensors.harmonics import harmonics


def multipole(directions: Floats, rank: int) -> Floats:
    """The size √⟨P_rank(u_i·u_j)⟩ of the mean multipole of unit vectors (samples, count, 3).

    Rank 1 is the magnetisation, and rank 2 the nematicity √(3/2) ‖⟨u⊗u⟩ − 1/3‖.

    >>> multipole(np.array([[[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]]), 2)
    array([1.])
    """
    if rank == 1:
        return np.linalg.norm(np.ones(directions.shape[1]) @ directions, axis=1) / len(
            directions[0]
        )
    if rank == 2:
        return np.sqrt(1.5) * np.linalg.norm(
            _second_moment(directions) - np.eye(3) / 3, axis=(1, 2)
        )
    # The addition theorem turns the sum over pairs into one over the 2·rank + 1 harmonics.
    return np.linalg.norm(harmonics(directions, rank).mean(axis=1, dtype=float), axis=1)


def biaxial(triads: Floats) -> Floats:
    """√(1/2) ‖⟨l⊗l − m⊗m⟩‖ of triads (samples, sites, 3, 3)."""
    difference = _second_moment(triads[:, :, 0]) - _second_moment(triads[:, :, 1])
    return np.sqrt(0.5) * np.linalg.norm(difference, axis=(1, 2))


def ordered_moment(spins: Floats, lattice: Lattice) -> Floats:
    """The moment at the strongest pair of wave vectors ±q, for spins (samples, sites, 3).

    Sublattices add in squares. It is 1 for a ferromagnet, a Néel state, stripes and any planar
    spiral that fits the lattice, such as the 120° state.
    """
    grid = spins.reshape(len(spins), *lattice.shape[::-1], -1)
    axes = tuple(range(1, len(lattice.shape) + 1))
    power = np.sum(np.abs(np.fft.rfftn(grid, axes=axes, norm="forward")) ** 2, axis=-1)
    waves = np.indices(power.shape[1:]).T
    is_own_opposite = np.all(2 * waves % lattice.shape[::-1] == 0, axis=-1).T
    return np.sqrt(np.max(power * np.where(is_own_opposite, 1, 2), axis=axes) / lattice.basis)


def magnetic(spins: Floats, lattice: Lattice) -> dict[str, Floats]:
    """What there is to watch in any magnet, for spins (samples, sites, 3)."""
    return {
        "ordered_moment": ordered_moment(spins, lattice),
        "magnetisation": multipole(spins, 1),
        "uniaxial": multipole(spins, 2),
    }


def _second_moment(directions: Floats) -> Floats:
    from phaselab.physics.moment_loops import second_moments

    if directions.ndim != 3 or directions.shape[2] != 3:
        raise PhaselabError(f"Directions have shape (samples, count, 3), not {directions.shape}.")
    dtype = np.float32 if directions.dtype == np.float32 else np.float64
    return second_moments(np.asarray(directions, dtype))

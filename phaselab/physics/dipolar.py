"""The dipolar coupling of a periodic box, a film or a wire, by Ewald summation.

Two moments r apart have the tensor T(r) = (3 r̂ r̂ − 1)/r³ = ∇∇(1/r). Its sum over periodic images
converges too slowly to take, so 1/r is split into erfc(αr)/r, which is summed over near images, and
a smooth rest, which is summed over wave vectors. The result does not depend on α.

The crystal's sum follows de Leeuw, Perram and Smith, Proc. R. Soc. A 373, 27 (1980), and the film's
Parry, Surf. Sci. 49, 433 (1975).
"""

from dataclasses import dataclass, replace
from math import pi
from typing import Any, Self

import numpy as np
from scipy.special import erfc, log_ndtr

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.cell import Cell
from phaselab.physics.further import Pairs
from phaselab.physics.further_tables import refuse_dense
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.space_group import idealised

# Both sums stop where their Gaussian is exp(−5²), which is 10⁻¹¹.
_CUT = 5.0
# A wire's plain sum converges. Beyond this many periods lies 2 · 10⁻⁶ of it, or far less.
_WIRE_PERIODS = 500
# Tensors that are held in memory at once.
_BATCH = 2**18


def dipole_sums(
    separations: Floats,
    periods: Floats,
    waves: Floats,
    demagnetisation: Floats,
    splitting: float = 1.0,
) -> Complexes:
    """Σ_R T(r + R) exp(ik·R) over a lattice, without r + R = 0. Shape (waves, count, 3, 3).

    Args:
        separations: r, shape (count, 3).
        periods: the lattice's Cartesian vectors, shape (0 to 3, 3).
        waves: Cartesian k within their span, shape (waves, 3).
        demagnetisation: the sample's tensor N (3, 3), which a crystal's sum needs at k = 0.
        splitting: α, in units of the value that balances the two sums.
    """
    axes, inverse = len(periods), np.linalg.pinv(periods)
    shifts = np.round(separations @ inverse) @ periods
    near, volume = separations - shifts, np.sqrt(np.linalg.det(periods @ periods.T))
    alpha = splitting * np.sqrt(pi) / volume ** (1 / axes) if axes > 1 else 0.0
    if alpha:
        images = _within(
            periods, _CUT / alpha + np.linalg.norm(near @ inverse @ periods, axis=1).max()
        )
        farthest = 2 * alpha * _CUT + np.linalg.norm(waves, axis=1).max()
        reciprocal = _within(2 * pi * inverse.T, farthest)
    else:
        images = np.arange(-_WIRE_PERIODS, _WIRE_PERIODS + 1)[:, None] * periods.sum(axis=0)
        images = images if axes else images[:1]
    found = np.zeros((len(waves), len(near), 3, 3), dtype=complex)
    for rows in np.array_split(np.arange(len(near)), 1 + len(near) * len(images) // _BATCH):
        tensors = _screened(images[:, None] + near[rows], alpha)
        found[:, rows] = np.tensordot(np.exp(1j * waves @ images.T), tensors, 1)
    if alpha:
        for rows in np.array_split(
            np.arange(len(waves)), 1 + found.size * len(reciprocal) // (9 * _BATCH)
        ):
            k = reciprocal - waves[rows, None]
            if axes == 3:
                found[rows] += _smooth_in_crystal(near, k, alpha, demagnetisation) / volume
            else:
                found[rows] += _smooth_in_film(near, k, alpha, np.cross(*periods) / volume) / volume
        # The smooth part has counted a moment's field on itself.
        found[:, ~near.round(9).any(axis=1)] += 4 * alpha**3 / (3 * np.sqrt(pi)) * np.eye(3)
    return found * np.exp(-1j * waves @ shifts.T)[:, :, None, None]


def _within(vectors: Floats, reach: float) -> Floats:
    """The points (count, 3) of a lattice that are no farther than `reach` from its origin."""
    points = Cell(vectors, np.zeros((1, 3))).offsets_within(reach) @ vectors
    return points[np.linalg.norm(points, axis=1) <= reach]


def _screened(r: Floats, alpha: float) -> Floats:
    """∇∇[erfc(αr)/r] at each r (…, 3), and 0 at the origin. Shape (…, 3, 3)."""
    length = np.linalg.norm(r, axis=-1)
    inverse, x = 1 / np.where(length > 1e-9, length, np.inf), alpha * length
    gaussian = 2 * x / np.sqrt(pi) * np.exp(-(x**2))
    across = (erfc(x) + gaussian) * inverse**3
    along = (3 * across + 2 * alpha**2 * gaussian * inverse) * inverse**2
    return np.einsum("...,...a,...b->...ab", along, r, r) - across[..., None, None] * np.eye(3)


def _smooth_in_crystal(r: Floats, k: Floats, alpha: float, demagnetisation: Floats) -> Complexes:
    """The smooth part times the volume (waves, count, 3, 3), from all k (waves, terms, 3)."""
    squares = np.sum(k**2, axis=2)[..., None, None]
    is_uniform = squares < 1e-18 * alpha**2
    shapes = np.where(
        is_uniform, demagnetisation, k[..., None] * k[..., None, :] / (squares + is_uniform)
    )
    weights = -4 * pi * shapes * np.exp(-squares / (4 * alpha**2))
    sums = np.exp(1j * r @ k.swapaxes(1, 2)) @ weights.reshape(*k.shape[:2], 9)
    return sums.reshape(len(k), len(r), 3, 3)


def _smooth_in_film(r: Floats, k: Floats, alpha: float, normal: Floats) -> Complexes:
    """As `_smooth_in_crystal`, times the area of a film with this unit normal (3,)."""
    size, z = np.linalg.norm(k, axis=2)[:, None], (r @ normal)[:, None]
    # exp(±kz) erfc(k/2α ± αz), in logarithms so that distant layers do not overflow.
    above, below = (
        2 * np.exp(size * h + log_ndtr(-np.sqrt(2) * (size / (2 * alpha) + alpha * h)))
        for h in (z, -z)
    )
    gaussian = np.exp(-((size / (2 * alpha)) ** 2) - (alpha * z) ** 2)
    phases = pi * np.exp(1j * r @ k.swapaxes(1, 2))
    even = phases * (above + below)
    in_plane = np.einsum("wct,wta,wtb->wcab", even / np.where(size > 0, size, np.inf), k, k)
    mixed = (1j * phases * (above - below) @ k)[..., None] * normal
    upright = np.sum(size * even - 4 * alpha / np.sqrt(pi) * phases * gaussian, axis=2)
    return (
        upright[..., None, None] * np.outer(normal, normal)
        + mixed
        + mixed.swapaxes(2, 3)
        - in_plane
    )


@dataclass(frozen=True, eq=False)
class DipolarPairs(Pairs):
    """m_i·T·m_j between all sites of one box and their images, where m = moments · S.

    Attributes:
        moments: for each sublattice, shape (basis, 3, 3).
        strength: of the coupling at the distance 1.
    """

    lattice: Lattice
    moments: Floats
    strength: float
    demagnetisation: Floats

    @classmethod
    def on(cls, lattice: Lattice, moments: Floats, demagnetisation: Floats) -> "DipolarPairs":
        """With the strength 1 at the distance of nearest neighbours."""
        assert lattice.cell is not None
        refuse_dense(lattice.sites**2, lattice)
        cell, wraps, sides = (
            idealised(lattice.cell),
            np.array(lattice.periodic),
            np.array(lattice.shape),
        )
        strength = float(np.linalg.norm(cell.vector(cell.shell(1)[0]))) ** 3
        offsets = cell_coordinates(tuple(np.where(wraps, sides, 2 * sides - 1)))
        offsets = offsets - (sides - 1) * ~wraps
        inside = cell.positions - cell.positions[:, None]
        separations = (offsets @ cell.vectors)[:, None, None] + inside
        box = (cell.vectors * sides[:, None])[wraps]
        sums = dipole_sums(separations.reshape(-1, 3), box, np.zeros((1, 3)), demagnetisation)
        matrices = _between(moments, sums.real.reshape(*separations.shape, 3), strength)
        ends = np.tile(np.indices((cell.basis,) * 2).reshape(2, -1).T, (len(offsets), 1))
        offsets = np.repeat(offsets, cell.basis**2, axis=0)
        facts = lattice, moments, strength, demagnetisation
        return cls(ends, offsets, matrices.reshape(-1, 3, 3), *facts)

    def scaled(self, factor: float) -> Self:
        return replace(super().scaled(factor), strength=factor * self.strength)

    def identified(self, offsets: Ints) -> Ints:
        return np.where(self.lattice.periodic, offsets % self.lattice.shape, offsets)

    def fourier(self, wave_vectors: Floats, basis: int) -> Complexes:
        """That of the infinite lattice, which the box shares at its own wave vectors."""
        if self.lattice.cell is None or not all(self.lattice.periodic):
            return super().fourier(wave_vectors, basis)
        cell = idealised(self.lattice.cell)
        inside = (cell.positions - cell.positions[:, None]).reshape(-1, 3)
        waves = (wave_vectors - wave_vectors.round()) @ cell.reciprocal
        sums = dipole_sums(inside, cell.vectors, waves, self.demagnetisation)
        return _between(self.moments, sums.reshape(-1, basis, basis, 3, 3), self.strength)


def _between(moments: Floats, sums: Any, strength: float) -> Any:
    """From T (…, basis, basis, 3, 3) to M. Every pair is listed from both ends, with half each."""
    return strength / 2 * moments.swapaxes(1, 2)[:, None] @ sums @ moments

"""Split a noisy symmetric matrix into sparse directions with rational coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy.linalg import null_space, qr

from phaselab.arrays import Complexes, Floats
from phaselab.thresholds import (
    CHANCE_FRACTION,
    FORMULA_ERRORS,
    NEGLIGIBLE,
    RESOLVED,
    ROUNDING,
    SMALL_COORDINATE,
    STANDARD_ERRORS,
)

_DENOMINATORS = (1, 2, 3, 4, 5, 6, 8, 12, 16)
# Beyond this many sets of coordinates to zero, only those of the best-conditioned rows are tried.
_MOST_MIXTURES = 500


@dataclass(frozen=True, eq=False)
class Direction:
    """One term weight · v vᵀ of the matrix, with `coordinates` (size,) scaled to a largest of 1.

    Those of a complex matrix have `angles` (size,) too, in degrees.
    """

    coordinates: Floats
    weight: float
    weight_error: float
    exact: bool
    uncertainty: float
    residual: float
    angles: Floats | None = None

    @property
    def precision(self) -> dict[str, Any]:
        """The attributes that an `OrderParameter` takes over."""
        names = "weight", "weight_error", "exact", "uncertainty", "residual"
        return {name: getattr(self, name) for name in names}


def jackknife(estimates: Floats) -> Floats:
    """Turn leave-one-out estimates (batches, …) into deviations whose squares sum to variances."""
    return (estimates - estimates.mean(axis=0)) * np.sqrt(1 - 1 / len(estimates))


def separate(
    matrix: Floats | Complexes,
    errors: Floats | Complexes,
    scales: Floats,
    floor: float,
    finest: int = 16,
    has_one: bool = False,
) -> list[Direction]:
    """Return the directions whose |eigenvalue| exceeds both `floor` and its own error.

    Args:
        matrix: shape (size, size), in an orthonormal basis.
        errors: shape (batches, size, size), as `jackknife` returns them.
        scales: shape (size,), the coordinate that one unit of each basis vector stands for.
        finest: the largest denominator that coordinates are snapped to.
        has_one: whether another test has shown that the largest eigenvalue is no noise.
    """
    rounding = ROUNDING * np.linalg.norm(matrix)
    if np.linalg.norm(matrix.imag) > STANDARD_ERRORS * np.linalg.norm(errors.imag) + rounding:
        return list(_complex_directions(matrix + 0j, errors + 0j, scales))
    matrix, errors = matrix.real, errors.real
    values, vectors = np.linalg.eigh(matrix)
    value_errors = np.linalg.norm(np.einsum("ik,bik->bk", vectors, errors @ vectors), axis=0)
    significant = np.abs(values) > np.maximum(floor, STANDARD_ERRORS * value_errors)
    significant[-1] |= has_one and values[-1] > floor
    found = []
    for sign in (1, -1):
        inside = significant & (sign * values > 0)
        for vector, mixed in _sparse_basis(sign * matrix, errors, vectors[:, inside]):
            weight = vector @ matrix @ vector
            # First-order perturbation theory. Turning within a degenerate subspace is no error
            # once sparsity has chosen the basis.
            gaps = weight - values
            others = (np.abs(gaps) > 1e-9 * abs(weight)) & (mixed | ~inside)
            shifts = (errors @ vector @ vectors[:, others] / gaps[others]) @ vectors[:, others].T
            weight_error = float(np.linalg.norm(errors @ vector @ vector))
            found.append(_snapped(vector, shifts, scales, float(weight), weight_error, finest))
    return sorted(found, key=lambda direction: -abs(direction.weight))


def _complex_directions(
    matrix: Complexes, errors: Complexes, scales: Floats
) -> Iterator[Direction]:
    """The leading eigenvector, and others of a significant positive weight, in sizes and angles."""
    values, vectors = np.linalg.eigh(matrix)
    for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
        size = max(abs(value), ROUNDING * values[-1])
        error = float(np.linalg.norm(errors @ vector)) / size
        if value < values[-1] and (value < 0 or STANDARD_ERRORS * error > 1):
            return
        # The formula is what projects on the wave, so it has the opposite phases.
        coordinates = vector.conj() * scales
        coordinates /= coordinates[
            np.argmax(np.abs(coordinates) > (1 - SMALL_COORDINATE) * np.abs(coordinates).max())
        ]
        sizes, angles = polar(coordinates.round(3) * (np.abs(coordinates) > NEGLIGIBLE))
        exact = bool(np.all(np.abs(sizes - sizes.round()) < RESOLVED))
        others = vectors[:, np.abs(values - value) > ROUNDING * values[-1]]
        turning = float(np.linalg.norm(errors @ vector @ others.conj())) / size
        yield Direction(sizes.round(3), float(value), error * size, exact, turning, 0.0, angles)


def polar(values: Complexes) -> tuple[Floats, Floats]:
    """Sizes, and angles in whole degrees. Half a turn is written as a negative size."""
    angles = np.round(np.degrees(np.angle(values))) * (values != 0) + 0.0
    signs = np.where(np.abs(angles) == 180, -1, 1)
    return signs * np.abs(values).round(9), angles * (signs > 0)


def _sparse_basis(matrix: Floats, errors: Floats, space: Floats) -> Iterator[tuple[Floats, bool]]:
    """Yield eigenvectors that span `space` (size, count), preferring sparse ones.

    Nearly equal eigenvalues mix their eigenvectors at random. A sparse vector is taken instead
    whenever it is an eigenvector within the noise. The flag says whether none was.
    """
    mixed = False
    while space.shape[1] > 1:
        reduced, reduced_errors = space.T @ matrix @ space, space.T @ errors @ space
        for mixture in _sparse_mixtures(space):
            across = null_space(mixture[None])
            noise = np.linalg.norm(reduced_errors @ mixture @ across)
            coupling = np.linalg.norm(reduced @ mixture @ across)
            if coupling <= FORMULA_ERRORS * noise + ROUNDING * np.linalg.norm(reduced):
                break
        else:
            mixture, mixed = np.linalg.eigh(reduced)[1][:, -1], True
        yield space @ mixture, mixed
        space = space @ null_space(mixture[None])
    if space.shape[1]:
        yield space[:, 0], mixed


def _sparse_mixtures(space: Floats) -> list[Floats]:
    """Unit mixtures of the columns of `space` that zero as many coordinates as they can."""
    count = space.shape[1]
    sizes = np.linalg.norm(space, axis=1)
    rows = np.flatnonzero(sizes > SMALL_COORDINATE * sizes.max())
    if comb(len(rows), count - 1) > _MOST_MIXTURES:
        rows = qr(space.T, pivoting=True, mode="r")[1][:count]
    candidates = []
    for zeroed in combinations(rows, count - 1):
        _, singular, directions = np.linalg.svd(space[list(zeroed)])
        if singular[-1] > SMALL_COORDINATE * singular[0]:
            vector = np.abs(space @ directions[-1])
            support = np.flatnonzero(vector > NEGLIGIBLE * vector.max()).tolist()
            candidates.append((len(support), support, directions[-1]))
    return [mixture for *_, mixture in sorted(candidates, key=lambda entry: entry[:2])]


def _snapped(
    vector: Floats, shifts: Floats, scales: Floats, weight: float, weight_error: float, finest: int
) -> Direction:
    coordinates = vector * scales
    largest = np.abs(coordinates).max()
    uncertainty = float(np.linalg.norm(shifts * scales, axis=0).max() / largest)
    # Dividing by one noisy coordinate adds its error to the others'.
    tolerance = STANDARD_ERRORS * np.sqrt(2) * uncertainty + ROUNDING
    lead = np.argmax(np.abs(coordinates) >= largest * (1 - min(tolerance, 2 * SMALL_COORDINATE)))
    coordinates = coordinates / coordinates[lead]
    chosen = np.where(np.abs(coordinates) > min(tolerance, SMALL_COORDINATE), coordinates, 0.0)
    exact, fractions = False, set()
    for tried, denominator in enumerate((n for n in _DENOMINATORS if n <= finest), 1):
        fractions |= {k / denominator for k in range(-denominator, denominator + 1)}
        rational = np.round(coordinates * denominator) / denominator + 0.0
        miss = float(np.abs(rational - coordinates).max())
        if miss > 2**0.5 * tolerance:
            continue
        # The chance that numbers anywhere in [−1, 1] come as near to fractions as simple as these.
        # Zeros are not counted, since most are zero for any order.
        matched = max(1, int(np.count_nonzero(rational)) - 1)
        if tried * (len(fractions) * max(miss, uncertainty)) ** matched <= CHANCE_FRACTION:
            chosen, exact = rational, True
        break
    residual = np.linalg.norm((chosen - coordinates) / scales) / np.linalg.norm(chosen / scales)
    return Direction(chosen, weight, weight_error, exact, uncertainty, float(residual))

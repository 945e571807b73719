"""Real spherical harmonics, scaled so that the 2ℓ + 1 of a unit vector form a unit vector."""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import qr

from phaselab.arrays import Floats
from phaselab.tensors.symmetric import traceless_basis


@cache
def _polynomials(momentum: int) -> list[Floats]:
    """For each m, the polynomial in z that multiplies (x + iy)^m, highest power first."""
    found = []
    for m in range(momentum + 1):
        weight = (2 if m else 1) * factorial(momentum - m) / factorial(momentum + m)
        derivative = legendre.legder([0] * momentum + [1], m)
        found.append(np.sqrt(weight) * legendre.leg2poly(derivative)[::-1])
    return found


def harmonics(directions: Floats, momentum: int) -> Floats:
    """Map unit vectors (..., 3) to (..., 2ℓ + 1): cos and sin of m = ℓ, …, 1, then m = 0.

    >>> harmonics(np.array([0.6, 0.0, 0.8]), 1).tolist()
    [0.6, 0.0, 0.8]
    """
    if momentum == 1:
        return directions
    x, y, z = np.ascontiguousarray(np.moveaxis(directions, -1, 0))
    values = np.empty((2 * momentum + 1, *z.shape), z.dtype)
    cosine, sine, square = np.ones_like(z), np.zeros_like(z), z * z
    for m, polynomial in enumerate(_polynomials(momentum)):
        height = np.full_like(z, polynomial[0])
        for coefficient in polynomial[2::2]:
            height *= square
            height += float(coefficient)
        if (momentum - m) % 2:
            height *= z
        values[2 * (momentum - m)] = height * cosine
        if m:
            values[2 * (momentum - m) + 1] = height * sine
        cosine, sine = cosine * x - sine * y, sine * x + cosine * y
    return np.moveaxis(values, 0, -1)


def combined_harmonics(spins: Floats, momentum: int, directions: Floats, weights: Floats) -> Floats:
    """Sums of the harmonics of directions that are fixed in each site's frame, in single precision.

    `spins` (..., colours, 3), `directions` (count, colours) and `weights` (sums, count) give the
    shape (..., sums, 2ℓ + 1).
    """
    from phaselab.tensors.harmonic_loops import mixed_harmonics

    table = np.zeros((momentum + 1, momentum // 2 + 1))
    for row, polynomial in zip(table, _polynomials(momentum), strict=True):
        row[: len(polynomial[::2])] = polynomial[::2]
    arrays = spins.reshape(-1, *spins.shape[-2:]), directions, weights, table
    found = mixed_harmonics(*(np.ascontiguousarray(array, np.float32) for array in arrays))
    return found.reshape(*spins.shape[:-2], *found.shape[1:])


@cache
def nodes(momentum: int) -> tuple[Floats, Floats]:
    """2ℓ + 1 directions (2ℓ + 1, 3) whose harmonics are independent, and the inverse of those."""
    candidates = np.random.default_rng(0).normal(size=(400, 3))
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
    order = qr(harmonics(candidates, momentum).T, pivoting=True, mode="r")[1]
    chosen = np.eye(3) if momentum == 1 else candidates[order[: 2 * momentum + 1]]
    return chosen, np.linalg.inv(harmonics(chosen, momentum))


def wigner(matrices: Floats, momentum: int) -> Floats:
    """D with Y(R u) = D Y(u), for orthogonal R (..., 3, 3). Shape (..., 2ℓ + 1, 2ℓ + 1)."""
    if momentum == 1:
        return matrices.copy()
    directions, inverse = (part.astype(matrices.dtype) for part in nodes(momentum))
    # `harmonics` works with its last axis first, so in this order nothing is transposed.
    rows = np.moveaxis(matrices, -2, 0).reshape(-1, 3)
    turned = (rows @ directions.T).reshape(3, -1)
    values = harmonics(turned.T, momentum).T.reshape(-1, len(directions)) @ inverse.T
    return np.moveaxis(values.reshape(len(inverse), *matrices.shape[:-2], len(inverse)), 0, -2)


@cache
def cartesian(momentum: int) -> Floats:
    """The harmonics as orthonormal traceless tensors, shape (2ℓ + 1, 3**ℓ)."""
    directions, inverse = nodes(momentum)
    powers = np.ones((len(directions), 1))
    for _ in range(momentum):
        powers = (powers[:, :, None] * directions[:, None]).reshape(len(directions), -1)
    basis = traceless_basis(momentum)
    tensors = inverse @ powers @ basis.T @ basis
    return tensors / np.linalg.norm(tensors, axis=1, keepdims=True)

"""Orthonormal bases of symmetric, antisymmetric and traceless tensors."""

from functools import cache
from itertools import combinations, combinations_with_replacement, permutations
from math import factorial

import numpy as np
from scipy.linalg import null_space

from phaselab.arrays import Floats, Ints


@cache
def sorted_indices(size: int, rank: int) -> Ints:
    """All non-decreasing multi-indices below `size`, lexicographically. Shape (count, rank)."""
    rows = list(combinations_with_replacement(range(size), rank))
    return np.array(rows, dtype=np.int64).reshape(len(rows), rank)


def positions(indices: Ints, size: int) -> Ints:
    """Where multi-indices of shape (..., rank), in any order, stand in `sorted_indices`."""
    rank = indices.shape[-1]
    place_values = size ** np.arange(rank - 1, -1, -1)
    return np.searchsorted(
        sorted_indices(size, rank) @ place_values, np.sort(indices, axis=-1) @ place_values
    )


def all_indices(size: int, rank: int) -> Ints:
    """Every multi-index, in the order of a flattened tensor. Shape (size**rank, rank)."""
    return np.indices((size,) * rank).reshape(rank, -1).T


@cache
def multiplicities(size: int, rank: int) -> Floats:
    """How many orderings each row of `sorted_indices` has."""
    indices = sorted_indices(size, rank)
    count = np.full(len(indices), float(factorial(rank)))
    run = np.ones(len(indices))
    for slot in range(1, rank):
        run = np.where(indices[:, slot] == indices[:, slot - 1], run + 1, 1)
        count /= run
    return count


@cache
def symmetric_basis(size: int, rank: int) -> Floats:
    """One unit tensor for each row of `sorted_indices`, flattened. Shape (count, size**rank)."""
    owner = positions(all_indices(size, rank), size)
    count = multiplicities(size, rank)
    return (owner == np.arange(len(count))[:, None]) / np.sqrt(count)[:, None]


@cache
def antisymmetric_basis(size: int, rank: int) -> Floats:
    """One unit tensor for each increasing multi-index, flattened. Shape (count, size**rank)."""
    choices = list(combinations(range(size), rank))
    basis = np.zeros((len(choices), *(size,) * rank))
    for order in permutations(range(rank)):
        sign = np.linalg.det(np.eye(rank)[list(order)])
        for row, choice in enumerate(choices):
            basis[(row, *(choice[slot] for slot in order))] = sign
    return basis.reshape(len(choices), size**rank) / np.sqrt(factorial(rank))


def traces(tensors: Floats, count: int = 1) -> Floats:
    """Contract `count` pairs of indices of flattened three-dimensional tensors (rows, 3**rank)."""
    for _ in range(count):
        tensors = np.einsum("raab->rb", tensors.reshape(len(tensors), 3, 3, -1))
    return tensors


@cache
def traceless_basis(rank: int) -> Floats:
    """The symmetric traceless tensors in three dimensions. Shape (2·rank + 1, 3**rank)."""
    basis = symmetric_basis(3, rank)
    return basis if rank < 2 else null_space(traces(basis).T).T @ basis


def traceless_part(tensor: Floats) -> Floats:
    """The symmetric traceless part of a tensor of shape (3,) * rank."""
    basis = traceless_basis(tensor.ndim)
    return (basis @ tensor.ravel() @ basis).reshape(tensor.shape)


def transform(tensor: Floats, matrices: Floats) -> Floats:
    """Apply each of `matrices` (count, 3, 3) to every index. Returns shape (count, 3**rank)."""
    moved = np.broadcast_to(tensor.ravel(), (len(matrices), tensor.size))
    for _ in range(tensor.ndim):
        # Transforming the first index and moving it last visits each index once.
        moved = moved.reshape(len(matrices), 3, -1).swapaxes(1, 2) @ matrices.swapaxes(1, 2)
    return moved.reshape(len(matrices), -1)

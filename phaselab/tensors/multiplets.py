"""Split the feature space by angular momentum ℓ under global spin rotations.

In the resulting basis a feature vector is a set of amplitudes A[copy, m] for each ℓ. A rotation
acts on m alone, so A Aᵀ holds every quadratic invariant, and an isotropic C is W ⊗ 1.
"""

from functools import cache

import numpy as np
from scipy import sparse

from phaselab.arrays import Floats
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import features
from phaselab.tensors.symmetric import multiplicities, positions, sorted_indices


def _generator(colours: int, rank: int, axis: int) -> sparse.csr_array:
    """The real antisymmetric matrix that generates rotations of the features about `axis`."""
    indices = sorted_indices(3 * colours, rank)
    norms = np.sqrt(multiplicities(3 * colours, rank))
    one_way = sparse.csr_array((len(indices), len(indices)))
    for slot in range(rank):
        rows = np.flatnonzero(indices[:, slot] % 3 == (axis + 1) % 3)
        turned = indices[rows]
        turned[:, slot] += (axis + 2) % 3 - (axis + 1) % 3
        columns = positions(turned, 3 * colours)
        one_way += sparse.csr_array((norms[rows] / norms[columns], (rows, columns)), one_way.shape)
    return one_way - one_way.T


@cache
def multiplets(colours: int, rank: int) -> dict[int, sparse.csr_array]:
    """For each ℓ, orthonormal rows of shape (copies · (2ℓ + 1), features), with m fastest."""
    generators = [_generator(colours, rank, axis) for axis in range(3)]
    colour_content = positions(sorted_indices(3 * colours, rank) // 3, colours)
    found: dict[int, list[sparse.csr_array]] = {}
    # Rotations keep a monomial's colours, so the problem falls into small blocks.
    for content in np.unique(colour_content):
        members = np.flatnonzero(colour_content == content)
        x, y, z = (matrix[members][:, members].toarray() for matrix in generators)
        # ℓ(ℓ+1) + penalty·m² is below the penalty exactly for the states with m = 0.
        penalty = (rank + 1) ** 2
        values, states = np.linalg.eigh(-(x @ x + y @ y + (1 + penalty) * z @ z))
        embed = sparse.eye_array(len(colour_content), format="csr")[members]
        for value, state in zip(values, states.T, strict=True):
            if value > penalty - 0.5:
                break
            momentum = int(np.sqrt(max(value, 0.0) + 0.25) + 1e-6)
            rows = [state]
            for _ in range(momentum):
                state = (x + 1j * y) @ state
                state /= np.linalg.norm(state)
                rows += [np.sqrt(2) * state.real, np.sqrt(2) * state.imag]
            found.setdefault(momentum, []).append(sparse.csr_array(np.array(rows)) @ embed)
    return {momentum: sparse.vstack(found[momentum], format="csr") for momentum in sorted(found)}


def _amplitudes(vectors: Floats, colours: int, rank: int, momentum: int) -> Floats:
    """Shape (vectors, copies, 2ℓ + 1)."""
    projected = multiplets(colours, rank)[momentum] @ vectors.T
    size = 2 * momentum + 1
    return projected.T.reshape(len(vectors), len(projected) // size, size)


def traced(amplitudes: Floats, weights: Floats) -> Floats:
    """W = Σ_k weights[k] A_k A_k† / (2ℓ + 1), from amplitudes of shape (terms, copies, 2ℓ + 1)."""
    weighted = amplitudes * weights[:, None, None]
    return np.tensordot(weighted, amplitudes.conj(), axes=((0, 2), (0, 2))) / amplitudes.shape[2]


def invariant_count(colours: int, rank: int) -> int:
    """The width of `rotation_invariants`."""
    copies = [rows.shape[0] // (2 * ell + 1) for ell, rows in multiplets(colours, rank).items()]
    return sum(count * (count + 1) // 2 for count in copies)


def rotation_invariants(vectors: Floats, colours: int, rank: int) -> Floats:
    """Map φ (samples, features) to ψ, such that ψ·ψ′ is (φ·φ′)² averaged over rotations."""
    columns = []
    for momentum in multiplets(colours, rank):
        amplitudes = _amplitudes(vectors, colours, rank, momentum)
        first, second = np.triu_indices(amplitudes.shape[1])
        overlaps = (amplitudes @ amplitudes.swapaxes(1, 2))[:, first, second]
        columns.append(overlaps * np.sqrt(np.where(first == second, 1, 2) / (2 * momentum + 1)))
    return np.hstack(columns)


def isotropic_part(
    form: QuadraticForm, colours: int, rank: int, group: Floats | None = None
) -> QuadraticForm:
    """Average C over global rotations.

    With `group`, generators of shape (count, colours, colours), keep only what could be an order
    parameter of a phase with that symmetry: the parts with ℓ > 0 that the group leaves unchanged.
    """
    vectors, weights = [np.zeros((0, form.vectors.shape[1]))], [np.zeros(0)]
    for momentum, rows in multiplets(colours, rank).items():
        if group is not None and momentum == 0:
            continue
        matrix = traced(_amplitudes(form.vectors, colours, rank, momentum), form.weights)
        kept = np.eye(len(matrix)) if group is None else _fixed_copies(group, rank, momentum)
        values, mixtures = np.linalg.eigh(kept.T @ matrix @ kept)
        vectors.append((rows.T @ np.kron(kept @ mixtures, np.eye(2 * momentum + 1))).T)
        weights.append(np.repeat(values, 2 * momentum + 1))
    return QuadraticForm(np.vstack(vectors), np.concatenate(weights))


def isotropic_weight(form: QuadraticForm, colours: int, rank: int) -> float:
    """The squared norm of the parts with ℓ > 0 of C's average over global rotations."""
    return float(
        sum(
            (2 * ell + 1)
            * np.sum(traced(_amplitudes(form.vectors, colours, rank, ell), form.weights) ** 2)
            for ell in multiplets(colours, rank)
            if ell
        )
    )


def _fixed_copies(group: Floats, rank: int, momentum: int) -> Floats:
    """An orthonormal basis (copies, count) of the mixtures of copies that `group` leaves fixed."""
    colours = group.shape[1]
    copies = multiplets(colours, rank)[momentum].shape[0] // (2 * momentum + 1)
    # Any generic clusters will do: a fixed mixture has the same amplitude on each and its images.
    probes = np.random.default_rng(0).normal(size=(2 * copies + 8, 1, colours, 3))
    probes /= np.linalg.norm(probes, axis=-1, keepdims=True)
    before, *after = (
        _amplitudes(features(matrix @ probes, rank), colours, rank, momentum)
        for matrix in (np.eye(colours), *group)
    )
    changes = (np.array(after) - before).swapaxes(-1, -2).reshape(-1, copies)
    _, singular, directions = np.linalg.svd(changes, full_matrices=False)
    return directions[singular < 1e-7 * np.linalg.norm(before)].T

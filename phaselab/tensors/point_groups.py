"""Find and name the point group that leaves a set of tensors unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.tensors.symmetric import transform

# Order above the highest rank: no tensor of rank 6 or less tells this from a continuous axis.
_AXIAL_ORDER = 7
_SAME_ELEMENT = 0.35  # Frobenius distance; elements of a finite group are over 1.4 apart
_LARGEST_GROUP = 120


@dataclass(frozen=True, eq=False)
class PointGroup:
    """A Schoenflies name, or None if the tensors are too noisy for one, and the elements.

    `elements` has shape (count, 3, 3). A continuous axis is stood in for by a seven-fold one.
    """

    name: str | None
    elements: Floats

    def average(self, tensor: Floats) -> Floats:
        """The part of a tensor of shape (3,) * rank that the group leaves unchanged."""
        return transform(tensor, self.elements).mean(axis=0).reshape(tensor.shape)


def stabiliser(tensors: Sequence[Floats], tolerance: float = 0.1) -> PointGroup:
    """The elements of O(3) that change no tensor by more than `tolerance` times its norm.

    >>> stabiliser([np.diag([1.0, -1.0, 0.0])]).name
    'D2h'
    """
    units = [tensor / np.linalg.norm(tensor) for tensor in tensors]
    # Rows: how the tensors change under an infinitesimal rotation about each axis.
    step = Rotation.from_rotvec(1e-5 * np.eye(3)).as_matrix()
    slopes = (_changes(units, step) - _changes(units, step.swapaxes(1, 2))) / 2e-5
    stiffness, axes = np.linalg.eigh(slopes @ slopes.T)
    free_axes = np.sum(stiffness < (1.5 * tolerance) ** 2)
    if free_axes > 1:
        rotations = _starts()[:200]
        if _unchanged(units, -np.eye(3)[None], tolerance).all():
            return PointGroup("O(3)", np.concatenate([rotations, -rotations]))
        return PointGroup("SO(3)", rotations)
    if free_axes == 1:
        return _axial_group(units, axes[:, 0], axes[:, 1], tolerance)
    elements = _finite_elements(units, slopes, tolerance)
    return PointGroup(finite_name(elements), elements)


def _changes(units: Sequence[Floats], matrices: Floats) -> Floats:
    changes = [transform(unit, matrices) - unit.ravel() for unit in units]
    return np.hstack([np.zeros((len(matrices), 0)), *changes])


def _unchanged(units: Sequence[Floats], matrices: Floats, tolerance: float) -> Floats:
    sizes = [np.linalg.norm(_changes([unit], matrices), axis=1) for unit in units]
    return np.max([np.zeros(len(matrices)), *sizes], axis=0) < tolerance


@cache
def _starts() -> Floats:
    return Rotation.from_quat(np.random.default_rng(0).normal(size=(2000, 4))).as_matrix()


def _axial_group(
    units: Sequence[Floats], axis: Floats, normal: Floats, tolerance: float
) -> PointGroup:
    extras = axial_cosets(normal)
    kept = _unchanged(units, extras, tolerance)
    angles = 2 * np.pi * np.arange(_AXIAL_ORDER) / _AXIAL_ORDER
    turns = Rotation.from_rotvec(np.outer(angles, axis)).as_matrix()
    elements = (turns[:, None] @ extras[np.flatnonzero(kept)]).reshape(-1, 3, 3)
    return PointGroup(axial_name(axis, extras[np.flatnonzero(kept)]), elements)


def axial_cosets(normal: Floats) -> Floats:
    """One element from each of the four pieces of D∞h, given a unit vector (3,) across its axis."""
    flip = 2 * np.outer(normal, normal) - np.eye(3)
    return np.array([np.eye(3), flip, -flip, -np.eye(3)])


def axial_name(axis: Floats, elements: Floats) -> str | None:
    """Name the group of all rotations about `axis` (3,) and these elements (count, 3, 3)."""
    reversing, proper = elements @ axis @ axis < 0, np.linalg.det(elements) > 0
    kinds = (reversing & proper).any(), (~reversing & ~proper).any(), (reversing & ~proper).any()
    names = {(0, 0, 0): "C∞", (1, 0, 0): "D∞", (0, 1, 0): "C∞v", (0, 0, 1): "C∞h", (1, 1, 1): "D∞h"}
    return names.get(kinds)


def _finite_elements(units: Sequence[Floats], slopes: Floats, tolerance: float) -> Floats:
    solver = np.linalg.pinv(slopes)

    def polish(matrices: Floats, steps: int) -> Floats:
        # Gauss-Newton. Near any symmetry the Jacobian is the one at the identity.
        for _ in range(steps):
            turn = Rotation.from_rotvec(-_changes(units, matrices) @ solver)
            matrices = turn.as_matrix() @ matrices
        return matrices[np.flatnonzero(_unchanged(units, matrices, tolerance))]

    starts = np.concatenate([_starts(), -_starts()])
    nearest = np.argsort(np.linalg.norm(_changes(units, starts), axis=1))[:400]
    elements = distinct(np.concatenate([np.eye(3)[None], polish(starts[nearest], 12)]))
    # Products fill in the elements that no start was near.
    while len(elements) <= _LARGEST_GROUP:
        products = distinct((elements[:, None] @ elements).reshape(-1, 3, 3))
        grown = distinct(np.concatenate([elements, polish(products, 2)]))
        if len(grown) == len(elements):
            break
        elements = grown
    return elements


def distinct(matrices: Floats, apart: float = _SAME_ELEMENT) -> Floats:
    """The first of each set of nearly equal matrices (count, 3, 3)."""
    kept = []
    while len(matrices):
        kept.append(matrices[0])
        offsets = matrices - matrices[0]
        matrices = matrices[np.einsum("cij,cij->c", offsets, offsets) > apart**2]
    return np.array(kept)


def _rotation_group_name(rotations: Floats) -> str | None:
    """Name a finite group of proper rotations by its size and its smallest angle."""
    angles = Rotation.from_matrix(rotations).magnitude()
    fold = round(2 * np.pi / angles[angles > 0.2].min(initial=2 * np.pi))
    names = {(fold, fold): f"C{fold}", (fold, 2 * fold): f"D{fold}"}
    return (names | {(3, 12): "T", (4, 24): "O", (5, 60): "I"}).get((fold, len(rotations)))


def finite_name(elements: Floats) -> str | None:
    """The Schoenflies name of a finite group with these elements (count, 3, 3), if it is one."""
    proper = np.linalg.det(elements) > 0
    name = _rotation_group_name(elements[proper])
    if name is None or proper.all():
        return name
    if 2 * proper.sum() != len(elements):
        return None
    improper_traces = np.trace(elements[~proper], axis1=1, axis2=2)
    # A mirror has trace 1. The nearest other element, the rotoreflection S12, has 0.73.
    mirrors = int(np.sum(improper_traces > 0.87))
    inversion = improper_traces.min() < -2.8
    if name in ("T", "O", "I"):
        return name + ("h" if inversion else "d")
    fold = int(name[1:])
    if name[0] == "D":
        return name + ("h" if mirrors == fold + 1 else "d")
    if fold == 1:
        return "Ci" if inversion else "Cs"
    return {0: f"S{2 * fold}", 1: f"{name}h", fold: f"{name}v"}.get(mirrors)

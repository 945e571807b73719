"""The parts of the feature space that hold one kind of order parameter each.

An order parameter is O = Σ c_α S^α1 ⊗ … ⊗ S^αn, projected on a set of spatial tensors that
rotations map to itself. A sector fixes that set, and c is what is learned.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import sparse

from phaselab.arrays import Floats
from phaselab.tensors.symmetric import (
    antisymmetric_basis,
    multiplicities,
    sorted_indices,
    symmetric_basis,
    traceless_basis,
)

Kind = Literal[
    "multipole", "vector_chirality", "scalar", "scalar_chirality", "component", "product"
]


@dataclass(frozen=True, eq=False)
class Sector:
    """Orthonormal colour tensors (basis, colours**rank) and spatial ones (components, 3**rank)."""

    colour_basis: Floats
    spatial_basis: Floats
    projector: sparse.csr_array

    @property
    def components(self) -> int:
        return len(self.spatial_basis)

    def amplitudes(self, features: Floats) -> Floats:
        """Project rows (samples, features) to shape (samples, basis, components)."""
        shape = (len(features), len(self.colour_basis), self.components)
        return (self.projector @ features.T).T.reshape(shape)


def sector_kinds(colours: int, rank: int) -> list[Kind]:
    """The rotation-covariant sectors that are new at this rank."""
    if rank == 2 and colours > 1:
        return ["multipole", "vector_chirality", "scalar"]
    if rank == 3 and colours > 2:
        return ["multipole", "scalar_chirality"]
    return ["multipole"]


@cache
def sector(kind: Kind, colours: int, rank: int) -> Sector:
    """Build a sector. For `component`, each of the `colours` is one component of one spin."""
    if kind == "component":
        basis = symmetric_basis(colours, rank)
        return Sector(basis, np.ones((1, 1)), sparse.eye_array(len(basis), format="csr"))
    if kind == "multipole":
        colour_basis, spatial_basis = symmetric_basis(colours, rank), traceless_basis(rank)
    elif kind == "scalar":
        colour_basis, spatial_basis = symmetric_basis(colours, 2), np.eye(3).reshape(1, 9) / 3**0.5
    else:
        colour_basis = antisymmetric_basis(colours, rank)
        spatial_basis = antisymmetric_basis(3, rank)
    # Both factors have the same symmetry, so any one ordering of a monomial stands for all.
    indices = sorted_indices(3 * colours, rank)
    colour_part = colour_basis[:, np.ravel_multi_index(tuple(indices.T // 3), (colours,) * rank)]
    spatial_part = spatial_basis[:, np.ravel_multi_index(tuple(indices.T % 3), (3,) * rank)]
    spatial_part = spatial_part * np.sqrt(multiplicities(3 * colours, rank))
    rows = [sparse.csr_array(spatial_part * row) for row in colour_part]
    return Sector(colour_basis, spatial_basis, sparse.vstack(rows, format="csr"))

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import feature_count, features
from phaselab.tensors.multiplets import (
    invariant_count,
    isotropic_part,
    multiplets,
    rotation_invariants,
)
from phaselab.tensors.sectors import sector
from phaselab.tensors.symmetric import traceless_part

# Averaging over the icosahedral rotations is exact for polynomials of degree up to 5.
DESIGN = Rotation.create_group("I").as_matrix()


@pytest.mark.parametrize(("colours", "rank"), [(1, 1), (1, 6), (2, 4), (3, 2), (3, 3), (3, 6)])
def test_multiplets_are_an_orthonormal_basis(colours, rank):
    rows = sparse.vstack(list(multiplets(colours, rank).values()))
    identity = sparse.eye_array(feature_count(colours, rank))
    assert abs(rows @ rows.T - identity).max() < 1e-9


@pytest.mark.parametrize("rank", [1, 2])
def test_invariants_give_the_rotation_averaged_kernel(rank):
    spins = np.random.default_rng(1).normal(size=(2, 4, 3, 3))
    first, second = features(spins, rank)
    turned = features(spins[0] @ DESIGN[:, None], rank)
    invariants = rotation_invariants(np.array([first, second]), 3, rank)
    assert invariants.shape[1] == invariant_count(3, rank)
    average = np.mean((turned @ second) ** 2)
    assert invariants[0] @ invariants[1] == pytest.approx(average)
    form = isotropic_part(QuadraticForm(first[None], np.ones(1)), 3, rank)
    assert form(second[None])[0] == pytest.approx(average)


def test_invariants_do_not_change_under_rotation_at_high_rank():
    spins = np.random.default_rng(2).normal(size=(1, 3, 2, 3))
    turned = spins @ Rotation.from_rotvec([0.3, 1.1, -0.7]).as_matrix()
    before, after = rotation_invariants(features(np.vstack([spins, turned]), 5), 2, 5)
    np.testing.assert_allclose(before, after, atol=1e-9)


def test_sectors_are_the_textbook_quantities():
    a, b, c = spins = np.random.default_rng(3).normal(size=(3, 3))

    def project(kind, rank):
        return sector(kind, 3, rank).amplitudes(features(spins[None, None], rank))[0]

    assert np.linalg.norm(project("vector_chirality", 2)[0]) == pytest.approx(
        np.linalg.norm(np.cross(a, b))
    )
    assert project("scalar_chirality", 3)[0, 0] == pytest.approx(a @ np.cross(b, c))
    assert project("scalar", 2)[1, 0] == pytest.approx(np.sqrt(2 / 3) * a @ b)
    quadrupole = np.outer(a, a) - np.eye(3) * (a @ a) / 3
    np.testing.assert_allclose(traceless_part(np.outer(a, a)), quadrupole, atol=1e-12)
    assert np.linalg.norm(project("multipole", 2)[0]) == pytest.approx(np.linalg.norm(quadrupole))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.interpretation.deviation import deviation, elements
from phaselab.interpretation.formulas import one_spin_formula
from phaselab.interpretation.reading import Evidence
from phaselab.interpretation.separation import separate
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.sites import VECTOR
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import features
from phaselab_plugins.interpreters.blocks import block_weights


def papers_matrix(spins, weights):
    """C at rank 2 in the paper's indexing, as [α, β, a, b, α′, β′, a′, b′]."""
    phi = np.einsum("ksia,ksjb->kijab", spins, spins) / spins.shape[1]
    return np.einsum("k,kijab,kmncd->ijabmncd", weights, phi, phi)


def test_elements_and_blocks_equal_the_papers_definitions():
    rng = np.random.default_rng(0)
    spins, weights = rng.normal(size=(5, 4, 2, 3)), rng.normal(size=5)
    full = papers_matrix(spins, weights)
    form = QuadraticForm(features(spins, 2), weights)
    matrix = form.matrix()
    assert form.norm() == pytest.approx(np.linalg.norm(matrix))
    expanded = elements(form, 2, [(0, 0), (0, 1), (1, 0), (1, 1)])
    np.testing.assert_allclose(expanded, full.reshape(36, 36))
    blocks = full.reshape(4, 9, 4, 9)[[0, 1, 3]][:, :, [0, 1, 3]]
    sums, norms = block_weights(matrix, 2, 2)
    np.testing.assert_allclose(sums, blocks.sum(axis=(1, 3)))
    np.testing.assert_allclose(norms, np.sqrt((blocks**2).sum(axis=(1, 3))))


def test_delta_is_the_papers_for_the_uniaxial_nematic():
    rng = np.random.default_rng(1)
    layout = Layout(VECTOR, ("S",), Cluster(), (20,))
    ordered = np.repeat(layout.random_clusters(300, 1, rng), 20, axis=1)
    spins = np.concatenate([layout.random_clusters(300, 20, rng), ordered])
    weights, phi = np.repeat([-1.0, 1.0], 300), features(spins, 2)
    evidence = Evidence(layout, 2, QuadraticForm(phi, weights), phi[:300], phi[300:], phi, weights)
    learned, one = papers_matrix(spins, weights).reshape(3, 3, 3, 3), np.eye(3)
    proper = np.einsum("ac,bd->abcd", one, one) + np.einsum("ad,bc->abcd", one, one)
    exact = 0.75 * proper - 0.5 * np.einsum("ab,cd->abcd", one, one)
    expected = np.linalg.norm(learned / np.abs(learned).max() - exact) / np.linalg.norm(exact)
    assert deviation(evidence, -np.ones((1, 1, 1))) == pytest.approx(expected)
    assert deviation(evidence, None) is None


def noisy(matrix, size, rng):
    noise = rng.normal(size=(25, *matrix.shape)) * size
    noise += noise.swapaxes(1, 2)
    return matrix + noise[0], noise[1:] / np.sqrt(24)


@given(st.integers(0, 999), st.sampled_from([1.0, 0.6, -0.4]))
def test_separation_recovers_rational_directions(seed, second_weight):
    first, second = np.array([1.0, -1, 0, 0]), np.array([-0.5, -0.5, 1, 0])
    matrix = np.outer(first, first) / 2 + second_weight * np.outer(second, second) / 1.5
    found = separate(*noisy(matrix, 1e-3, np.random.default_rng(seed)), np.ones(4), 0.05)
    assert sorted(d.coordinates.tolist() for d in found) == [second.tolist(), first.tolist()]
    assert sorted(d.weight for d in found) == pytest.approx([second_weight, 1], abs=0.01)


def test_a_coordinate_is_not_snapped_beyond_its_error():
    vector = np.array([1.0, 0.52, 0.0])
    matrix, errors = noisy(np.outer(vector, vector), 2e-4, np.random.default_rng(0))
    (found,) = separate(matrix, errors, np.ones(3), 0.05)
    assert not found.exact
    assert found.coordinates == pytest.approx(vector, abs=5 * found.uncertainty)


def test_the_octupole_is_the_published_one():
    assert one_spin_formula("l", 3).text == (
        "T_abc = l_a l_b l_c − (l_a δ_bc + l_c δ_ab + l_b δ_ac)/5"
    )


@pytest.mark.parametrize("noise", [1e-3, 1e-2, 5e-2])
def test_unrelated_ratios_rarely_become_fractions_however_noisy(noise):
    rng, snapped = np.random.default_rng(0), []
    for ratio in rng.uniform(-1, 1, 300):
        vector = np.array([1.0, ratio])
        found = separate(*noisy(np.outer(vector, vector), noise, rng), np.ones(2), 0.5)
        snapped += [direction.exact for direction in found]
    assert len(snapped) > 250 and np.mean(snapped) < 0.08

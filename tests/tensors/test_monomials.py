from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.tensors.monomials import feature_count, features


def every_ordering(sample, rank):
    """The paper's φ, with one entry for every ordering of the indices."""
    return np.mean([reduce(np.kron, [cluster.ravel()] * rank) for cluster in sample], axis=0)


@given(st.integers(1, 6), st.integers(1, 2), st.integers(1, 9), st.integers(0, 99))
def test_kernel_equals_the_papers(rank, colours, clusters, seed):
    spins = np.random.default_rng(seed).normal(size=(2, clusters, colours, 3))
    first, second = features(spins, rank)
    assert len(first) == feature_count(colours, rank)
    expected = every_ordering(spins[0], rank) @ every_ordering(spins[1], rank)
    assert first @ second == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("clusters", [512, 513, 1301])
def test_chunks_cover_every_cluster_once(clusters):
    spins = np.random.default_rng(0).normal(size=(2, clusters, 1, 3))
    x, y, z = spins[:, :, 0].transpose(2, 0, 1)
    root = np.sqrt(2)
    expected = np.array([x * x, root * x * y, root * x * z, y * y, root * y * z, z * z])
    np.testing.assert_allclose(features(spins, 2), expected.mean(axis=2).T, atol=1e-12)

"""Graphs from an idealised SVM, for which ρ = (a + b) / |a − b| between squared orders a and b."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.learning.verdicts import Criteria
from phaselab.phases.biases import PairTable
from phaselab.phases.geometry import adjacent, boundary_points, choose_pairs
from phaselab.phases.graph import build_graph, connecting_threshold, spectrum
from phaselab.phases.partition import partition
from phaselab.phases.settings import MapSettings
from phaselab_plugins.points.regions import Grid


def ideal_table(*orders_by_rank):
    pairs = np.array(list(combinations(range(len(orders_by_rank[0])), 2)))
    first, second = np.array(orders_by_rank)[:, pairs].transpose(2, 0, 1)
    apart = np.abs(first - second) > 0.01
    # Where nothing can be told apart, ρ is noise. Make it the most misleading value.
    rho = np.where(apart, (first + second) / np.maximum(np.abs(first - second), 1e-9), 1.0)
    ranks = tuple(range(1, len(orders_by_rank) + 1))
    return PairTable(pairs, ranks, rho, np.where(apart, 1.0, 0.5), np.zeros(len(pairs)))


def phases_of(*orders_by_rank, **options):
    settings = MapSettings(**options)
    graph = build_graph(ideal_table(*orders_by_rank), len(orders_by_rank[0]), settings, Criteria())
    phases = partition(graph, settings.partition)
    return np.unique(phases, return_index=True)[1].argsort().argsort()[phases].tolist(), graph


@pytest.mark.parametrize("partition", ["spectral", "bisection"])
@pytest.mark.parametrize("weights", ["threshold", "lorentzian", "gaussian"])
def test_counts_phases(partition, weights):
    ordered, zero = np.linspace(0.3, 0.9, 20), np.zeros(20)
    options = {"partition": partition, "weights": weights}
    assert phases_of(zero, **options)[0] == [0] * 20
    assert phases_of(ordered, **options)[0] == [0] * 20
    assert phases_of(np.r_[zero, ordered], **options)[0] == [0] * 20 + [1] * 20
    low, high = np.r_[zero, ordered, ordered], np.r_[zero, zero, ordered]
    assert phases_of(low, high, **options)[0] == [0] * 20 + [1] * 20 + [2] * 20


def test_a_critical_point_is_no_phase():
    orders = np.r_[np.zeros(15), 0.1, np.linspace(0.4, 0.9, 15)]
    assert max(phases_of(orders)[0]) == 1


def test_one_stray_point_does_not_set_the_threshold():
    ring = np.array([(k, (k + 1) % 20) for k in range(20)] + [(0, 20)])
    assert connecting_threshold(ring, np.r_[np.full(20, 7.0), 1.6], 21) == 7.0


@given(st.integers(0, 99), st.integers(2, 12))
def test_spectrum_is_the_laplacians(seed, points):
    upper = np.triu(np.random.default_rng(seed).random((points, points)) > 0.6, 1)
    weights = 1.0 * (upper | upper.T)
    values, vectors = spectrum(weights)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    np.testing.assert_allclose(laplacian @ vectors, vectors * values, atol=1e-9)
    assert abs(vectors[:, 1].sum()) < 1e-9


def grid(*sizes):
    axes = {f"x{axis}": (0, 3 + axis, size) for axis, size in enumerate(sizes)}
    return Grid(axes).generate(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("sizes", "options", "count"),
    [
        ((10,), {"neighbours": 2}, 9 + 8),
        ((5, 5), {}, 300),
        ((5, 5), {"neighbours": 1}, 40),
        ((5, 5), {"neighbours": 2}, 40 + 32),
        ((5, 5), {"radius": 0.25}, 40),
        ((3, 3, 3), {"neighbours": 1}, 54),
    ],
)
def test_pairs_by_shell(sizes, options, count):
    points = grid(*sizes)
    assert len(choose_pairs(points, MapSettings(**options), len(points))) == count


def test_boundary_points_lie_between_the_phases():
    points = grid(4, 3)
    phases = np.array([int(point["x0"] > 1) for point in points])
    found = boundary_points(points, phases, adjacent(points))
    assert found == [{"x0": 1.5, "x1": height} for height in (0, 2, 4)]

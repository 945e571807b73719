import numpy as np
import pytest
from scipy import stats

from phaselab.simulation.statistics import estimate
from phaselab_plugins import Chain, Cubic, Default, Gauge, Kagome, Metropolis, Triangular
from phaselab_plugins.samplers.sign_gauge_updates import independent_blocks


@pytest.mark.parametrize("builder", [Chain(3), Cubic(2), Cubic(7), Triangular(5), Kagome(9)])
def test_blocks_cover_the_lattice_and_hold_no_bond(builder):
    lattice = builder.build()
    order, edges = independent_blocks(*lattice.neighbours[:2])
    assert sorted(order) == list(range(lattice.sites)) and 0 < np.diff(edges).max() <= 16
    block = np.repeat(np.arange(len(edges) - 1), np.diff(edges))[np.argsort(order)]
    assert np.all(block[lattice.bonds[:, 0]] != block[lattice.bonds[:, 1]])


def snapshots(sampler, model, lattice, rounds, spacing):
    chains = sampler.start(model, lattice, np.random.default_rng(0))
    chains.advance(20 * spacing, adapt=True)
    return np.concatenate(
        [chains.advance(spacing) or chains.spins() for _ in range(rounds)]
    ), chains


@pytest.mark.parametrize("J", [(1.2, 0.6), (0.0, 2.5), (-1.5, 1.5)])
def test_a_lattice_with_odd_loops_agrees_with_metropolis(J):
    model, lattice, found = Gauge(J1=J[0], J3=J[1]), Triangular(3).build(), []
    for sampler, spacing in (Default(annealing=50), 4), (Metropolis(annealing=50), 40):
        spins, chains = snapshots(sampler, model, lattice, 1500, spacing)
        found.append(estimate(model.energy(spins, lattice), chains.count))
    assert abs(found[0].mean - found[1].mean) < 4 * np.hypot(found[0].error, found[1].error)


@pytest.mark.parametrize("J", [1e3, 9e4])
def test_a_stiff_lattice_keeps_equipartition_and_its_shape(J):
    """Each triad has three angles, and the three that turn all of them cost nothing."""
    model, lattice = Gauge(J1=J, J3=J), Cubic(3).build()
    spins = snapshots(Default(), model, lattice, 300, 5)[0].astype(float)
    assert np.abs(spins @ spins.swapaxes(2, 3) - np.eye(3)).max() < 2e-6
    left, _, right = np.linalg.svd(spins)
    excess = estimate(model.energy(left @ right, lattice) + 9 * J - 3 * np.log(8), 8)
    assert abs(excess.mean - 1.5 * 26 / 27) < 4 * excess.error


def test_free_triads_become_uniform():
    spins = snapshots(Default(), Gauge(), Cubic(6).build(), 1, 2)[0]
    for element in spins.reshape(-1, 9).T:
        assert stats.kstest(element, stats.uniform(-1, 2).cdf).pvalue > 1e-3

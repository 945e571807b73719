import numpy as np
import pytest

from phaselab.features.fourier import Amplitudes
from phaselab.order.presence import independent_snapshots
from phaselab.physics.lattice import cell_coordinates
from phaselab.simulation.statistics import estimate


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (4, 5), (5, 4), (6, 1), (3, 4, 2), (2, 3, 5)])
def test_amplitudes_equal_the_sum_that_defines_them(shape):
    cells = cell_coordinates(shape)
    values = np.random.default_rng(0).normal(size=(3, len(cells), 2))
    expected = np.exp(-2j * np.pi * (cells / shape) @ cells.T) @ values / len(cells)
    found = Amplitudes(values, shape)
    np.testing.assert_allclose(found.at(np.arange(len(cells))), expected, atol=1e-6)
    np.testing.assert_allclose(found.power(), np.mean(abs(expected) ** 2, axis=0), atol=1e-6)


@pytest.mark.parametrize("count", [96, 93])
def test_independent_snapshots_of_a_known_memory(count):
    """A series that keeps half of itself at each step has τ = 3/2."""
    rng = np.random.default_rng(0)
    series = rng.normal(size=(count, 4000)) + 1j * rng.normal(size=(count, 4000))
    for step in range(2, count):
        series[step] = 0.5 * series[step - 2] + 0.75**0.5 * series[step]
    assert estimate(np.sum(abs(series) ** 2, axis=1), 2).tau < 1.4
    assert independent_snapshots(series, 2) == pytest.approx(count / 3, rel=0.06)

"""Where a scan's energies say that a first-order transition may lie."""

import numpy as np
import pytest

from phaselab.criticality.intervals import Interval, of_energy
from phaselab.criticality.runs import Run

CHAINS, ROUNDS, WIDTH = 8, 40, 10.0
HOT, COLD = -100.0, -470.0


def scan(*energies):
    """A run at each of the positions 1, 1.05, …, from a mean or a table (rounds, chains)."""
    rng, runs = np.random.default_rng(0), []
    for number, mean in enumerate(energies):
        action = np.zeros((4, ROUNDS * CHAINS))
        action[1] = (mean + rng.normal(0, WIDTH, (ROUNDS, CHAINS))).ravel()
        runs.append(Run(1 + number / 20, np.zeros((2, 0, ROUNDS * CHAINS)), action, CHAINS))
    return runs


def ends(intervals):
    return [(round(20 * (one.disordered - 1)), round(20 * (one.ordered - 1))) for one in intervals]


def test_a_slope_that_the_variance_explains_is_no_step():
    assert not of_energy(scan(*(HOT - WIDTH**2 * np.arange(6) / 20)), [])


def test_a_clean_step_lies_between_two_neighbours():
    assert ends(of_energy(scan(HOT, HOT, HOT, COLD, COLD), [])) == [(2, 3)]


def test_two_steps_with_a_settled_phase_between_them_stay_two():
    assert ends(of_energy(scan(HOT, HOT, -300, -300, COLD, COLD), [])) == [(1, 2), (3, 4)]


@pytest.mark.parametrize("shape", [(1, CHAINS), (ROUNDS, 1)], ids=["unequal", "drifting"])
def test_chains_between_two_phases_end_no_interval(shape):
    melting = np.linspace(COLD, -200, max(shape)).reshape(shape)
    assert ends(of_energy(scan(HOT, HOT, melting, melting, COLD, COLD), [])) == [(1, 4)]


def test_a_step_does_not_reach_into_the_interval_of_an_order():
    melting = np.linspace(COLD, -200, CHAINS)
    known = Interval(0, 1.21, 1.24, (1, 1.25))
    runs = scan(HOT, HOT, melting, melting, melting, COLD)
    assert ends(of_energy(runs, [known])) == [(1, 4)]

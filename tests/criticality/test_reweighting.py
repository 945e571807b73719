"""Reweighting against the 4 × 4 Ising model summed over all its states."""

import numpy as np
import pytest

from phaselab.criticality.curves import Box, measured
from phaselab.criticality.path import Action, Path
from phaselab.criticality.reweighting import Ensemble, overlap
from phaselab.criticality.runs import Run, scatter
from phaselab.physics.sites import random_spins
from phaselab_plugins import Cubic, Gauge, Ising, Square

BOX = Box(4, 16)
SPINS = (1 - 2 * (np.arange(2**16)[:, None] >> np.arange(16) & 1)).reshape(-1, 4, 4)
ENERGIES = -sum(np.sum(SPINS * np.roll(SPINS, 1, axis), axis=(1, 2)) for axis in (1, 2))
SPECTRA = np.abs(np.fft.fft2(SPINS) / 16) ** 2
POWERS = np.array([SPECTRA[:, 0, 0], (SPECTRA[:, 0, 1] + SPECTRA[:, 1, 0]) / 2])[:, None]


def probabilities(beta):
    weights = np.exp(-beta * (ENERGIES + 32))
    return weights / weights.sum()


def drawn(beta, count, rng):
    states = rng.choice(2**16, count, p=probabilities(beta))
    action = np.outer([beta, 1, 0, 0], ENERGIES[states])
    return Run(beta, POWERS[..., states], action, chains=8, precise=True)


def exact(beta):
    p, (peak, side) = probabilities(beta), POWERS[:, 0]
    return {
        "square": np.log(p @ peak),
        "ratio": np.log(p @ peak / (p @ side)),
        "binder": 1 - p @ peak**2 / (3 * (p @ peak) ** 2),
        "susceptibility": np.log(16 * (p @ peak - (p @ np.sqrt(peak)) ** 2)),
        "specific_heat": np.log(beta**2 * (p @ ENERGIES**2 - (p @ ENERGIES) ** 2) / 16),
    }


def test_curves_and_their_errors_match_the_sum_over_states():
    pulls = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        runs = [drawn(beta, count, rng) for beta, count in ((0.25, 800), (0.4, 2400), (0.55, 1600))]
        curves = Ensemble(runs).curves(0, BOX, thermal=True)
        for step in (5, 30, 50, 70):
            for name, value in exact(curves.positions[step]).items():
                found = curves.values[name][:, step]
                pulls.append((found[0] - value) / scatter(found))
    assert abs(np.mean(pulls)) < 0.3 and 0.75 < np.std(pulls) < 1.3


def test_reweighting_one_run_to_its_own_position_changes_nothing():
    run = drawn(0.4, 800, np.random.default_rng(0))
    curves, plain = Ensemble([run]).curves(0, BOX, True), measured([run], 0, BOX, True)
    for name, table in plain.values.items():
        assert curves.at(name, 0.4) == pytest.approx(table[:, 0])


def test_runs_whose_energies_do_not_meet_are_not_reweighted():
    rng = np.random.default_rng(0)
    assert overlap([drawn(0.3, 400, rng), drawn(0.5, 400, rng)])
    far = drawn(0.3, 400, rng)
    assert not overlap([far, Run(3.0, far.powers, far.action)])


@pytest.mark.parametrize(
    ("model", "lattice", "ends", "terms", "tolerance"),
    [
        (Ising(), Square(4), ({"T": 2.0}, {"T": 3.0}), 1, 1e-9),
        (Ising(), Square(4), ({"beta": 0.0}, {"beta": 1.0}), 1, 1e-9),
        (Ising(J=-1, T=2), Square(4), ({"h": 0.0}, {"h": 3.0}), 2, 1e-8),
        (Ising(), Square(4), ({"h": 0.0, "T": 2.0}, {"h": 1.0, "T": 3.0}), None, 1e-3),
        (Gauge(J3=1), Cubic(4), ({"T": 0.4}, {"T": 0.6}), None, 1e-3),
    ],
)
def test_the_action_gives_the_weight_at_other_positions(model, lattice, ends, terms, tolerance):
    path, lattice = Path.through(ends), lattice.build()
    action = Action.of(path, model, lattice)
    spins = random_spins(model.site, (5, lattice.sites), np.random.default_rng(1))
    here, there = np.interp([0.5, 0.6], [0, 1], path.ends)
    coefficients = action.coefficients(here, spins, lattice, precise=True)
    other = model.at(path.point(there))
    expected = lattice.sites * other.energy(spins, lattice) / other.T
    assert action.terms == terms
    assert np.polyval(coefficients[::-1], there - here) == pytest.approx(expected, abs=tolerance)

"""The estimators, on planted scaling forms and distributions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.criticality import classes, intervals
from phaselab.criticality.crossing import critical_point
from phaselab.criticality.curves import Box, Curves
from phaselab.criticality.extrapolation import Limit, exponent
from phaselab.criticality.histograms import deepening, has_two_peaks, histogram, stays_shallow
from phaselab.criticality.runs import GROUPS, Run, replicas, unfrozen

SIDES = np.array([8.0, 16.0, 32.0])


def resampled(values, error, rng):
    """Values (…) as a jackknife would give them, with this standard error."""
    groups = values + error * np.sqrt(GROUPS) * rng.normal(size=(GROUPS, *np.shape(values)))
    total = groups.sum(axis=0)
    return np.concatenate([[total / GROUPS], (total - groups) / (GROUPS - 1)])


def with_levels(side, positions, levels, **values):
    ratio = np.log1p((2 * side * np.sin(np.pi / side) * np.exp(levels)) ** 2)
    return Curves(Box(side, int(side**2)), positions, {"ratio": ratio, **values})


@given(
    nu=st.floats(0.6, 1.5),
    eta=st.floats(0.0, 0.4),
    correction=st.floats(-1, 1),
    omega=st.floats(0.8, 2.0),
    sign=st.sampled_from([-1, 1]),
)
def test_a_planted_critical_point_is_found_within_its_errors(nu, eta, correction, omega, sign):
    rng, curves = np.random.default_rng(0), []
    for side in SIDES:
        scaled = np.linspace(-1.2, 1.2, 81)
        x, shift = sign * scaled, correction * side**-omega
        noise = [resampled(0.0, 2e-4, rng)[:, None] for _ in range(3)]
        curves.append(
            with_levels(
                side,
                5 + scaled * side ** (-1 / nu),
                -0.4 + 0.6 * x + 0.05 * x**2 + shift + noise[0],
                binder=0.5 + 0.1 * np.tanh(x) - 0.05 * shift + 0.1 * noise[1],
                square=-eta * np.log(side) + 0.5 * x + noise[2],
            )
        )
    found = critical_point(curves, sign, -0.2, dimensions=2)
    assert found.is_clear and found.position.error < 0.05
    for limit, truth in ((found.position, 5), (found.nu, nu), (found.eta, eta)):
        assert abs(limit.value - truth) < 3 * limit.error + 1e-4


@pytest.mark.parametrize(
    ("correction", "noise"),
    [
        (0, 1e-3),
        (0, 2e-2),
        (0.3, 1e-3),
        (0.3, 2e-2),
        (3, 1e-3),
        (3, 2e-2),
    ],
)
def test_an_exponents_error_covers_the_drift(correction, noise):
    rng, sides = np.random.default_rng(1), np.array([8.0, 12, 16, 32])
    exact = 1.4 * np.log(sides) + correction * sides**-1.3
    found = [exponent(resampled(exact, noise, rng), sides) for _ in range(100)]
    assert np.mean([abs(one.value - 1.4) < 2 * one.error for one in found]) > 0.85
    assert np.median([one.error for one in found]) < 5 * noise + 0.1 * correction


@pytest.mark.parametrize(
    ("xi", "expected"),
    [
        ([0.1, 0.1, 0.2, 0.2], []),
        ([3, 5, 9, 9], []),
        ([0.1, 0.2, 0.7, 3, 5], [(1, 3)]),
        ([5, 3, 0.2, 0.1], [(2, 1)]),
        ([0.1, 2, 9, 2, 0.6, 0.1], [(0, 1), (5, 3)]),
        ([0.1, 0.2, 0.4, 0.9], [(1, 3)]),
        ([0.1, 0.8, 0.1], [(0, 1), (2, 1)]),
        ([0.1, 0.4, 0.1], []),
        ([0.9, 0.7, 0.5], [(2, 0)]),
    ],
)
def test_intervals_run_from_disorder_to_order(xi, expected):
    scan = with_levels(16, np.arange(len(xi), dtype=float), np.log([xi]))
    found = intervals.of_order(0, [scan], (-1, 9))
    assert [(one.disordered, one.ordered) for one in found] == expected


def shapes(draw, tilts):
    rng, groups = np.random.default_rng(2), np.arange(20_000) % GROUPS
    return [
        histogram(draw(side, rng), replicas(groups), Box(side, 1), "x", tilts) for side in SIDES
    ]


def test_a_comb_has_one_peak():
    found = shapes(lambda side, rng: rng.binomial(int(side**2), 0.3, 20_000) / side**2, True)
    assert not any(map(has_two_peaks, found))


def test_peaks_deepen_only_if_their_distance_stays():
    def mixture(distance, width):
        return lambda side, rng: (
            distance(side) * (rng.random(20_000) < 0.3) + width(side) * rng.normal(size=20_000)
        )

    latent = shapes(mixture(lambda side: 1, lambda side: 1.3 / side**0.5), True)
    critical = shapes(mixture(lambda side: 4 / side, lambda side: 1 / side), True)
    assert deepening(latent) and latent[-1].gap == pytest.approx(1, abs=0.25)
    assert has_two_peaks(critical[-1]) and not deepening(critical)
    falling = sorted(critical, key=lambda one: -one.barrier)
    assert stays_shallow(falling) and not stays_shallow(falling[::-1]) and not stays_shallow(latent)


def test_only_chains_that_are_stuck_are_left_out():
    rng = np.random.default_rng(3)
    loose = Run(1.0, rng.exponential(size=(2, 1, 320)), chains=8)
    walls = np.tile([0.9] * 6 + [0.2] * 2, 40) + 0.01 * rng.normal(size=(2, 1, 320))
    assert unfrozen([loose], 0)[0].chains == 8
    assert unfrozen([Run(1.0, walls, chains=8)], 0)[0].powers.min() > 0.8


def test_classes_follow_the_symmetry_and_the_errors():
    def names(nu, error, components, is_whole=True):
        possible = classes.of_symmetry(3, components, False, Limit(nu, error), is_whole)
        found = classes.within_errors(possible, Limit(nu, error), Limit(0.03, 0.01))
        return [one.name for one in found]

    assert names(0.712, 0.005, 3) == names(0.68, 0.015, 3) == ["3D Heisenberg"]
    assert names(0.68, 0.015, 3, is_whole=False) == ["3D XY", "3D Heisenberg"]
    assert names(0.9, 0.01, 3) == []
    # The stacked triangular Ising antiferromagnet on small sizes.
    assert names(0.598, 0.024, 2) == [] and names(0.598, 0.024, 1) == ["3D Ising"]


@pytest.mark.parametrize(("cubic", "name"), [(True, "three-state Potts"), (False, "Ashkin-Teller")])
def test_a_cubic_term_chooses_among_the_classes_of_a_plane(cubic, name):
    assert [one.name for one in classes.of_symmetry(2, 2, cubic, Limit(0.8, 0.1))] == [f"2D {name}"]

"""Shots from exact states give their known strings and regimes."""

import numpy as np
import pytest

import phaselab
from phaselab.features.tallies import Tally, means_and_errors
from phaselab.physics.paulis import quotient, spelled, supports


def discover(arrays, name="g", values=None, lattice=None, **options):
    points = None if values is None else [{name: value} for value in values]
    return phaselab.discover(arrays, lattice, points, site="pauli6", **options)


def strings(result, point=0):
    return {c.name: c for c in result.regimes[result.points[point].regime].correlators}


def regimes(result):
    return [result.regimes[point.regime].name for point in result.points]


@pytest.mark.parametrize("qubits", [5, 8])
def test_cluster_ghz_and_mixed_states(exact, qubits):
    mixed = np.random.default_rng(0).integers(6, size=(30_000, qubits))
    arrays = [exact.shots(state(qubits), 30_000) for state in (exact.cluster, exact.ghz)]
    result = discover([*arrays, mixed], values=[0, 1, 2])
    assert regimes(result) == ["ZXZ", "ZZ", "no significant string"]
    cluster, ghz, nothing = (strings(result, point) for point in range(3))
    assert not nothing
    assert cluster["ZXZ"].mean == ghz["ZZ"].mean == 1
    # The ends of an open chain have stabilisers of their own.
    assert {name for name, c in cluster.items() if not c.trivial} == {"ZXZ", "XZ", "ZX"}
    assert {name for name, c in ghz.items() if not c.trivial} <= {"ZZ", "XXXXX"}
    assert cluster["ZYYZ"].trivial and cluster["ZXIXZ"].mean == 1 and ghz["ZIZ"].trivial
    assert {found.verdict for found in result.classifiers} <= {"transition"}


def test_every_mean_and_error_against_the_state(exact):
    rng = np.random.default_rng(1)
    state = exact.cluster(5) + rng.normal(size=(32, 2)) @ [1, 1j] / 16
    state /= np.linalg.norm(state)
    directions = np.repeat(np.eye(3), 2, axis=0) * np.tile([1, -1], 3)[:, None]
    tally = Tally((5,), rng)
    tally.add(directions[exact.shots(state, 100_000)])
    truth = [
        np.mean([state.conj() @ one @ state for one in exact.placed(spelled(string), 5)]).real
        for string in tally.strings
    ]
    means, errors = means_and_errors(tally.by_block.sum(axis=1))
    pulls = (means - truth) / errors
    assert len(pulls) == 768 and np.abs(pulls).max() < 4.5 and 0.9 < pulls.std() < 1.1


def test_mixed_states_show_nothing():
    rng = np.random.default_rng(2)
    arrays = [rng.integers(6, size=(count, 7)) for count in (50, 300, 2000, 20_000) * 5]
    (regime,) = discover(arrays, values=range(20)).regimes
    assert not regime.correlators


def test_the_order_and_the_choice_of_bases_do_not_matter(exact):
    outcomes = exact.shots(exact.ground_state(6, ZZ=1, X=0.5), 60_000)
    # Sorted by basis, and with most bases that begin with X left out.
    outcomes = outcomes[np.lexsort((outcomes // 2).T)]
    kept = (outcomes[:, 0] > 1) | (np.random.default_rng(0).random(len(outcomes)) < 0.2)
    whole, part = (strings(discover([one]))["ZZ"] for one in (outcomes, outcomes[kept]))
    assert abs(whole.mean - part.mean) < 0.02 and whole.error < 0.005


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("qubits", "terms", "values", "names"),
    [
        (8, lambda h: {"ZZ": 1, "X": h}, [0.1, 0.4, 0.7, 1.3, 1.6, 3], ["ZZ"] * 3 + ["X"] * 3),
        (
            8,
            lambda d: {"XX": -1, "YY": -1, "ZZ": -d},
            [0, 0.3, 3, 5],
            ["XX on even sites, YY on even sites"] * 2 + ["ZZ"] * 2,
        ),
        (
            6,
            lambda j: {"ZZ": j, "X": 0.1},
            [-2, -1, 1, 2],
            ["ZZ < 0"] * 2 + ["ZZ > 0"] * 2,
        ),
        (
            8,
            lambda t: {"ZXZ": max(1 - t, 0), "ZZ": 1 - abs(t - 1), "X": max(t - 1, 0) + 0.02},
            [0.05, 0.2, 0.8, 1, 1.2, 1.8, 2],
            ["ZXZ"] * 2 + ["ZZ"] * 3 + ["X"] * 2,
        ),
    ],
    ids=["Ising", "XXZ", "signs", "three regimes"],
)
def test_sweeps(exact, qubits, terms, values, names):
    arrays = [exact.shots(exact.ground_state(qubits, **terms(value)), 20_000) for value in values]
    assert regimes(discover(arrays, values=values)) == names


@pytest.mark.parametrize("count", [8, 12, 20])
@pytest.mark.slow
def test_the_peak_at_a_boundary_is_no_regime(exact, count):
    """The chain of Wolf, Ortiz, Verstraete and Cirac (2006), whose transition is at g = 0."""
    values, arrays = np.linspace(-1, 0.9, count), []
    for g in values:
        pair = np.array([[[0, 0], [1, 1]], [[1, g], [0, 0]]])
        state = np.array(
            [np.trace(np.linalg.multi_dot(pair[list(s)])) for s in np.ndindex((2,) * 7)]
        )
        arrays.append(exact.shots(state, 10_000))
    result = discover(arrays, values=values)
    for point, name in zip(result.points, regimes(result), strict=True):
        assert point.uncertain or name == ("ZXZ" if point.parameters["g"] < 0 else "X")
    assert sum(point.uncertain for point in result.points) <= 1
    assert "ZZ peaks" in result.phases[0].notes[0]


def test_dimers_and_staggered_moments_do_not_average_away(exact):
    states = [
        exact.ground_state(7, **dict.fromkeys(["XX", "YY", "ZZ"], bonds))
        for bonds in ([-1, -0.1], [-0.1, -1])
    ]
    states.append(np.eye(2**7)[0b0101010])
    result = discover([exact.shots(state, 20_000) for state in states])
    assert [name.split(", ")[0] for name in regimes(result)] == [
        "XX on even sites",
        "XX on odd sites",
        "Z on even sites",
    ]
    neel = strings(result, 2)
    assert neel["Z on odd sites"].mean == -1 and neel["ZZ"].trivial


def test_a_cluster_state_on_a_grid(exact):
    edges = [(k, k + 1) for k in range(8) if k % 4 < 3] + [(k, k + 4) for k in range(4)]
    result = discover([exact.shots(exact.graph_state(8, edges), 60_000)], lattice=(4, 2))
    assert strings(result)["ZXZ/IZI"].mean == strings(result)["IZI/ZXZ"].mean == 1
    assert "grid of 4 × 2" in result.searched


def test_a_rank_that_misses_the_string_is_told_so(exact):
    arrays = {
        "cluster": exact.shots(exact.cluster(6), 9000),
        "ghz": exact.shots(exact.ghz(6), 9000),
    }
    assert "misses the ZXZ" in phaselab.learn(arrays, rank=2, site="pauli6").warnings[0]
    result = phaselab.learn(arrays, rank="auto", site="pauli6")
    (found,) = result.classifiers
    assert not result.warnings and found.verdict == "transition" and found.holdout_accuracy > 0.9
    leading = {
        found.strings[k] for k in np.argsort(-np.abs(np.diag(found.coefficient_matrix())))[:2]
    }
    assert "ZZ" in leading and "ZXZ = 1.0" in str(result)


def test_products_against_matrices(exact):
    rng, pool = np.random.default_rng(0), supports((4,))
    for _ in range(300):
        one, two = (
            (sites, tuple(rng.integers(3, size=len(sites)).tolist()))
            for sites in (pool[k] for k in rng.integers(len(pool), size=2))
        )
        shift = int(rng.integers(2))
        first, second = exact.placed(spelled(one), 5)[0], exact.placed(spelled(two), 5)[shift]
        if found := quotient(one, two, (shift,)):
            sign, rest, (place,) = found
            assert np.allclose(first, sign * second @ exact.placed(spelled(rest), 5)[place])
        else:
            assert np.allclose(first, second) or np.allclose(first @ second, -second @ first)


@pytest.mark.parametrize("anisotropy", [0, 5])
def test_a_peaks_ratio_is_that_of_the_state_and_only_a_sharp_one_is_order(exact, anisotropy):
    state = exact.ground_state(8, XX=-1, YY=-1, ZZ=-anisotropy)
    pauli, sites = "Z" if anisotropy else "X", np.arange(8)
    images = np.array([exact.operator("I" * k + pauli + "I" * (7 - k)) @ state for k in sites])
    peak, side = (np.linalg.norm(np.exp(2j * np.pi * q * sites) @ images) for q in (4 / 8, 3 / 8))
    mixed = np.random.default_rng(0).integers(6, size=(20_000, 8))
    result = discover([mixed, exact.shots(state, 20_000)])
    found = result.points[1].peaks[0]
    assert found.correlation_ratio == pytest.approx(1 - (side / peak) ** 2, abs=0.04)
    assert (found.wave_vector, found.ordered) == ((0.5,), anisotropy > 1)
    assert ("domains" in str(result)) == found.ordered

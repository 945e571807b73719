"""The shipped experiments at full size, against the paper and published values."""

import csv

import numpy as np
import pytest
from matplotlib.path import Path

import phaselab

pytestmark = pytest.mark.slow

UNIAXIAL, BIAXIAL, OCTUPOLAR = "nn − ½ll − ½mm", "ll − mm", "lll − lmm − mlm − mml"


@pytest.fixture(scope="module")
def experiment(pytestconfig):
    """Samples stay in pytest's cache. Their keys change whenever the code does."""
    common = [f"outputs={pytestconfig.cache.mkdir('outputs')}", "tracker=none", "figures=false"]
    return lambda name, *overrides: phaselab.run([f"experiment={name}", *common, *overrides])


def texts(found):
    return {order.text for order in found.order_parameters}


def curve(result, kind):
    return next(curve for curve in result.curves if curve.kind == kind)


def test_training_schemes(experiment):
    results = {letter: experiment(f"scheme_{letter}") for letter in "abcdef"}
    found = {letter: result.classifiers[0] for letter, result in results.items()}
    for letter in "abcd":
        assert abs(found[letter].rho - 1) < 0.01 and found[letter].delta < 0.1
        assert curve(results[letter], "decision").mismatch < 0.02
        # The paper says 0.52, but its authors' own D2h boundary crosses J1 = 0 at J3 = 1.983.
        assert curve(results[letter], "decision").transition == pytest.approx(1 / 1.983, abs=0.02)
    assert abs(found["d"].rho - 1) < 0.005 and found["d"].delta < 0.003
    assert texts(found["d"]) == {"Q_ab = n_a n_b − δ_ab/3"}
    assert found["e"].verdict == "same_phase" and found["e"].delta < 0.02
    assert found["f"].verdict != "transition" and not found["f"].order_parameters


@pytest.mark.parametrize("name", ["d2h_phases", "straley"])
def test_biaxial_nematics(experiment, name):
    result = experiment(name)
    assert texts(result.classifier("isotropic", "uniaxial")) == {UNIAXIAL}
    assert result.classifier("uniaxial", "biaxial").order_parameters[0].text == BIAXIAL
    assert texts(result.classifier("isotropic", "biaxial")) == {UNIAXIAL, BIAXIAL}


def test_both_orders_at_equal_couplings(experiment):
    found = experiment("d2h_corners").classifier("J1=0, J3=0", "J1=3, J3=3")
    assert texts(found) == {UNIAXIAL, BIAXIAL}


def test_d3h_ranks(experiment):
    result = experiment("d3h_ranks")
    assert texts(result.classifier("isotropic", "D3h", 3)) == {OCTUPOLAR}
    for rank in (1, 3, 5):
        assert result.classifier("isotropic", "uniaxial", rank).verdict == "indistinguishable"
    for found in result.classifiers:
        assert found.trivial == (found.rank >= 4 and found.verdict != "indistinguishable")


@pytest.mark.parametrize(
    ("name", "group"), [("tetrahedral", "Td"), ("octahedral", "Oh"), ("icosahedral", "Ih")]
)
def test_polyhedral_orders(experiment, name, group):
    *lower, found = experiment(name).classifiers
    assert {below.verdict for below in lower} == {"indistinguishable"}
    assert [(order.name, order.exact) for order in found.order_parameters] == [(name, True)]
    assert (found.verdict, found.symmetry) == ("transition", group) and found.delta < 0.05


def share_in_the_right_phase(result, group, shared):
    with (shared / "reference" / "phase_polygons.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["group"] == group]
    names = {"O(3)": "isotropic", "D∞h": "uniaxial", group: "biaxial"}
    polygons = [
        Path(
            [(float(r["J1"]), float(r["J3"])) for r in rows if r["phase"] == names[phase.symmetry]]
        )
        for phase in result.phases
    ]
    places = [
        (point.phase, (point.parameters["J1"], point.parameters["J3"])) for point in result.points
    ]
    return np.mean([polygons[phase].contains_point(place) for phase, place in places])


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("group", "share", "order"), [("D2h", 0.95, BIAXIAL), ("D3h", 0.92, OCTUPOLAR)]
)
def test_maps(experiment, shared, group, share, order, seed):
    name = f"{group.lower()}_map"
    result = experiment(name, f"seed={seed}")
    assert [texts(phase) for phase in result.phases] == [set(), {UNIAXIAL}, {UNIAXIAL, order}]
    assert share_in_the_right_phase(result, group, shared) >= share
    nearby = experiment(name, f"seed={seed}", "map.neighbours=5")
    assert 3 * nearby.graph.classifiers <= result.graph.classifiers
    same = [
        one.phase == other.phase for one, other in zip(result.points, nearby.points, strict=True)
    ]
    assert all(agree or point.uncertain for agree, point in zip(same, result.points, strict=True))


def test_straley_map(experiment):
    symmetries = [phase.symmetry for phase in experiment("straley_map").phases]
    assert symmetries == ["O(3)", "D∞h", "D∞h", "D2h"]


@pytest.mark.parametrize(
    ("name", "critical"),
    [("heisenberg", 1 / 0.693), ("lebwohl_lasher", 1.1232), ("ising", 2 / np.log(1 + np.sqrt(2)))],
)
def test_critical_temperatures(experiment, name, critical):
    assert curve(experiment(name), "order").transition == pytest.approx(critical, rel=0.03)


def test_kagome(experiment):
    result = experiment("kagome")
    found = [[(o.name, o.trivial) for o in pair.order_parameters] for pair in result.classifiers]
    assert found == [[], [("quadrupolar", False)], [("octupolar", False)]]
    assert result.classifiers[2].symmetry == "D3h"

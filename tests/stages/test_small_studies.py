"""Whole runs on small lattices, against what is known of each model."""

import numpy as np
import pytest

import phaselab
from phaselab.stages.curves import peak

SCAN = [
    "experiment=map",
    "model=lebwohl_lasher",
    "lattice.size=8",
    "sampling.samples=100",
    "map.samples_per_phase=300",
]


def texts(found):
    return {order.text for order in found.order_parameters}


@pytest.mark.slow
def test_a_scan_finds_two_phases_and_refines_their_boundary(run):
    scan = [*SCAN, "points.axes={T:[0.5,1.7,13]}"]
    coarse = run(*scan, "figures=true")
    assert [phase.symmetry for phase in coarse.phases] == ["O(3)", "D∞h"]
    assert all(point.phase == (point.parameters["T"] < 1.15) for point in coarse.points)
    assert (coarse.folder / "figures" / "phase_diagram.pdf").is_file()
    np.testing.assert_array_equal(phaselab.load(coarse.folder).pairs.rho, coarse.pairs.rho)

    recut = run(*scan, "map.rho_c=2.5", "map.partition=bisection")
    assert (recut.reused["points"], recut.reused["blocks"]) == (13, 1)

    fine = run(*scan, "map.refine=2")
    assert (len(fine.points), fine.reused["points"], fine.reused["blocks"]) == (15, 13, 1)
    assert fine.graph.boundaries == [{"T": pytest.approx(1.1232, abs=0.05)}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("low", "high", "name"), [(0.3, 0.9, "quadrupolar"), (1.6, 4, "disordered")]
)
def test_one_phase_is_an_answer(run, low, high, name):
    result = run(*SCAN, f"points.axes={{T:[{low},{high},10]}}")
    assert [phase.name for phase in result.phases] == [name]
    assert result.classifiers == ()


@pytest.mark.parametrize(
    ("overrides", "critical"),
    [
        ("model=heisenberg points.axes={T:[1,2,11]}", 1.443),
        ("model=heisenberg points.axes={T:[0.5,3,11]} map.neighbours=2", 1.443),
        ("model=ising lattice=square lattice.size=32 points.axes={T:[2,2.6,13]}", 2.269),
    ],
)
@pytest.mark.slow
def test_a_continuous_transition_is_found(run, overrides, critical):
    result = run("experiment=map", "kernel.rank=1", *overrides.split())
    assert [phase.name for phase in result.phases] == ["disordered", "magnetisation"]
    assert result.graph.boundaries == [{"T": pytest.approx(critical, rel=0.12)}]


@pytest.mark.parametrize(
    "overrides",
    [
        "lattice.size=6 points.values=[{T:inf},{T:1.7}] kernel.rank=1",
        "lattice=chain lattice.size=200 points.values=[{T:inf},{T:1}] cluster.kind=supercell",
    ],
)
def test_correlations_in_a_paramagnet_are_no_order(run, overrides):
    (found,) = run("experiment=learn", "model=heisenberg", *overrides.split()).classifiers
    assert (found.verdict, found.symmetry, found.short_range) == ("ambiguous", None, True)
    assert {order.kind for order in found.order_parameters} <= {"scalar"}


@pytest.mark.sampled
@pytest.mark.parametrize(("group", "ranks"), [("T", "3"), ("D3", "[2,3]"), ("D4h", "[2,4]")])
def test_the_gauge_group_is_read_back(run, group, ranks):
    points = "points.values=[{J1:0,J3:0},{J1:6,J3:6}]"
    model = [f"model.group={group}", "lattice.size=6", f"kernel.rank={ranks}"]
    found = run("experiment=learn", *model, points).classifiers[-1]
    assert (found.symmetry, found.trivial) == (group, False)


def test_higher_ranks_of_a_planar_ferromagnet_are_trivial(run):
    model = ["model=xy", "lattice.size=6", "points.values=[{T:inf},{T:0.5}]"]
    result = run("experiment=learn", *model, "kernel.rank=[1,2,3,4]")
    assert [found.trivial for found in result.classifiers] == [False, True, True, True]
    assert not any("S_z" in o.text for found in result.classifiers for o in found.components)


@pytest.mark.slow
def test_a_map_of_own_data_with_a_control(run):
    sampled = run(*SCAN, "points.axes={T:[0.5,1.9,8]}", "task=measure", "sampling.keep_spins=true")
    data = [f"data.path={sampled.folder / 'samples.npz'}", "data.control=100", "svm.nu=0.1"]
    result = run("experiment=analyze", "task=map", *data)
    assert [point.phase for point in result.points] == [1, 1, 1, 1, 0, 0, 0, 0, 0]


def test_d3h_orders_across_ranks(run):
    result = run("experiment=d3h_ranks", "kernel.rank=[2,3,4]", "sampling.samples=400")
    octupolar = result.classifier("uniaxial", "D3h", 3)
    assert texts(octupolar) == {"lll − lmm − mlm − mml"}
    assert octupolar.order_parameters[0].one_spin.startswith("T_abc = l_a l_b l_c")
    proper, own = octupolar.contractions.weights
    assert proper / own == pytest.approx(-2.5, abs=0.02)
    assert octupolar.symmetry == "D3h"
    assert result.classifier("isotropic", "uniaxial", 3).verdict == "indistinguishable"
    assert [found.trivial for found in result.classifiers] == [False] * 6 + [True] * 3


@pytest.mark.slow
def test_an_antiferromagnet_needs_its_sublattices(run):
    (one_site,) = run("experiment=antiferromagnet", "cluster.kind=site").classifiers
    assert one_site.verdict != "transition" and not one_site.order_parameters
    (two,) = run("experiment=antiferromagnet").classifiers
    assert [(o.text, o.name) for o in two.order_parameters] == [("A − B", "Néel vector")]
    (quadrupoles,) = run("experiment=antiferromagnet", "kernel.rank=2").classifiers
    assert not any("would do" in note for note in quadrupoles.notes)
    (eight,) = run("experiment=antiferromagnet", "cluster.kind=supercell").classifiers
    assert "2 sublattices (A, D, F, G; B, C, E, H)" in eight.notes[0]


def test_the_triangular_antiferromagnet(run):
    dipoles, pairs = run(
        "experiment=triangular", "lattice.size=12", "sampling.samples=400"
    ).classifiers
    assert texts(dipoles) == {"A − B", "C − ½A − ½B"}
    assert "120°" in dipoles.notes[0]
    assert {"A×B + B×C − A×C", "A·B + A·C + B·C"} <= texts(pairs)
    assert [constraint.text for constraint in pairs.constraints] == ["A + B + C"]


@pytest.mark.slow
@pytest.mark.parametrize(("delta", "components"), [(2.0, {"S_z"}), (0.0, {"S_x", "S_y"})])
def test_an_anisotropic_magnet_is_read_by_component(run, delta, components):
    points = "points.values=[{T:.inf},{T:0.4}]"
    model = ["model=exchange", f"model.Delta={delta}", "lattice.size=6"]
    (found,) = run("experiment=learn", *model, points, "kernel.rank=1").classifiers
    assert {order.text for order in found.components} == components


def test_peaks():
    x = np.linspace(0, 1, 11)
    assert peak(x, 1 - (x - 0.43) ** 2, np.zeros(11)) == pytest.approx((0.43, 0.05))
    assert peak(x, x, np.zeros(11)) == (None, None)
    assert peak(x, 1 - (x - 0.43) ** 2, np.ones(11)) == (None, None)

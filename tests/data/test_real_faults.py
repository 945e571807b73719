"""The shared files on which other programs' habits once gave a wrong answer, or none."""

import numpy as np
import pytest

from phaselab import PhaselabError

# The points, the snapshots of each, the cells, the sites of a cell, and the kind of spin.
READINGS = {
    "vampire_pulse": ([{"T": 41.2704}], 30, (5, 5, 5), 1, "vector"),
    "drive_with_start_file": ([{}], 25, (10, 10), 1, "vector"),
    "vampire_keep": ([{"T": 2000}], 24, (6, 6, 4), 1, "vector"),
    "uppasd_dilute_coord": ([{"T": 10}], 40, (6, 6, 6), 2, "vector"),
    "uppasd_field": (
        [{"T": T, "B_z": B} for B in (0, 8) for T in (5, 50)],
        *(24, (4, 4), 1, "vector"),
    ),
    "uppasd_legacy": ([{"T": 10}], 24, (4, 4, 4), 1, "vector"),
    "uppasd_exponent": ([{"T": 10}], 24, (4, 4, 4), 1, "vector"),
    "lammps_zero_moment": ([{}], 12, (3, 3, 3), 4, "vector"),
    "lammps_per_processor": ([{}], 12, (4, 4, 4), 2, "vector"),
    "lammps_step_in_name": ([{"T": 300}], 30, (4, 4, 4), 2, "vector"),
    "lammps_spin_and_norm": ([{}], 12, (8, 8, 4), 1, "vector"),
    "lammps_dipoles_xy": ([{}], 12, (8, 5), 2, "planar"),
    "mumax_geometry": ([{}], 24, (8, 6), 1, "vector"),
}
# A word of the one phase's name, and one of its wave vectors.
ORDERS = {
    "uppasd_restart_only": ("ferromagnet", (0, 0, 0)),
    "uppasd_legacy": ("ferromagnet", (0, 0, 0)),
    "uppasd_dilute_coord": ("Néel", (0, 0, 0)),
    "ovf_wire": ("ferromagnet", (0, 0, 0)),
    "vampire_stacked_layers": ("collinear", (0, 0, 0.5)),
    "vampire_distant_layers": ("collinear", (0, 0, 0.5)),
    "vampire_stale_parts": ("antiferromagnet", (0.5, 0, 0)),
    "json_atom_shots": ("double-q", (0.5, 0)),
    "odd_open_array/corners_5x5.npy": ("", (0.5, 0)),
    "odd_open_array/corners_9x9.npy": ("", (0.5, 0)),
    **{
        f"matlab_containers/{name}5.mat": ("ferromagnet", (0, 0))
        for name in ("struct", "cell", "string")
    },
}


@pytest.mark.parametrize("name", READINGS)
def test_what_is_read(shared, load_one, name):
    points = load_one(shared / "inputs" / name)
    first = points[0]
    found = [point.parameters for point in points], first.samples, first.shape, first.basis
    assert (*found, first.site.name) == READINGS[name]


@pytest.mark.sampled
@pytest.mark.parametrize("name", ORDERS)
def test_the_order(shared, follow, name):
    (phase,) = follow(shared / "inputs" / name)[0].phases
    assert ORDERS[name][0] in phase.name and ORDERS[name][1] in phase.wave_vectors


def test_stated_edges(shared, load_one):
    assert load_one(shared / "inputs/uppasd_open")[0].periodic == (False,) * 3
    assert load_one(shared / "inputs/uppasd_legacy")[0].periodic == (True,) * 3


def test_an_alloy_without_coordinates_asks_for_them(shared, load_one):
    with pytest.raises(PhaselabError, match="coord file") as refusal:
        load_one(shared / "inputs/uppasd_dilute")
    assert "data." not in str(refusal.value)


@pytest.mark.parametrize("order", [None, "xyzw"])
def test_named_quaternions_are_ordered_once(shared, load_one, whole, order):
    (point,) = load_one(shared / "inputs/lammps_w_last_named", quaternions=order)
    np.testing.assert_allclose(whole(point)[0, 0, 0], [0.75**0.5, 0.5, 0], atol=1e-5)


def test_small_lattices_say_so(shared, follow, phases):
    result = follow(shared / "inputs/small_lattice_rows")[0]
    assert [point.phase for point in result.points if point.parameters["T"] > 3] == [0, 0]
    assert result.phases[0].kind == "disordered" and "too small to tell" in result.notes[-1]
    result, options = follow(shared / "inputs/odd_open_array/corners_3x3.npy")
    assert result.points[0].uncertain and "too small to tell" in result.notes[-1] and not options


def test_one_snapshot_is_described(shared, follow):
    result = follow(shared / "public/ovf/skyrmion-disk.omf")[0]
    assert result.phases[0].name == "skyrmion texture" and result.points[0].uncertain
    assert "no statistics" in result.notes[0] and "skyrmion number" in result.notes[0]


def test_lists_in_json(shared, follow, phases):
    result = follow(shared / "inputs/json_lists")[0]
    assert phases(result) == {"ferromagnet": [1.5, 2], "paramagnet": [3.5, 4]}


def test_stacked_states_and_letters(shared, follow):
    result, options = follow(shared / "inputs/shadows_stacked")
    names = [result.regimes[point.regime].name for point in result.points]
    assert options == ["data.site=pauli6"]
    assert names == ["Z on even sites, Z on odd sites", "Z with period 3"]
    (regime,) = follow(shared / "inputs/pauli_letters")[0].regimes
    singlets = {one.name: one.mean for one in regime.correlators[:3]}
    assert singlets == pytest.approx({f"{a}{a} on even sites": -1 for a in "XYZ"}, abs=0.15)


@pytest.mark.parametrize("name", ["cp1252", "quote-all", "empty-row", "spaces-only-line"])
def test_saved_tables(shared, load_one, name):
    points = load_one(shared / f"inputs/saved_tables/{name}.csv")
    assert [(p.parameters, p.samples, p.sites) for p in points] == [
        ({"T": T}, 14, 16) for T in (1.5, 3.5)
    ]
    assert points[0].label.startswith("Nuë F" if name == "cp1252" else "cold")

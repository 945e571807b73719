"""Every folder of planted files in other programs' layouts gives its planted answer."""

import pytest

from phaselab import PhaselabError

MAGNET = {"paramagnet": [9], "ferromagnet": [1]}
NEEL = {"paramagnet": [9], "Néel": [1]}
NEMATIC = {"isotropic": [9], "uniaxial": [1]}
SWEEP = {"paramagnet": [2.5, 3, 3.5], "ferromagnet": [1, 1.5, 2]}
CHECKERBOARD = {"paramagnet": [-2, -1, 0], "Néel": [3, 4, 5]}
ANSWERS = {
    **dict.fromkeys(["stacked_npz", "stacked_rows01", "stacked_csv", "stacked_mat"], SWEEP),
    **dict.fromkeys(["zero_one", "booleans", "packed_bits", "grid_text", "potts", "mat73"], MAGNET),
    **dict.fromkeys(["xy_radians", "xy_turns", "xy_bytes", "unbalanced"], MAGNET),
    **dict.fromkeys(["ovf1", "ovf_disk", "mumax_two_fields", "uppasd", "vampire"], MAGNET),
    **dict.fromkeys(["lammps_ellipsoid", "quaternions", "hoomd_gsd"], NEMATIC),
    **dict.fromkeys(["spirit_basis", "classicalspinmc", "sunny", "lammps_frames"], NEEL),
    "lammps_spin": MAGNET,
    "rydberg_npz": CHECKERBOARD,
    "weak_checkerboard": {"Néel": [1]},
}
NEED_OPTIONS = {"packed_bits", "xy_turns", "xy_bytes", "classicalspinmc"}


@pytest.mark.sampled
@pytest.mark.parametrize("name", ANSWERS)
def test_discover(shared, follow, phases, name):
    result, options = follow(shared / "inputs" / name)
    assert phases(result) == ANSWERS[name]
    assert bool(options) == (name in NEED_OPTIONS)


def test_pauli_outcomes(shared, follow):
    result, options = follow(shared / "inputs" / "pauli6")
    assert options == ["data.site=pauli6"]
    names = {p.parameters["T"]: result.regimes[p.regime].name for p in result.points}
    assert names == {1: "X", 9: "no significant string"}


def test_a_dilute_gas_needs_the_option_that_the_note_prints(shared, follow, phases):
    folder = shared / "inputs" / "checkerboard"
    assert "data.symmetry=none" in follow(folder)[0].notes[0]
    assert phases(follow(folder, "data.symmetry=none")[0]) == CHECKERBOARD


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("name", "rank", "verdict"),
    [
        ("hard_tail", 1, "transition"),
        ("ovf_disk", 1, "transition"),
        ("potts", 1, "transition"),
        ("unbalanced", 1, "transition"),
        ("hoomd_gsd", 2, "transition"),
        ("frozen", 1, "indistinguishable"),
        ("near_twins", 1, "indistinguishable"),
    ],
)
def test_analyze(shared, run, name, rank, verdict):
    result = run("experiment=analyze", f"data.path={shared}/inputs/{name}", f"kernel.rank={rank}")
    assert [found.verdict for found in result.classifiers] == [verdict]


@pytest.mark.parametrize(
    ("name", "message"),
    [("packed_pickle", "is a pickle.*numpy.save"), ("ubermag_hdf5", "T=1 has 1 snapshot")],
)
def test_refusals(shared, run, name, message):
    with pytest.raises(PhaselabError, match=message):
        run("experiment=discover", f"data.path={shared}/inputs/{name}")

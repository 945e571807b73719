"""The files that quantum simulators leave, and the trapped-ion data."""

import h5py
import numpy as np
import pytest

import phaselab
from phaselab import PhaselabError


@pytest.mark.slow
def test_trapped_ions(shared, run):
    options = f"data.path={shared}/ions", "data.site=pauli6", "figures=true"
    result = run("experiment=discover", *options)
    for point in result.points:
        assert result.regimes[point.regime].name == ("ZXZ" if point.parameters["g"] < 0 else "X")
    assert [point.parameters["g"] for point in result.points if point.uncertain] == [-0.01]
    table = {0: [0.04, -0.845, 0.783, 0.756], -1: [0.931, -0.007, -0.007, 0.016]}
    for number, means in table.items():
        found = {c.operator: c.mean for c in result.points[number].correlators}
        assert [found[name] for name in ("X", "ZXZ", "ZYYZ", "ZYXYZ")] == pytest.approx(
            means, abs=0.005
        )
    below = {c.operator: c for c in result.regimes[result.points[0].regime].correlators}
    assert below["ZXZ"].mean == pytest.approx(-0.845, abs=1e-3)
    assert [below[name].trivial for name in ("ZXZ", "ZYYZ", "ZXIXZ", "ZYXYZ")] == [0, 1, 1, 1]
    stored = phaselab.load(result.folder)
    assert (stored.regimes, stored.points) == (result.regimes, result.points)
    assert "ZXZ | X" in str(stored) and "ZXZ = −0.845" in stored._repr_html_()
    assert len(stored.table("correlators")) and stored.plot("strings").get_xlabel() == "g"


def in_hdf5(stem, bases, bits):
    with h5py.File(f"{stem}.h5", "w") as file:
        file["shadow/bases"], file["shadow/outcomes"] = bases, bits


def two_files(stem, bases, bits):
    np.save(f"{stem}_bases.npy", bases), np.save(f"{stem}_bits.npy", bits)


def words(letters, numbers):
    return ["".join(row) for row in np.array(list(letters))[numbers]]


FORMS = {
    "npz": lambda stem, bases, bits: np.savez(f"{stem}.npz", bases=bases, bits=bits),
    "booleans": lambda stem, bases, bits: np.savez(f"{stem}.npz", recipes=bases, bits=bits > 0),
    "signs": lambda stem, bases, bits: np.savez(
        f"{stem}.npz", basis=bases + 1, results=1 - 2 * bits
    ),
    "words": lambda stem, bases, bits: np.savez(
        f"{stem}.npz", paulis=words("XYZ", bases), bitstrings=words("01", bits)
    ),
    "stacked": lambda stem, bases, bits: np.save(f"{stem}.npy", [bits, bases]),
    "hdf5": in_hdf5,
    "two files": two_files,
    "from one": lambda stem, bases, bits: np.savetxt(f"{stem}.txt", 2 * bases + bits + 1, "%d"),
}


@pytest.mark.sampled
@pytest.mark.parametrize("form", FORMS)
def test_classical_shadows(exact, run, tmp_path, form):
    (folder := tmp_path / "shots").mkdir()
    along_y = exact.ground_state(4, Y=-1)
    for g, state in enumerate([exact.cluster(4), along_y]):
        FORMS[form](folder / f"g={g}", *divmod(exact.shots(state, 3000), 2))
    result = run("experiment=discover", f"data.path={folder}", "data.site=pauli6")
    assert [point.parameters for point in result.points] == [{"g": 0}, {"g": 1}]
    leading = [result.regimes[point.regime].correlators[0] for point in result.points]
    assert [(c.operator, c.mean) for c in leading] == [("ZXZ", 1), ("Y", -1)]


def test_several_shots_for_each_basis_and_several_points_in_a_file(run, tmp_path):
    rng = np.random.default_rng(0)
    bases = rng.integers(3, size=(200, 4))
    bits = rng.integers(2, size=(200, 30, 4)) * (bases[:, None] != 0)
    np.savez(tmp_path / "g=1.npz", bases=bases, bits=bits)
    result = run("experiment=discover", f"data.path={tmp_path}/g=1.npz")
    assert (result.points[0].samples, result.regimes[0].name) == (6000, "X")
    bases, g = rng.integers(3, size=(4000, 4)), np.repeat([0, 2], 2000)
    bits = rng.integers(2, size=bases.shape) * (bases != g[:, None])
    np.savez(tmp_path / "sweep.npz", bases=bases, bits=bits, g=g)
    result = run("experiment=discover", f"data.path={tmp_path}/sweep.npz")
    assert [result.regimes[point.regime].name for point in result.points] == ["X", "Z"]


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ({"bases": np.full((40, 4), 7), "bits": np.ones((40, 4))}, [], "bases must be"),
        ({"bases": np.full((40, 4), 2), "bits": np.ones((40, 3))}, [], "do not fit"),
        ({"shots": np.eye(40, 6)}, [], "holds only 0 to 1"),
        ({"shots": 7 * np.eye(40, 6)}, [], "7 is not one of the states 0 to 5"),
        ({"shots": 5 * np.eye(40, 6)}, ["data.rotate=true"], "cannot take data.rotate"),
        (
            {"shots": 5 * np.eye(40, 6)},
            ["cluster.kind=cell", "data.control=40"],
            "leave cluster.kind out",
        ),
    ],
)
def test_refusals(run, tmp_path, arrays, options, message):
    np.savez(tmp_path / "g=1.npz", **arrays)
    with pytest.raises(PhaselabError, match=message):
        run("experiment=discover", f"data.path={tmp_path}/g=1.npz", "data.site=pauli6", *options)

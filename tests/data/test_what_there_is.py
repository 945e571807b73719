"""Short points, lone snapshots, names that files contradict, and sides that misfit a pattern."""

import h5py
import numpy as np
import pytest

from phaselab import PhaselabError


def test_a_short_point_is_left_out_with_a_warning(tmp_path, save, load, caplog):
    for T, samples in ((1, 12), (2, 3), (3, 12)):
        save(f"T{T}.npy", samples=samples)
    assert [point.parameters for point in load(tmp_path)] == [{"T": 1}, {"T": 3}]
    assert "left out: T=2 (3)" in caplog.text


def write_run(path, T):
    with h5py.File(path, "w") as file:
        file["spins"] = np.random.default_rng(0).choice([-1, 1], (12, 4, 4))
        file.attrs["T"] = T


@pytest.mark.parametrize(
    ("files", "points"),
    [
        ({"alloy_B2": 420}, [({"T": 420}, None)]),
        ({"B2_T1": 1.004, "B2_T2": 2.0}, [({"T": 1.004}, None), ({"T": 2}, None)]),
        ({"J1": 5, "J2": 5}, [({"J": 1}, None), ({"J": 2}, None)]),
        ({"T1": 7, "T2": 7}, [({"T": 7}, "named T=1"), ({"T": 7}, "named T=2")]),
    ],
)
def test_a_file_overrules_its_name_and_files_are_not_pooled(tmp_path, load_one, files, points):
    for name, T in files.items():
        write_run(tmp_path / f"{name}.h5", T)
    assert [(point.parameters, point.label) for point in load_one(tmp_path)] == points


@pytest.mark.parametrize(("core", "name"), [(np.pi, "skyrmion"), (np.pi / 2, "magnetic")])
def test_a_lone_texture_gets_its_charge(tmp_path, run, core, name):
    x, y = np.indices((24, 24)) - 11.5
    polar, azimuth = core * np.clip(np.hypot(x, y) / 11, 0, 1), np.arctan2(y, x)
    spins = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    np.save(path := tmp_path / "relaxed.npy", np.stack(spins, axis=-1)[None])
    result = run("experiment=discover", f"data.path={path}")
    assert result.phases[0].name == f"{name} texture"
    assert result.notes[0].endswith(f"{core / np.pi:.2f}.") and "no statistics" in result.notes[0]


def excitations(shape, period):
    rng = np.random.default_rng([period, *shape])
    ideal = np.all(np.indices(shape) % period == 0, axis=0)
    return (rng.random((200, *shape)) < np.where(ideal, 0.93, 0.02)).astype(int)


@pytest.mark.parametrize(("shape", "period"), [((7, 11), 2), ((10, 13), 3), ((13, 13), 4)])
def test_an_open_array_need_not_hold_the_period(tmp_path, run, shape, period):
    np.save(path := tmp_path / "shots.npy", excitations(shape, period))
    (phase,) = run("experiment=discover", f"data.path={path}", "data.site=occupation").phases
    waves = np.array(phase.wave_vectors) * period
    assert phase.kind == "ordered" and np.allclose(waves, waves.round(), atol=0.01)


def test_margins_are_only_for_a_misfit_on_a_side_that_may_be_open(tmp_path, load_one):
    np.save(path := tmp_path / "shots.npy", excitations((7, 11), 2))
    assert load_one(path)[0].shape == (12, 8)
    assert load_one(path, periodic=[True, False])[0].shape == (11, 8)
    np.save(path, np.random.default_rng(0).integers(2, size=(200, 7, 11)))
    assert load_one(path)[0].shape == (11, 7)
    with pytest.raises(PhaselabError, match="lists 3 axes"):
        load_one(path, periodic=[True] * 3)


def test_types_are_refused_where_files_have_none(tmp_path, save, load_one):
    save("T1.npy")
    with pytest.raises(PhaselabError, match="no kinds of atom"):
        load_one(tmp_path, types=[1])


def test_snapshots_that_may_come_last_are_not_guessed(tmp_path, follow):
    signs = np.random.default_rng(0).choice([-1, 1], 40)
    flips = np.random.default_rng(1).random((12, 12, 40)) < 0.05
    np.save(path := tmp_path / "pages.npy", np.where(flips, -signs, signs))
    result, options = follow(path)
    assert options == ["data.axes=[y,x,sample]"] and result.phases[0].name == "ferromagnet"

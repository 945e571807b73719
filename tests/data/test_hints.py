"""Files that do not say enough are refused, and the options in the message lead to the answer."""

import shlex

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from phaselab import PhaselabError

MAGNET = {"paramagnet": [9], "ferromagnet": [1]}
NEEL = {"paramagnet": [9], "Néel": [1]}
TEMPERATURES = np.repeat([1.0, 9.0], 30)


def ising(T, *shape, count=30):
    rng = np.random.default_rng([int(T), *shape])
    signs = rng.choice([-1, 1], (count, *[1] * len(shape)))
    return signs * np.where(rng.random((count, *shape)) < (0.95 if T < 2 else 0.5), 1, -1)


def vectors(T, *shape, pattern=1):
    rng = np.random.default_rng([int(T), *shape])
    axes = rng.normal(size=(30, *[1] * len(shape), 3))
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    spins = rng.normal(size=(30, *shape, 3)) + 4 * (T < 2) * axes * np.array(pattern)[..., None]
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True)


def turns(T, *shape):
    return np.angle(vectors(T, *shape) @ [1, 1j, 0]) / (2 * np.pi) % 1


def checkerboard(*shape):
    return (-1) ** np.indices(shape).sum(axis=0)


def sweep(*shape):
    return np.concatenate([ising(1, *shape), ising(9, *shape)])


EACH_POINT = {
    "turns": (lambda T: turns(T, 8, 8), MAGNET),
    "halves of a turn": (lambda T: 2 * turns(T, 8, 8) - 1, MAGNET),
    "unwrapped": (lambda T: 2 * np.pi * (turns(T, 8, 8) + (checkerboard(8, 8) > 0)) - 2, MAGNET),
    "directors": (lambda T: np.pi * turns(T, 8, 8), {"paramagnet": [9], "spin nematic": [1]}),
    "short chain": (lambda T: ising(T, 14) * checkerboard(14), NEEL),
    "bytes": (lambda T: (256 * turns(T, 8, 8)).astype("u1"), MAGNET),
    "one row of bits": (lambda T: np.packbits(ising(T, 10, 10) > 0), MAGNET),
    "rows of bits": (lambda T: np.packbits(ising(T, 144) > 0, axis=1), MAGNET),
    "six states": (lambda T: (6 * turns(T, 8, 8)).astype(int), MAGNET),
    "two lengths": (lambda T: vectors(T, 8, 8) * (2 + checkerboard(8, 8))[..., None], MAGNET),
    "flat square": (lambda T: (ising(T, 10, 10) * checkerboard(10, 10)).reshape(30, -1), NEEL),
    "flat cube": (lambda T: vectors(T, 64, pattern=checkerboard(4, 4, 4).ravel()), NEEL),
    "basis first": (lambda T: vectors(T, 50, pattern=np.tile([1, -1], 25)), NEEL),
    "basis last": (lambda T: vectors(T, 128, pattern=np.repeat([1, -1], 64)), NEEL),
    "basis axis": (lambda T: vectors(T, 6, 6, 2, pattern=[1, -1]), NEEL),
    "oblong Sunny": (lambda T: vectors(T, 2, 4, 5, 6, pattern=[[[[1]]], [[[-1]]]]), NEEL),
}


@pytest.mark.sampled
@pytest.mark.parametrize("name", EACH_POINT)
def test_a_file_for_each_point(tmp_path, follow, phases, name):
    make, answer = EACH_POINT[name]
    (folder := tmp_path / "in").mkdir()
    for T in (1, 9):
        np.save(folder / f"T{T}.npy", make(T))
    result, options = follow(folder)
    assert options and phases(result) == answer


def unknown_name(path):
    np.savez(path / "run.npz", X=sweep(8, 8), coupling=TEMPERATURES)


def groups(path):
    with h5py.File(path / "run.h5", "w") as file:
        file.update({f"T{T}/spins": ising(T, 8, 8) for T in (1, 9)})


def unnamed_column(path):
    np.savetxt(path / "run.txt", np.column_stack([sweep(100), TEMPERATURES]), "%g")


def short_list(path):
    np.save(path / "configs.npy", sweep(100))
    np.savetxt(path / "temperatures.txt", [1, 9])


def few_temperatures(path):
    np.savez(path / "run.npz", X=sweep(8, 8), T=[1, 9])


def matrices_in_a_row(path):
    for T in (1, 9):
        np.savetxt(path / f"T{T}.txt", ising(T, 10, 10).reshape(-1, 10), "%d")


@pytest.mark.sampled
@pytest.mark.parametrize(
    "write", [unknown_name, groups, unnamed_column, short_list, few_temperatures, matrices_in_a_row]
)
def test_other_layouts(tmp_path, follow, phases, write):
    (folder := tmp_path / "in").mkdir()
    write(folder)
    result, options = follow(folder)
    assert options and phases(result) == MAGNET


@pytest.mark.parametrize("shape", [(8, 8), (64,)])
def test_an_array_of_points_is_not_taken_for_a_thick_lattice(tmp_path, follow, phases, shape):
    np.save(path := tmp_path / "all.npy", [ising(T, *shape) for T in [1] * 5 + [9] * 6])
    assert phases(follow(path)[0]) == {"ferromagnet": [*range(5)], "paramagnet": [*range(5, 11)]}


def test_angles_in_the_wrong_unit_are_refused(tmp_path, run):
    for T in (1, 9):
        np.save(tmp_path / f"T{T}.npy", turns(T, 8, 8))
    with pytest.raises(PhaselabError, match=r"would pass for order. Set data.angles=turns"):
        run("experiment=discover", f"data.path={tmp_path}", "data.angles=radians")


def test_a_wrong_site_order_is_noticed(tmp_path, follow, phases):
    for T in (1, 9):
        savemat(tmp_path / f"T{T}.mat", {"S": vectors(T, 72, pattern=np.repeat([1, -1], 36)).T})
    result, options = follow(tmp_path, "data.shape=[6,6]", "data.basis=2")
    assert "data.order" in options[-1] and phases(result) == NEEL


def test_own_clusters_get_the_hint_as_a_warning(tmp_path, run, caplog):
    for T in (1, 9):
        np.save(tmp_path / f"T{T}.npy", vectors(T, 64, pattern=checkerboard(8, 8).ravel()))
    run("experiment=analyze", f"data.path={tmp_path}", "kernel.rank=1")
    assert "'data.shape=[8,8]'" in caplog.text


def test_a_sweep_without_its_temperatures_gets_no_control_hint(tmp_path, run, follow, phases):
    np.save(path := tmp_path / "all.npy", sweep(8, 8))
    with pytest.raises(PhaselabError, match="as a sweep's do") as refusal:
        run("experiment=analyze", f"data.path={path}")
    assert "data.control" not in str(refusal.value)
    assert "data.parameters" in " ".join(follow(path)[0].warnings)
    assert phases(follow(path, "+data.parameters={T:[1,9]}")[0]) == MAGNET


@pytest.mark.parametrize(
    "options", [["data.angles=radians"], ["data.site=ising", "data.normalise=true"]]
)
def test_potts_states_cannot_be_forced_into_spins(tmp_path, run, options):
    for T in (1, 9):
        np.save(tmp_path / f"T{T}.npy", 1 + (3 * turns(T, 8, 8)).astype(int))
    with pytest.raises(PhaselabError, match="Leave data"):
        run("experiment=analyze", f"data.path={tmp_path}", *options)


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["données/T=1 run", "~/my runs", "2024", "a,b", "l'été (2)"])
def test_paths_are_typed_as_they_are(tmp_path, command, monkeypatch, name):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / name.removeprefix("~/")).mkdir(parents=True)
    for T in (1, 9):
        np.save(folder / f"T{T}.npy", ising(T, 8, 8))
    words = ["experiment=discover", f"data.path={name}", "tracker=none", "figures=false"]
    assert command(*words, "outputs=~/é x")[0] == 0
    assert list((tmp_path / "é x" / "runs").iterdir()) and not (tmp_path / "~").exists()


def test_inspect_prints_the_command_that_works(tmp_path, command):
    (folder := tmp_path / "my $runs").mkdir()
    for T in (1, 9):
        np.save(folder / f"T{T}.npy", turns(T, 8, 8))
    status, refusal = command("inspect", folder)
    assert status == 1 and "data.angles=turns" in refusal
    picture = tmp_path / "one.png"
    status, shown = command("inspect", folder, "data.angles=turns", "--picture", picture)
    assert "Read 2 points (T = 1 to 9) of 30 snapshots: 8 × 8 sites; planar spins" in shown
    assert status == 0 and picture.read_bytes().startswith(b"\x89PNG")
    words = shlex.split(shown.partition("\nphaselab ")[2].splitlines()[0])
    assert "ferromagnet" in command(*words, "tracker=none", "figures=false")[1]

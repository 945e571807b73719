"""Many points in one file, the kinds of state, vacancies and repeats, read back exactly."""

import pickle
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import phaselab
from phaselab.data import limits
from phaselab.data.audit import Audit
from phaselab.physics.sites import ISING, VECTOR, random_spins

RNG = np.random.default_rng(0)
T = RNG.permutation(np.repeat([0.5, 1.1, 2.0], 12))
X = RNG.choice([-1, 1], (36, 5, 5)).astype("i1")
ROWS = X.reshape(36, -1)


def in_hdf5(path):
    with h5py.File(path / "a.h5", "w") as file:
        file["run/spins"] = X
        file["run/spins"].attrs["temperature"] = T.astype("f4")
        file["run/energy"], file.attrs["J"] = RNG.normal(size=36), 1.0


def in_groups(path):
    with h5py.File(path / "a.h5", "w") as file:
        for number, value in enumerate([2.0, 0.5, 1.1]):
            file[f"run{number}/spins"] = X[np.equal(T, value)]
            file[f"run{number}"].attrs["T"] = value
    return {"key": "run*/spins"}


def in_second_file(path):
    np.save(path / "X_train.npy", X), np.save(path / "T_train.npy", T)


def in_named_file(path):
    np.savetxt(path / "a.txt", ROWS > 0, "%d"), np.savetxt(path / "kelvin.txt", T)
    return {"parameters": {"T": "kelvin.txt"}}


def in_data_frame(path):
    frame = pd.DataFrame(ROWS)
    frame["Temperature"], frame["energy"] = T, RNG.normal(size=36)
    frame.to_csv(path / "a.csv")


def in_long_table(path):
    frame = pd.DataFrame({"T": np.repeat(T, 25), "spin": X.ravel()})
    frame["sample"], frame["y"], frame["x"] = np.indices(X.shape).reshape(3, -1)
    frame.to_csv(path / "a.csv", index=False)


def in_files_of_one(path):
    for number, (value, spins) in enumerate(zip(T, X, strict=True)):
        np.save(path / f"T={value}_config{number}.npy", spins)


def in_nested_folders(path):
    for value in set(T):
        (path / f"T{value}" / "out").mkdir(parents=True)
        np.save(path / f"T{value}" / "out" / "spins.npy", X[np.equal(T, value)])


def in_comments(path):
    blocks = (
        f"# T = {value}\n" + "\n".join(map(str, spins.ravel()))
        for value, spins in zip(T, X, strict=True)
    )
    (path / "a.dat").write_text("\n".join(blocks))


def in_one_comment_each(path):
    with (path / "a.dat").open("w") as file:
        for value in (2.0, 0.5, 1.1):
            np.savetxt(file, ROWS[np.equal(T, value)], "%d", header=f"temperature: {value}")


def beside_a_point_axis(path):
    np.save(path / "configs.npy", by_point()), np.save(path / "temps.npy", [0.5, 1.1, 2.0])
    np.save(path / "energies.npy", RNG.normal(size=36))
    return {"axes": ["point", "sample", "y", "x"]}


def as_digits(path):
    np.savetxt(path / "shots.txt", ROWS > 0, "%d", ""), np.savetxt(path / "T.txt", T)


def by_point():
    return np.array([X[np.equal(T, value)] for value in (0.5, 1.1, 2.0)])


WRITERS = [
    in_hdf5,
    in_groups,
    in_second_file,
    in_named_file,
    in_data_frame,
    in_long_table,
    in_files_of_one,
    in_nested_folders,
    in_comments,
    in_one_comment_each,
    beside_a_point_axis,
    as_digits,
    lambda path: np.savez(path / "a.npz", X=np.uint8(255) * (X > 0), T=T, y=RNG.normal(size=36)),
    lambda path: np.savez_compressed(path / "a.npz", X=X, temperatures=T, M=X.mean(axis=(1, 2))),
    lambda path: np.savez(path / "a.npz", configs=by_point(), Ts=[0.5, 1.1, 2.0]),
    lambda path: np.savez(path / "a.npz", configs=by_point().reshape(3, 12, 25), T=[0.5, 1.1, 2]),
    lambda path: savemat(path / "a.mat", {"spins": X.T, "T": T}),
    lambda path: savemat(path / "a.mat", {"spins": ROWS, "T": T[:, None]}, do_compression=True),
]


@pytest.mark.parametrize("write", WRITERS)
def test_a_sweep_is_split_wherever_its_temperatures_are(tmp_path, load, whole, monkeypatch, write):
    monkeypatch.setattr(limits, "_BATCH_SITES", 125)
    options = write(tmp_path) or {}
    points = pickle.loads(pickle.dumps(load(tmp_path, **options)))
    assert [(point.parameters, point.label) for point in points] == [
        ({"T": v}, None) for v in (0.5, 1.1, 2)
    ]
    np.testing.assert_array_equal(
        [whole(p)[..., 0, 2] for p in points], by_point().reshape(3, 12, 25)
    )


@settings(max_examples=25, derandomize=True)
@given(st.permutations(range(4)), st.sampled_from(["npz", "h5"]))
def test_a_point_axis_in_any_place(tmp_path_factory, load, whole, order, suffix):
    path = tmp_path_factory.mktemp("axes") / f"a.{suffix}"
    arrays = {"shots": by_point().transpose(order), "params": [3, 1, 2]}
    if suffix == "npz":
        np.savez(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update(arrays)
    axes = [["point", "sample", "y", "x"][axis] for axis in order]
    points = load(path, axes=axes, parameters={"delta": "params"})
    assert [point.parameters for point in points] == [{"delta": value} for value in (1, 2, 3)]
    found = [whole(point)[..., 0, 2].reshape(12, 5, 5) for point in points]
    np.testing.assert_array_equal(found, by_point()[[1, 2, 0]])


def test_labels_as_words_and_one_hot(tmp_path, load):
    frame = pd.DataFrame(ROWS).add_prefix("s")
    frame.insert(0, "phase", np.where(T < 1, "cold", "hot"))
    frame.to_csv(tmp_path / "a.csv", index=False)
    np.savez(tmp_path / "b.npz", X=X, y=np.eye(2)[(T > 1).astype(int)])
    assert [(p.label, p.samples) for p in load(tmp_path / "a.csv")] == [("cold", 12), ("hot", 24)]
    assert [(p.label, p.samples) for p in load(tmp_path / "b.npz")] == [("0", 12), ("1", 24)]


def test_a_temperature_for_every_snapshot_is_binned(tmp_path, load, whole):
    rng = np.random.default_rng(1)
    values = rng.uniform(1, 4, 400)
    # Each snapshot's first sites spell its own number.
    spins = 2 * (np.arange(400)[:, None] >> np.arange(16) & 1) - 1
    np.savez(tmp_path / "a.npz", X=spins, T=values, y=values > 2.27)
    points = load(tmp_path)
    assert len(points) == 6 and sum(point.samples for point in points) == 400
    for point in points:
        own = values[(whole(point)[:, :9, 0, 2] > 0) @ 2 ** np.arange(9)]
        assert point.parameters["T"] == pytest.approx(own.mean(), abs=0.01) and np.ptp(own) < 0.7
        assert {str(hot) for hot in own > 2.27} == {point.label}
    assert len(load(tmp_path, bins=10, ignore=["y"])) == 10


def test_states_are_counted_over_all_files(tmp_path, load, whole):
    states = np.random.default_rng(0).integers(0, 4, (20, 30))
    np.save(tmp_path / "T1.npy", states % 2), np.save(tmp_path / "T2.npy", states)
    cold, hot, control = load(tmp_path, control=20, rotate=False)
    np.testing.assert_allclose(whole(cold)[..., 0, :2] @ [1, 1j], 1j ** (states % 2), atol=1e-12)
    np.testing.assert_allclose((whole(control)[..., 0, :2] @ [1, 1j]) ** 4, 1, atol=1e-12)
    assert hot.symmetry == "Z4"


@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
def test_quaternions_give_the_bodys_axes(tmp_path, load, whole, order):
    turns = Rotation.from_quat(np.random.default_rng(0).normal(size=(12 * 7, 4)))
    stored = turns.as_quat()[:, ["xyzw".index(name) for name in order]]
    np.save(tmp_path / "T1.npy", stored.reshape(12, 7, 4))
    found = whole(load(tmp_path, control=10, quaternions=order)[0]).reshape(-1, 3, 3)
    for axis in range(3):
        np.testing.assert_allclose(found[:, axis], turns.apply(np.eye(3)[axis]), atol=1e-12)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_an_array_for_each_component(tmp_path, load, whole, suffix):
    spins = random_spins(VECTOR, (12, 25), np.random.default_rng(0))
    x, y, z = np.moveaxis(spins.reshape(12, 5, 5, 3), -1, 0)
    if suffix == "mat":
        savemat(tmp_path / "T1.mat", {"Sx": x.T, "Sy": y.T, "Sz": z.T})
    else:
        np.savez(tmp_path / "T1.npz", phi=np.arctan2(y, x), theta=np.arccos(z))
    np.testing.assert_allclose(whole(load(tmp_path, control=10)[0]), spins, atol=1e-12)


def test_pinned_sites_and_textures_are_named(tmp_path, run):
    rng, (y, x) = np.random.default_rng(0), np.indices((32, 32)) - 15.5
    spins = random_spins(VECTOR, (20, 32, 32), rng)[..., 0, :]
    vortex = 0.1 * spins + np.stack([-y, x, 0 * x], axis=-1) / np.hypot(x, y)[..., None]
    np.save(tmp_path / "T1.npy", vortex / np.linalg.norm(vortex, axis=-1, keepdims=True))
    spins[:, 0] = [0, 0, 1]
    np.save(tmp_path / "T9.npy", spins)
    cold, hot = (p.warnings for p in run("experiment=discover", f"data.path={tmp_path}").points)
    assert "another texture" in cold[0] and "32 sites have the same spin" in hot[0]


def test_components_first_as_in_machine_learning(tmp_path, load, whole):
    spins = random_spins(VECTOR, (12, 30), np.random.default_rng(0))
    np.save(tmp_path / "T1.npy", spins.reshape(12, 5, 6, 3).transpose(0, 3, 1, 2))
    point = load(tmp_path, control=10)[0]
    assert point.shape == (6, 5)
    np.testing.assert_allclose(whole(point), spins)


@pytest.mark.parametrize("count", [3, 4, 5])
def test_random_clock_angles_have_no_order(count):
    rng = np.random.default_rng(count)
    angles = 2 * np.pi * rng.integers(count, size=(2, 40, 100)) / count
    result = phaselab.discover(list(angles), (10, 10), [{"T": 5}, {"T": 9}])
    assert [phase.kind for phase in result.phases] == ["disordered"]


MASKS = {
    "small disk": lambda x, y: (x - 8) ** 2 + (y - 13) ** 2 < 42,
    "ring": lambda x, y: abs(np.hypot(x - 11.5, y - 11.5) - 9) < 3,
    "antidots": lambda x, y: (x % 6 > 2) | (y % 6 > 2),
    "diluted": lambda x, y: np.random.default_rng(0).random(x.shape) < 0.6,
}


@pytest.mark.sampled
@pytest.mark.parametrize("name", MASKS)
def test_a_samples_shape_is_no_order(tmp_path, follow, phases, name):
    rng, (y, x) = np.random.default_rng(0), np.indices((24, 24))
    (folder := tmp_path / "in").mkdir()
    for value, pattern in enumerate([1 + 0 * x, (-1) ** (x + y), 0 * x], 1):
        axes = random_spins(VECTOR, (32, 1), rng)
        spins = rng.normal(size=(32, 24, 24, 3)) + 4 * axes * pattern[..., None]
        spins *= (MASKS[name](x, y) / np.linalg.norm(spins, axis=-1))[..., None]
        np.save(folder / f"T{value}.npy", 1.1e6 * spins)
    result = follow(folder)[0]
    assert phases(result) == {"ferromagnet": [1], "Néel": [2], "paramagnet": [3]}
    moments = [phase.order_parameters[0].moment for phase in result.phases[1:]]
    assert moments == pytest.approx([0.94, 0.94], abs=0.02)


def test_repeated_snapshots_count_once(tmp_path, save, run):
    spins = save("T1/a.npy", samples=20)
    np.save(tmp_path / "T1" / "b.npy", spins[::-1].astype("f4"))
    save("T2.npy", samples=20)
    result = run("experiment=discover", f"data.path={tmp_path}")
    assert [point.samples for point in result.points] == [20, 20]
    assert "20 of its 40 snapshots repeat" in " ".join(result.warnings)


def test_cold_ising_spins_may_repeat_but_not_as_a_run(tmp_path, save, load):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "T1.npy", np.where(rng.random((200, 64)) < 0.005, -1, 1))
    spins = save("T9/a.npy", ISING, 30, 64)
    np.save(tmp_path / "T9" / "b.npy", spins[10:, :, 0, 2])
    assert [len(Audit.of(point).originals()) for point in load(tmp_path)] == [200, 30]


def test_the_warning_on_a_slow_start_gives_what_to_discard(tmp_path, save, load, whole):
    def settle(spins):
        spins[15:] += 6 * np.eye(3)[2]
        return spins / np.linalg.norm(spins, axis=-1, keepdims=True)

    spins = save("T1.npy", samples=100, sites=64, change=settle)
    assert "data.discard=0.2" in Audit.of(load(tmp_path, control=10)[0]).drift()
    for discard in (0.2, 20):
        point = load(tmp_path, control=10, discard=discard)[0]
        np.testing.assert_allclose(whole(point), spins[20:])
        assert not Audit.of(point).warnings()


def test_memory_does_not_grow_with_the_snapshots(tmp_path, load, monkeypatch):
    monkeypatch.setattr(limits, "_BATCH_SITES", 2**13)
    peaks = []
    for count in (200, 2000):
        rng = np.random.default_rng(0)
        spins = rng.choice([-1.0, 1.0], (count, 32, 32))
        np.savez_compressed(tmp_path / "a.npz", X=spins, T=np.arange(count) % 4)
        tracemalloc.start()
        assert sum(len(batch) for point in load(tmp_path) for batch in point.batches()) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_names_and_manifests(tmp_path, save, load, caplog):
    save("T1_bin4.npy"), save("T2_hdf5.npy")
    assert [(p.parameters, p.label) for p in load(tmp_path)] == [({"T": 1}, None), ({"T": 2}, None)]
    (tmp_path / "list.csv").write_text("file,T,label\nT1_bin4.npy,1,a\nT2_hdf5.npy,,b\n")
    load(tmp_path / "list.csv")
    assert "line 3 leaves T empty" in caplog.text


def test_a_named_reader_holds_in_subfolders(tmp_path, save, load):
    for name in ("T1/a", "T2/a"):
        save(f"{name}.npy")
        (tmp_path / f"{name}.npy").rename(tmp_path / f"{name}.conf")
    assert [point.parameters for point in load(tmp_path, reader="npy")] == [{"T": 1}, {"T": 2}]

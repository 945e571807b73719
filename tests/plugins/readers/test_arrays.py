import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phaselab.data import limits
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, PLANAR, TRIAD, VECTOR
from phaselab.testing.readers import check_reader
from phaselab_plugins.readers.hdf5 import Hdf5Reader
from phaselab_plugins.readers.npy import NpyReader
from phaselab_plugins.readers.npz import NpzReader

READERS = {"npy": NpyReader(), "npz": NpzReader(), "h5": Hdf5Reader()}


def store(path, **arrays):
    if path.suffix == ".npy":
        np.save(path, *arrays.values())
    elif path.suffix == ".npz":
        np.savez_compressed(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update(arrays)
    return path


@pytest.mark.parametrize("suffix", READERS)
def test_conformance(tmp_path, draw, suffix):
    path = store(tmp_path / f"T1.{suffix}", spins=draw(7, 20)[:, :, 0])
    check_reader(READERS[suffix], path, expected=draw(7, 20))


@pytest.mark.parametrize(
    ("site", "stored", "options", "shape", "basis"),
    [
        (VECTOR, (4, 60, 3), {}, None, 1),
        (VECTOR, (4, 10, 6, 3), {}, (6, 10), 1),
        (VECTOR, (4, 5, 6, 2, 3), {"basis": 2}, (6, 5), 2),
        (VECTOR, (4, 5, 4, 3, 3), {"basis": 3}, (4, 5), 3),
        (VECTOR, (4, 5, 6, 2, 3), {"basis": 1}, (2, 6, 5), 1),
        (PLANAR, (4, 60, 2), {}, None, 1),
        (ISING, (4, 60), {}, None, 1),
        (ISING, (4, 10, 6), {}, (6, 10), 1),
        (ISING, (4, 5, 6, 2), {}, (6, 5), 2),
        (ISING, (4, 5, 4, 3), {}, (4, 5), 3),
        (ISING, (4, 15, 4), {}, None, 4),
        (ISING, (4, 5, 6, 2), {"site": "ising"}, (6, 5), 2),
        (ISING, (4, 5, 6, 2), {"basis": 2}, (6, 5), 2),
        (ISING, (4, 5, 6, 2), {"basis": 1}, (2, 6, 5), 1),
        (ISING, (4, 10, 2, 3), {"basis": 1}, (3, 2, 10), 1),
        (TRIAD, (4, 60, 3, 3), {}, None, 1),
        (TRIAD, (4, 60, 9), {}, None, 1),
    ],
)
def test_natural_shapes(tmp_path, read, draw, site, stored, options, shape, basis):
    spins = draw(4, 60, site=site)
    values = {1: spins[..., 2].astype("i1"), 2: spins[..., :2], 3: spins}[site.components]
    path = store(tmp_path / "T1.npy", spins=values.reshape(stored))
    series, found = read(NpyReader(), path, **options)
    assert (series.site, series.shape, series.basis) == (site, shape, basis)
    np.testing.assert_array_equal(found, spins)


@pytest.mark.parametrize(
    ("rows", "options", "site", "basis"),
    [
        ([[1.0, 1], [1, -1], [-1, 0]], {}, ISING, 2),
        ([[1, 1]], {}, ISING, 2),
        ([[0.5, -0.5, 0.5], [-0.5, -0.5, 0.5]], {}, ISING, 3),
        ([[True, True], [False, True], [False, False]], {}, ISING, 2),
        ([[1, 0], [0, -1], [0, 0]], {}, PLANAR, 1),
        ([[0, 0, 1], [0, 0, -1]], {}, VECTOR, 1),
        ([[0.707, 0.707], [0.707, -0.707]], {}, PLANAR, 1),
        ([[1, 1], [1, -1]], {"site": "planar", "normalise": True}, PLANAR, 1),
    ],
)
def test_numbers_of_one_size_are_sites_unless_they_form_spins(tmp_path, rows, options, site, basis):
    path = store(tmp_path / "T1.npy", spins=np.random.default_rng(0).choice(rows, (12, 6, 6)))
    (series,) = NpyReader().read(path, DataSettings(**options))
    assert (series.site, series.shape, series.basis) == (site, (6, 6), basis)


def test_angles_and_single_snapshots(tmp_path, read):
    path = store(tmp_path / "a.npy", spins=np.array([[90, 0], [0, 0], [90, -90]]))
    _, found = read(NpyReader(), path, angles="degrees", sites=3)
    np.testing.assert_allclose(found[0, :, 0], [[1, 0, 0], [0, 0, 1], [0, -1, 0]], atol=1e-15)


@settings(max_examples=60)
@given(
    order=st.permutations(range(5)),
    suffix=st.sampled_from(list(READERS)),
    layout=st.sampled_from("CF"),
    dtype=st.sampled_from(["<f8", ">f8", "<f4"]),
)
def test_any_order_of_axes_reads_back(tmp_path_factory, read, draw, order, suffix, layout, dtype):
    spins = draw(7, 40)
    values = np.asarray(spins.reshape(7, 5, 4, 2, 3).transpose(order), dtype, order=layout)
    axes = [["sample", "y", "x", "basis", "component"][axis] for axis in order]
    path = store(tmp_path_factory.mktemp("arrays") / f"T1.{suffix}", spins=values)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "_BATCH_SITES", 120)
        series, found = read(READERS[suffix], path, axes=axes)
        assert [len(batch) for batch in series.batches()] == [3, 3, 1]
    assert (series.shape, series.basis) == ((4, 5), 2)
    np.testing.assert_allclose(found, spins, atol=1e-7)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones((50, 3)), {}, "data.axes=.site,component.' or 'data.axes=.sample,site"),
        (np.full((6, 6, 6, 3), 3**-0.5), {}, "data.axes=.sample,y,x,component.*z,y,x,component"),
        (np.full((9, 6, 6, 2, 3), 3**-0.5), {}, "data.axes=.sample,y,x,basis,component"),
        (np.full((9, 3, 50), 0.5), {}, "read with data.axes=.sample,y,x.*length 0.5"),
        (np.ones((9, 5, 3)), {"axes": ["sample", "site"]}, "has the shape"),
        (np.ones((9, 5, 5)), {"axes": ["sample", "site", "component"]}, "5 numbers a site"),
        (np.ones((9, 5, 2)), {"site": "vector"}, "does not fit data.site=vector"),
        (np.ones((9, 5), complex), {}, "complex128"),
        (np.ones((0, 5, 3)), {}, "holds no spins"),
        (np.array([{}, {}]), {}, "never loads pickles"),
    ],
)
def test_unclear_arrays_are_refused_with_the_fix(tmp_path, read, values, options, message):
    with pytest.raises(PhaselabError, match=f"T1.npy.*{message}"):
        read(NpyReader(), store(tmp_path / "T1.npy", spins=values), **options)


def test_arrays_saved_one_after_another_are_not_dropped(tmp_path, read, draw):
    with (tmp_path / "T1.npy").open("wb") as file:
        np.save(file, draw(4, 5))
        np.save(file, draw(4, 5))
    with pytest.raises(PhaselabError, match="bytes after its array"):
        read(NpyReader(), tmp_path / "T1.npy")


@pytest.mark.parametrize("suffix", ["npz", "h5"])
def test_choosing_among_arrays(tmp_path, read, draw, suffix, caplog):
    reader, path = READERS[suffix], tmp_path / f"run.{suffix}"
    store(path, spins=draw(4, 5), energy=np.ones(4))
    np.testing.assert_array_equal(read(reader, path)[1], draw(4, 5))
    assert "reading spins, and not energy" in caplog.text
    store(path, **{"T10/spins": draw(4, 5), "T2/spins": draw(4, 5, seed=1)})
    with pytest.raises(PhaselabError, match=r"T2/spins.*T10/spins.*data.key"):
        read(reader, path)
    with pytest.raises(PhaselabError, match="no array 'T2'"):
        read(reader, path, key="T2")
    np.testing.assert_array_equal(read(reader, path, key="/T2/spins")[1], draw(4, 5, seed=1))
    found = reader.read(path, DataSettings(key="T*/spins"))
    assert [(one.parameters, one.label) for one in found] == [({"T": 2}, None), ({"T": 10}, None)]


@pytest.mark.parametrize("key", ["link", "soft", "group/spins", "raw", "virtual"])
def test_hdf5_never_leaves_its_file(tmp_path, read, draw, key):
    other = store(tmp_path / "other.h5", spins=draw(4, 5))
    draw(4, 5).tofile(tmp_path / "raw.bin")
    with h5py.File(tmp_path / "T1.h5", "w") as file:
        file["link"] = h5py.ExternalLink(other, "spins")
        file["group"] = h5py.ExternalLink(other, "/")
        file["soft"] = h5py.SoftLink("/link")
        file.create_dataset("raw", (4, 5, 3), "f8", external=[(tmp_path / "raw.bin", 0, 480)])
        layout = h5py.VirtualLayout((4, 5, 1, 3), "f8")
        layout[:] = h5py.VirtualSource(other, "spins", (4, 5, 1, 3))
        file.create_virtual_dataset("virtual", layout)
    with pytest.raises(PhaselabError, match="does not follow"):
        read(Hdf5Reader(), tmp_path / "T1.h5", key=key)


def test_a_huge_declared_size_is_refused_before_allocating(tmp_path):
    with h5py.File(tmp_path / "T1.h5", "w") as file:
        file.create_dataset("spins", (10, 2**40, 3), "f8", chunks=(1, 64, 3))
    with pytest.raises(PhaselabError, match="sites in a snapshot is past the limit"):
        Hdf5Reader().read(tmp_path / "T1.h5", DataSettings())

import pickle
from math import inf

import numpy as np
import pytest

from phaselab.data import limits
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, PLANAR, RIGHT_HANDED_TRIAD, TRIAD, VECTOR


def test_a_folder_is_ordered_by_value_and_reports_what_it_leaves(tmp_path, save, load, caplog):
    for name in ("T10", "Tinf", "T2", "T0.5", "random"):
        save(f"{name}.npy")
    (tmp_path / "plot.png").touch()
    (tmp_path / "README.txt").write_text("About these files.")
    found = [(series.parameters.get("T"), series.label) for series in load(tmp_path)]
    assert found == [(0.5, None), (2, None), (10, None), (inf, None), (None, "random")]
    assert "not reading plot.png, README.txt" in caplog.text


def test_files_of_one_point_are_joined_in_order(tmp_path, save, load, whole, monkeypatch):
    monkeypatch.setattr(limits, "_BATCH_SITES", 40)
    parts = [save(f"T1_seed{seed}.npy", samples=7) for seed in (1, 2, 10)]
    inner = [save(f"T2.out/m{step}.npy", samples=6) for step in (9, 10)]
    cold, hot = pickle.loads(pickle.dumps(load(tmp_path, ignore=["seed"])))
    assert (cold.parameters, hot.parameters) == ({"T": 1}, {"T": 2})
    assert [len(batch) for batch in cold.batches()] == [5, 5, 5, 5, 1]
    np.testing.assert_array_equal(whole(cold), np.concatenate(parts))
    np.testing.assert_array_equal(whole(hot), np.concatenate(inner))


def test_a_manifest_merges_with_other_sources(tmp_path, save, load, whole):
    second, first = save("raw/a.npy"), save("raw/b.npy")
    globbed = [save("raw/c1.npy"), save("raw/c2.npy")]
    save("T3.npy")
    (tmp_path / "list.csv").write_text(
        "file,T,label\nraw\\b.npy,1,cold\nraw/c*.npy,2,warm\nraw/a.npy,1,cold\n"
    )
    cold, warm, hot = load([tmp_path / "T3.npy", tmp_path / "list.csv"])
    assert [(s.parameters["T"], s.label) for s in (cold, warm, hot)] == [
        (1, "cold"),
        (2, "warm"),
        (3, None),
    ]
    np.testing.assert_array_equal(whole(cold), np.concatenate([first, second]))
    np.testing.assert_array_equal(whole(warm), np.concatenate(globbed))


def test_a_subfolder_of_several_points_is_not_mixed(tmp_path, save, load, caplog):
    save("first/T1.npy"), save("first/T2.npy"), save("second/T1.npy")
    with pytest.raises(PhaselabError, match="first differ in T"):
        load(tmp_path)
    assert [series.samples for series in load([tmp_path / "first", tmp_path / "second"])] == [
        24,
        12,
    ]
    assert "same point are joined" in caplog.text


def test_a_named_reader_takes_unknown_suffixes(tmp_path, save, load):
    for name in ("T1", "T2"):
        save(f"{name}.npy")
        (tmp_path / f"{name}.npy").rename(tmp_path / f"{name}.conf")
    with pytest.raises(PhaselabError, match=r"no file that a reader takes.*T1.conf"):
        load(tmp_path)
    assert [series.parameters for series in load(tmp_path, reader="npy")] == [{"T": 1}, {"T": 2}]


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("file,T\na.npy,1", "a.npy.*single point, T=1.*data.control"),
        ("file,T,label\na.npy,1,x\nb.npy,2,x", "single label, x"),
        ("file,T\nfew.npy,2", "few.npy: T=2 has 3 snapshot"),
        ("file,T\na.npy,1\nlarge.npy,2", "large.npy has 27 sites.*a.npy has 8"),
        ("file,T\na.npy,1\nplanar.npy,2", "planar.npy holds planar spins.*a.npy vector"),
        ("file,T\na.npy,1\n./a.npy,2", "line 3 gives.*a.npy a second time"),
        ("file,T\na.npy,1\ngone.npy,2", "line 3: 'gone.npy' does not exist"),
        ("file,T\nlist.csv,1", "line 2 names a manifest"),
    ],
)
def test_an_unusable_data_set_is_refused_at_once(tmp_path, save, load, manifest, message):
    save("a.npy"), save("b.npy"), save("few.npy", samples=3)
    save("large.npy", sites=27), save("planar.npy", PLANAR)
    (tmp_path / "list.csv").write_text(manifest)
    with pytest.raises(PhaselabError, match=message):
        load(tmp_path / "list.csv")


def test_wrong_paths_and_settings(tmp_path, save, load):
    save("T1.npy")
    with pytest.raises(PhaselabError, match="gone does not exist"):
        load(tmp_path / "gone")
    with pytest.raises(PhaselabError, match=r"Choose from: .*npy"):
        load(tmp_path, reader="numpy")
    with pytest.raises(PhaselabError, match=r"T1.npy has 8 sites.*make 9"):
        load(tmp_path, shape=[3, 3], axes=["sample", "site", "colour", "component"])
    with pytest.raises(PhaselabError, match=r"data.sites is 5"):
        DataSettings(sites=5, shape=[2, 2])
    (tmp_path / "list.csv").write_text("file,T\nT1.npy,1\n")
    with pytest.raises(PhaselabError, match=r"holds a manifest. Set data.path="):
        load(tmp_path)


def test_settings_complete_the_lattice(tmp_path, save, load):
    save("T1.npy")
    found = load(tmp_path, shape=[2, 2], basis=2, control=10)
    assert {(series.shape, series.basis) for series in found} == {((2, 2), 2)}


def spoil(value):
    def change(spins):
        spins[11, 5] = value
        return spins

    return change


@pytest.mark.parametrize(
    ("site", "value", "options", "message"),
    [
        (VECTOR, np.nan, {}, "NaN"),
        (VECTOR, np.inf, {"normalise": True}, "infinite"),
        (VECTOR, [0, 0, 1.01], {}, "length 1.01.*data.normalise=true"),
        (ISING, [0, 0, 3], {}, "length 3"),
        (TRIAD, [[1, 0, 0], [0, 1, 0], [0, 0, 0]], {"site": "triad"}, "length 0"),
        (TRIAD, [[1, 0, 0], [0, 1, 0], [0.6, 0, 0.8]], {"site": "triad"}, "not orthogonal"),
        (RIGHT_HANDED_TRIAD, -np.eye(3), {"site": "right_handed_triad"}, "left-handed"),
    ],
)
def test_a_bad_spin_is_named_by_file_snapshot_and_site(
    tmp_path, save, load, whole, monkeypatch, site, value, options, message
):
    monkeypatch.setattr(limits, "_BATCH_SITES", 40)
    save("T1/a.npy", site), save("T1/b.npy", site, change=spoil(value))
    series, _ = load(tmp_path, control=10, **options)
    with pytest.raises(PhaselabError, match=f"b.npy.*snapshot 11, site 5.*{message}"):
        whole(series)


def test_only_spins_of_one_length_are_scaled_unasked(tmp_path, save, load, whole):
    spins = save("T1.npy", change=lambda spins: 8e5 * spins)
    np.testing.assert_allclose(whole(load(tmp_path, control=10)[0]), spins / 8e5)
    lengths = np.arange(1, 9)[:, None, None]
    spins = save("T1.npy", change=lambda spins: lengths * spins)
    with pytest.raises(PhaselabError, match=r"data.normalise=true"):
        whole(load(tmp_path, control=10)[0])
    np.testing.assert_allclose(
        whole(load(tmp_path, control=10, normalise=True)[0]), spins / lengths
    )


@pytest.mark.parametrize("site", [ISING, PLANAR, VECTOR, TRIAD, RIGHT_HANDED_TRIAD])
def test_the_control_is_seeded_isotropic_and_like_the_data(tmp_path, save, load, whole, site):
    save("T1.npy", site)
    control, again, other = (load(tmp_path, seed, control=1000)[-1] for seed in (0, 0, 1))
    assert (control.label, control.site, control.parameters) == ("control", site, {"T": inf})
    spins = whole(control)
    assert spins.shape == (1000, 8, len(site.colours), 3)
    assert np.array_equal(spins, whole(again)) and not np.array_equal(spins, whole(other))
    flat = spins.reshape(-1, 3)
    free = np.array({1: [0, 0, 1], 2: [1, 1, 0], 3: [1, 1, 1]}[site.components])
    np.testing.assert_allclose(flat.T @ flat / len(flat), np.diag(free / free.sum()), atol=0.02)
    np.testing.assert_allclose(flat.mean(axis=0), 0, atol=0.05)


@pytest.mark.parametrize("site", [ISING, PLANAR, VECTOR, TRIAD])
def test_rotations_are_global_and_stay_in_the_spins_space(tmp_path, save, load, whole, site):
    spins = save("T1.npy", site, 2000, change=lambda spins: np.repeat(spins[:1], 2000, axis=0))
    series = load(tmp_path, rotate=True, control=10)[0]
    before, after = (x.reshape(2000, -1, 3) for x in (spins, whole(series)))
    np.testing.assert_allclose(after @ after.mT, before @ before.mT, atol=1e-12)
    np.testing.assert_allclose(after.mean(axis=0), 0, atol=0.1)
    assert np.array_equal(after.any(axis=(0, 1)), before.any(axis=(0, 1)))
    np.testing.assert_array_equal(whole(series), whole(series))


@pytest.mark.parametrize(("hand", "site"), [(1, RIGHT_HANDED_TRIAD), (-1, TRIAD)])
def test_controls_and_rotations_keep_a_fixed_handedness(tmp_path, save, load, whole, hand, site):
    save("T1.npy", RIGHT_HANDED_TRIAD, change=lambda spins: hand * spins)
    for series in load(tmp_path, rotate=True, control=10):
        assert series.site == site
        np.testing.assert_allclose(np.linalg.det(whole(series)), hand)


def test_one_left_handed_triad_makes_the_whole_set_general(tmp_path, save, load):
    save("T1.npy", RIGHT_HANDED_TRIAD), save("T2.npy", RIGHT_HANDED_TRIAD, change=spoil(-np.eye(3)))
    assert {series.site for series in load(tmp_path)} == {TRIAD}


def test_stored_features_cannot_be_rotated(shared, load):
    with pytest.raises(PhaselabError, match=r"d2h_eager.clone.h5 holds only features"):
        load(shared / "tksvm/d2h_eager.clone.h5", rotate=True)

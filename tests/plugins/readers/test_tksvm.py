import h5py
import numpy as np
import pytest
from sklearn.svm import NuSVC

from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, TRIAD, VECTOR
from phaselab.tensors.monomials import features
from phaselab.testing.readers import check_reader
from phaselab_plugins.readers.tksvm import TksvmReader

SETTINGS = {
    "length": 2,
    "gauge_group": "D2h",
    "rank": 2,
    "color": "triad",
    "cluster": "single",
    "symmetrized": 1,
}
POINTS = np.tile([[0.0, 3.0], [1.0, 0.5]], (12, 1))
# Clone 10 sorts before clone 2 as text, and clone 0 holds nothing.
CLONES = {2: slice(0, 10), 10: slice(10, 24)}


def checkpoint(path, spins=None, values=None, **settings):
    with h5py.File(path, "w") as file:
        file.update({f"parameters/{name}": value for name, value in (SETTINGS | settings).items()})
        file.create_group("simulation/clones/0/training/config_buffer")
        file.create_group("simulation/clones/1")
        for clone, rows in CLONES.items():
            group = file.create_group(f"simulation/clones/{clone}/training")
            if spins is not None:
                group["config_buffer"] = np.hstack([POINTS, spins.reshape(24, -1)])[rows]
            if values is not None:
                group["problem/labels"], group["problem/orig_data"] = POINTS[rows], values[rows]
    return path


def load(*paths):
    return open_dataset(DataSettings([str(path) for path in paths]), {"tksvm": TksvmReader()})


def test_spins_are_gathered_by_point_across_clones(tmp_path, draw):
    spins = draw(24, 8, site=TRIAD)
    path = checkpoint(tmp_path / "run.clone.h5", spins, color="mono", cluster="bipartite")
    check_reader(TksvmReader(), path, expected=np.concatenate([spins[::2], spins[1::2]]))
    assert [(series.parameters, series.shape) for series in load(path)] == [
        ({"J1": 0, "J3": 3}, (2, 2, 2)),
        ({"J1": 1, "J3": 0.5}, (2, 2, 2)),
    ]


@pytest.mark.parametrize(
    ("settings", "width", "site"),
    [
        ({}, 45, TRIAD),
        ({"O3": 0, "rank": 3}, 165, RIGHT_HANDED_TRIAD),
        ({"color": "mono"}, 6, VECTOR),
    ],
)
def test_features_are_gathered_by_point_across_clones(tmp_path, settings, width, site):
    values = np.random.default_rng(0).random((24, width))
    path = checkpoint(tmp_path / "run.clone.h5", values=values, **settings)
    check_reader(TksvmReader(), path)
    _, second = load(path)
    assert (second.site, second.features.colours) == (site, site.colours)
    np.testing.assert_array_equal(second.features.values, values[1::2])


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({}, "no samples in any clone"),
        ({"values": np.ones((24, 171)), "cluster": "bipartite"}, "cluster=bipartite"),
        ({"values": np.ones((24, 81)), "symmetrized": 0}, "symmetrized=0"),
        ({"values": np.ones((24, 44))}, "a row should be 45 numbers"),
        ({"values": np.full((24, 45), np.nan)}, "row 0 of /simulation/clones/2.*NaN"),
        ({"spins": np.ones((24, 8, 3))}, "a row should be 74 numbers"),
        ({"spins": np.ones((24, 8, 9))}, "row 0 of /simulation/clones/2.*length 1.73"),
    ],
)
def test_other_layouts_are_refused(tmp_path, contents, message):
    with pytest.raises(PhaselabError, match=f"run.clone.h5.*{message}"):
        load(checkpoint(tmp_path / "run.clone.h5", **contents))


def test_runs_merge_only_if_they_are_of_one_model(tmp_path, draw):
    first, same, other = (
        checkpoint(tmp_path / f"{seed}.clone.h5", draw(24, 8, site=TRIAD), gauge_group=group)
        for seed, group in enumerate(["D2h", "D2h", "D3h"])
    )
    assert [series.samples for series in load(first, same)] == [24, 24]
    with pytest.raises(PhaselabError, match=r"differ in gauge_group \(D2h and D3h\)"):
        load(first, other)


@pytest.mark.parametrize(("kind", "rho"), [("lazy", 1.24882), ("eager", 1.32607)])
def test_libsvm_finds_the_bias_that_the_writing_program_found(shared, kind, rho):
    _, uniaxial, _, biaxial = load(shared / f"tksvm/d2h_{kind}.clone.h5")
    rows = [
        series.features.values
        if series.features
        else features(np.concatenate(list(series.batches())), 2)
        for series in (uniaxial, biaxial)
    ]
    svm = NuSVC(nu=0.5, kernel="poly", degree=2, gamma=1)
    svm.fit(np.concatenate(rows), np.repeat([0, 1], len(rows[0])))
    assert abs(svm.intercept_[0]) == pytest.approx(rho, abs=1e-3)

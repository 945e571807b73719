import json
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from phaselab.data.export import export_npz
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.physics.sites import SITE_TYPES, VECTOR, random_spins


def points(site):
    def point(seed, parameters, label):
        spins = random_spins(site, (12, 12), np.random.default_rng(seed))
        batches = lambda: iter([spins[:5], spins[5:]])  # noqa: E731
        return Series("run", site, 12, 12, batches, None, parameters, label, (3, 2), 2)

    return [point(0, {"T": 1 / 3, "J1": -2.0}, 'D∞h, "a"'), point(1, {"T": inf, "J1": 0.0}, None)]


@pytest.mark.parametrize("site", SITE_TYPES.values(), ids=SITE_TYPES)
def test_an_export_reads_back_whole(tmp_path, load, whole, site):
    export_npz(tmp_path / "samples.npz", points(site))
    for found, written in zip(load(tmp_path / "samples.npz"), points(site), strict=True):
        for name in ("site", "sites", "samples", "parameters", "label", "shape", "basis"):
            assert getattr(found, name) == getattr(written, name)
        np.testing.assert_array_equal(whole(found), whole(written))


def test_numpy_alone_reads_an_export(tmp_path, whole):
    export_npz(tmp_path / "samples.npz", points(VECTOR))
    with np.load(tmp_path / "samples.npz") as archive:
        index = json.loads(str(archive["phaselab"]), parse_constant=pytest.fail)
        np.testing.assert_array_equal(archive["spins_1"], whole(points(VECTOR)[1]))
    assert (index["format"], index["points"][1]["parameters"]["T"]) == (1, "inf")


def test_a_failed_export_leaves_the_old_file(tmp_path):
    path = tmp_path / "samples.npz"
    path.write_text("old")
    with pytest.raises(PhaselabError, match="12 snapshots, not 13"):
        export_npz(path, [replace(points(VECTOR)[0], samples=13)])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("index", "message"), [('{"format": 2}', "format version 2"), ('{"format": 1}', "damaged")]
)
def test_a_newer_or_damaged_index_is_refused(tmp_path, load, index, message):
    np.savez(tmp_path / "samples.npz", phaselab=index)
    with pytest.raises(PhaselabError, match=message):
        load(tmp_path / "samples.npz")

from dataclasses import dataclass, replace

import numpy as np
import pytest

from phaselab.physics.sites import VECTOR, random_spins
from phaselab.testing.readers import check_reader
from phaselab_plugins.readers.npy import NpyReader

SPINS = random_spins(VECTOR, (6, 5), np.random.default_rng(0))


@dataclass(frozen=True)
class Faulty(NpyReader):
    fault: str

    def accepts(self, path):
        return self.fault == "greedy" or super().accepts(path)

    def read(self, path, settings):
        if self.fault == "raw error":
            np.load(path)
        (series,) = super().read(path, settings)
        changes = {
            "count": {"samples": 7},
            "lattice": {"shape": (2, 2)},
            "closure": {"batches": lambda: series.batches()},
        }
        return [replace(series, **changes.get(self.fault, {}))]


@pytest.mark.parametrize(
    ("fault", "expected", "message"),
    [
        ("greedy", None, "leave other files"),
        ("raw error", None, "must raise PhaselabError"),
        ("count", None, "had 7 snapshots"),
        ("lattice", None, "multiply"),
        ("closure", None, "pickling"),
        ("none", -SPINS, "differ"),
    ],
)
def test_a_faulty_reader_fails(tmp_path, fault, expected, message):
    np.save(tmp_path / "T1.npy", SPINS)
    with pytest.raises(AssertionError, match=message):
        check_reader(Faulty(fault), tmp_path / "T1.npy", expected=expected)

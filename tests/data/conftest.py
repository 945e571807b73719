import numpy as np
import pytest

from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.physics.sites import VECTOR, random_spins
from phaselab_plugins.readers.npy import NpyReader
from phaselab_plugins.readers.npz import NpzReader
from phaselab_plugins.readers.text import TextReader
from phaselab_plugins.readers.tksvm import TksvmReader


@pytest.fixture(scope="session")
def load():
    readers = {"npy": NpyReader(), "npz": NpzReader(), "text": TextReader(), "tksvm": TksvmReader()}

    def load(path, seed=0, **options):
        path = [str(one) for one in path] if isinstance(path, list) else str(path)
        return open_dataset(DataSettings(path, **options), readers, seed)

    return load


@pytest.fixture(scope="session")
def whole():
    return lambda series: np.concatenate(list(series.batches()))


@pytest.fixture
def save(tmp_path):
    """Write random spins to a .npy file under tmp_path, and return them."""
    rng = np.random.default_rng(0)

    def save(name, site=VECTOR, samples=12, sites=8, change=lambda spins: spins):
        spins = change(random_spins(site, (samples, sites), rng))
        stored = {1: spins[:, :, 0, 2], 2: spins[:, :, 0, :2], 3: spins}[site.components]
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / name, stored)
        return spins

    return save

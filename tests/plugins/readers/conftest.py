import numpy as np
import pytest

from phaselab.data.checks import checked_batches
from phaselab.data.series import DataSettings
from phaselab.physics.sites import VECTOR, random_spins


@pytest.fixture(scope="session")
def read():
    """Read a file of one point, and return its series and its checked spins."""

    def read(reader, path, **options):
        settings = DataSettings(**options)
        (series,) = reader.read(path, settings)
        return series, np.concatenate(list(checked_batches(series, settings)))

    return read


@pytest.fixture(scope="session")
def draw():
    def draw(*shape, site=VECTOR, seed=0):
        return random_spins(site, shape, np.random.default_rng(seed))

    return draw

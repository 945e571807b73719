import re
import shlex

import numpy as np
import pytest

from phaselab.app.config import compose
from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.sites import VECTOR, random_spins


@pytest.fixture(scope="session")
def load():
    readers = compose([]).readers()

    def load(path, seed=0, **options):
        path = [str(one) for one in path] if isinstance(path, list) else str(path)
        return open_dataset(DataSettings(path, **options), readers, seed)

    return load


@pytest.fixture(scope="session")
def load_one():
    """As `discover` opens a path, for which one point is enough."""
    readers = compose([]).readers()
    return lambda path, **options: open_dataset(
        DataSettings(str(path), **options), readers, single=True
    )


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


@pytest.fixture
def follow(run):
    """Run `discover`. If it refuses, add the first options that it prints."""

    def follow(path, *given):
        options = []
        for _ in range(3):
            try:
                return run("experiment=discover", f"data.path={path}", *given, *options), options
            except PhaselabError as error:
                option = r"(?:'\+?data\.\w+=[^']+'|data\.\w+=[\w.]*\w)"
                if not (hint := re.search(rf"{option}(?: {option})*", str(error))):
                    raise
                options += shlex.split(hint[0])
        raise AssertionError(f"The hints {options} lead nowhere.")

    return follow


@pytest.fixture(scope="session")
def phases():
    """Each phase's name without its axes, and the first parameter of its points."""

    def phases(result):
        return {
            re.sub(r"easy-\w+ | along \w", "", phase.name): [
                next(iter(point.parameters.values())) for point in result.points if point.phase == k
            ]
            for k, phase in enumerate(result.phases)
        }

    return phases

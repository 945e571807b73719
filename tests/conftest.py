from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data folder ../shared is missing")
    return folder


@pytest.fixture(autouse=True)
def own_outputs(tmp_path, monkeypatch):
    """No test writes to the checkout, or to a tracking server of the person who runs it."""
    monkeypatch.setenv("PHASELAB_OUTPUTS", str(tmp_path / "outputs"))
    for name in ("MLFLOW_TRACKING_URI", "PHASELAB_DEBUG"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def run():
    """`phaselab.run` without the parts that only cost time."""
    import phaselab

    return lambda *overrides: phaselab.run(["tracker=none", "figures=false", *overrides])


@pytest.fixture
def command(capsys):
    """The command line, in this process. Returns the status and everything printed."""
    from phaselab.app.cli import main

    def call(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return call

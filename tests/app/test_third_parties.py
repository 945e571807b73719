import shutil
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from phaselab import testing
from phaselab.registry import folders as catalog

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"


@pytest.fixture
def local_plugin(tmp_path):
    """The example as one file beside its configs."""
    folder = shutil.copytree(EXAMPLE / "phaselab_example" / "conf", tmp_path / "mine")
    shutil.copy(EXAMPLE / "phaselab_example" / "biquadratic.py", folder / "my_model.py")
    config = folder / "model" / "biquadratic.yaml"
    config.write_text(config.read_text().replace("phaselab_example.biquadratic", "my_model"))
    return folder


@pytest.mark.slow
def test_a_single_file_with_config_dir(command, local_plugin):
    assert "spin_nematic" in command("list", "--config-dir", local_plugin)[1]
    quick = ["tracker=none", "figures=false", "sampling.samples=100", "lattice.size=5"]
    status, printed = command("--config-dir", local_plugin, "experiment=spin_nematic", *quick)
    assert status == 0
    assert "Unbroken symmetry: ferromagnet: C∞v; nematic: D∞h" in printed


def test_the_example_model_conforms(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    from phaselab_example.biquadratic import Biquadratic

    testing.check_model(Biquadratic(J=0.3, K=0.8))


def test_broken_plugins_are_named_and_the_rest_work(command, monkeypatch, tmp_path):
    found = catalog.entry_points(group="phaselab.plugins")
    broken = EntryPoint("faulty", "no_such_package:config_folder", "phaselab.plugins")
    monkeypatch.setattr(catalog, "entry_points", lambda group: [broken, *found])
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "lost.yaml").write_text("_target_: nowhere.Model")
    (tmp_path / "model" / "garbled.yaml").write_text("a: [")
    catalog.installed_folders.cache_clear()
    try:
        status, printed = command("list", "--config-dir", tmp_path)
    finally:
        catalog.installed_folders.cache_clear()
    assert status == 0
    assert "Plugin 'faulty'" in printed and "heisenberg" in printed
    assert printed.count("BROKEN") == 2
    assert "nowhere.Model is broken" in command("--config-dir", tmp_path, "model=lost")[1]

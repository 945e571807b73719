"""A mistake gets one short message with the cause or the choices, before any work."""

from dataclasses import fields

import pytest
import yaml

from phaselab.app import catalog
from phaselab.app.assembly import assemble
from phaselab.app.config import compose
from phaselab.data.series import DataSettings
from phaselab.study import plan
from phaselab_plugins import config_folder


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("svm.mu=0.5", "Did you mean 'nu'? Keys in svm: kind, nu, C"),
        ("+svm.mu=0.5", "Keys in svm: kind, nu, C"),
        ("modle=gauge", "Did you mean 'model'?"),
        ("model=ising2", "Choices: "),
        ("model=heisenberg model.group=D2h", "Unknown key 'model.group'"),
        ("experiment=nothing", "d2h_map"),
        ("model.group=D2x", "D2h"),
        ("svm.kind=hinge", "'nu' or 'c'"),
        ("svm.nu=abc", "should be a valid number"),
        ("svm.nu=1.5", "between 0 and 1"),
        ("svm.nu=0.1,0.2", "Add -m"),
        ("svm=3", "svm"),
        ("seed=-1", "greater than or equal to 0"),
        ("task=lern", "'learn', 'map', 'measure' or 'scaling'"),
        ("kernel.rank=7", "1 to 6"),
        ("kernel.colours=[q]", "l, m, n"),
        ("sampling.samples=3", "at least 10"),
        ("labels.names=[a,b]", "2 names for 3 points"),
        ("labels.names=[a,a,b] svm.nu=0.8", "ν_max = 0.6667"),
        ("points.values=[{K:1},{K:2},{K:3}]", "no parameter 'K'"),
        ("experiment=measure", "points.values has no value"),
        ("experiment=analyze", "data.path"),
        ("experiment=analyze data.path=missing.npy", "missing.npy"),
        ("data.path=x.npy", "experiment=analyze"),
        ("experiment=ising kernel=isotropic", "not O(3)-symmetric"),
        ("experiment=antiferromagnet lattice.size=5", "does not tile"),
        ("experiment=d2h_map points.axes={T:[1,2,3]}", "'~points.axes'"),
        ("experiment=d2h_map map.radius=0.01", "no other within reach"),
        ("task=measure trained=nowhere", "result.json"),
        ("kernel.rank=6 sampling.samples=100000000", "GB of memory"),
        ("kernel.rank=6 cluster.kind=supercell", "GB of memory"),
        ("lattice.size=5000", "GB of memory"),
        ("memory_gb=0.0001", "GB of memory"),
        ("experiment=discover", "choose a model"),
        ("experiment=discover model=ising", "points.axes has no value"),
        ("experiment=gallery_d4h kernel.colours=[n]", "every colour"),
        (
            "experiment=gallery_helimagnet model.terms=[{kind:exchange,shel:2}]",
            "Unknown key 'shel'",
        ),
        ("experiment=gallery_helimagnet model.terms=[{kind:exchang}]", "'exchange', 'kitaev'"),
        (
            "experiment=gallery_helimagnet model.terms=[{kind:dm,strength:kappa*D}]",
            "D has no value",
        ),
        ("experiment=gallery_j1_j2 lattice=unit_cell", "lattice.vectors"),
        ("cluster.overlap=true", "cluster.kind=supercell"),
        ("experiment=gallery_chain cluster.kind=plaquette", "needs a lattice that has them"),
        ("lst", "not a command"),
        ("a=[", "Cannot read the argument"),
        ("--config-dir nowhere", "does not exist"),
        ("compare nothing tracker=none", "neither a folder"),
        ("cache prune", "--older-than"),
        ("-m svm.mu=0.1,0.2", "Did you mean 'nu'?"),
    ],
)
def test_message(command, tmp_path, words, expected):
    status, printed = command(*words.split())
    assert status == 1
    assert expected in printed
    assert "Traceback" not in printed and "PHASELAB_DEBUG" not in printed
    assert len(printed) < 900
    assert not (tmp_path / "outputs" / "cache").exists()


BLANK = {"scaling", "analyze", "discover", "learn", "map", "material", "measure"}
EXPERIMENTS = {option.name for option in catalog.options([config_folder()], "experiment")} - BLANK


@pytest.mark.sampled
@pytest.mark.parametrize("name", sorted(EXPERIMENTS))
def test_every_experiment_passes_its_checks(name):
    assert len(plan(assemble(compose([f"experiment={name}"]))).points) >= 2


def test_switching_a_plugin_drops_the_experiments_settings_for_the_old_one():
    study = assemble(
        compose(["experiment=scheme_d", "model=lebwohl_lasher", "kernel.colours=null"])
    )
    assert type(study.simulation.model).__name__ == "LebwohlLasher"


def test_every_data_option_can_be_set_from_the_command_line():
    listed = yaml.safe_load((config_folder() / "data.yaml").read_text())["data"]
    assert set(listed) == {field.name for field in fields(DataSettings)}


def test_a_default_bond_of_a_cell_can_be_changed_by_its_number():
    lattice = compose(["experiment=learn", "lattice=unit_cell", "lattice.bonds.0.kind=z"]).plugin(
        "lattice"
    )
    assert [bond.kind for bond in lattice.bonds] == ["z", "y"]

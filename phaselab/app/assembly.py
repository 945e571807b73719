"""Turn a config into a study."""

from pathlib import Path

from pydantic import NonNegativeInt, PositiveFloat

from phaselab.app.config import JobConfig
from phaselab.app.schema import build, build_plugin, checked
from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM
from phaselab.learning.training import Learner
from phaselab.learning.verdicts import Criteria
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Cluster
from phaselab.results import Task
from phaselab.simulation.schedule import Schedule
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.storage.runs import load
from phaselab.study import Probe, Study


def assemble(config: JobConfig) -> Study:
    """Build and check every plugin and section, then open the data."""
    seed = config.value(NonNegativeInt, "seed")
    data: DataSettings = config.section(DataSettings, "data")
    simulated = config.values.get("model") is not None
    if simulated and data.path is not None:
        raise PhaselabError(
            "This experiment simulates a model. For data.path use experiment=analyze, with "
            "task=map or task=measure if you want those."
        )
    simulation = _simulation(config) if simulated else None
    trained = config.value(str | None, "trained")
    if trained and Path(trained).resolve() == config.folder.resolve():
        raise PhaselabError("This run would overwrite the trained one. Change hydra.run.dir.")
    task = config.value(Task, "task")
    return Study(
        task=task,
        seed=seed,
        simulation=simulation,
        points=config.plugin("points") if simulated else None,
        labels=config.plugin("labels"),
        cluster=config.section(Cluster, "cluster"),
        method=assemble_method(config),
        map=config.section(MapSettings, "map"),
        probe=config.section(Probe, "probe"),
        memory_gb=config.value(PositiveFloat | None, "memory_gb"),
        trained=load(trained) if trained else None,
        data=tuple(open_dataset(data, config.readers(), seed, task != "measure"))
        if data.path
        else (),
    )


def assemble_method(config: JobConfig) -> Method:
    interpreters = config.values.get("interpreter") or {}
    return Method(
        Learner(config.plugin("kernel"), config.plugin("backend"), config.section(SVM, "svm")),
        config.section(Criteria, "verdict"),
        tuple(build_plugin(node, f"interpreter.{name}") for name, node in interpreters.items()),
    )


def _simulation(config: JobConfig) -> Simulation:
    sampling = config.values.get("sampling")
    schedule = build(Schedule, sampling, "sampling", ignore={"keep_spins"})
    keep_spins = checked(config.values["sampling"].get("keep_spins"), bool, "sampling.keep_spins")
    model, lattice, sampler = map(config.plugin, ("model", "lattice", "sampler"))
    return Simulation(model, lattice, sampler, schedule, keep_spins)

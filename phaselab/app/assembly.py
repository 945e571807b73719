"""Turn a config into a study."""

from dataclasses import replace
from pathlib import Path

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from phaselab.app.catalog import PluginFolders
from phaselab.app.config import JobConfig
from phaselab.criticality.settings import ScalingSettings
from phaselab.data.dataset import open_dataset, open_sizes
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.interpretation.names import Names
from phaselab.learning.backend import SVM
from phaselab.learning.training import Learner
from phaselab.learning.verdicts import Criteria
from phaselab.materials.model import Material, MaterialSettings, Size
from phaselab.phases.settings import MapSettings
from phaselab.physics.clusters import Cluster
from phaselab.records import Task
from phaselab.registry.folders import material_path, name_tables
from phaselab.registry.schema import build, build_plugin, checked
from phaselab.simulation.schedule import Schedule
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.storage.runs import load
from phaselab.study import Probe, Study


def assemble(config: JobConfig) -> Study:
    """Build and check every plugin and section, then open the data."""
    seed = config.value(NonNegativeInt, "seed")
    data: DataSettings = config.section(DataSettings, "data")
    material = read_material(config)
    simulated = bool(material) or config.values.get("model") is not None
    if simulated and data.path is not None:
        raise PhaselabError(
            "This run simulates a model. For data.path use experiment=discover or "
            "experiment=analyze, and choose no model."
        )
    simulation = _simulation(config, material) if simulated else None
    trained = config.value(str | None, "trained")
    if trained and Path(trained).resolve() == config.folder.resolve():
        raise PhaselabError("This run would overwrite the trained one. Change hydra.run.dir.")
    task = config.value(Task, "task")
    cluster = config.section(Cluster, "cluster")
    training, single = task != "measure", task == "map" and cluster.is_searched
    scaled = task == "scaling" and bool(data.path)
    if scaled and data.control:
        raise PhaselabError("A control group has no place on a line. Set data.control=0.")
    # A material's couplings suggest the temperatures.
    has_points = simulated and not (
        material and task == "scaling" and not config.values.get("points")
    )
    return Study(
        task=task,
        seed=seed,
        simulation=simulation,
        points=config.plugin("points") if has_points else None,
        labels=config.plugin("labels"),
        cluster=cluster,
        method=assemble_method(config),
        map=config.section(MapSettings, "map"),
        probe=config.section(Probe, "probe"),
        memory_gb=config.value(PositiveFloat | None, "memory_gb"),
        trained=load(trained) if trained else None,
        data=tuple(open_dataset(data, config.readers(), seed, training, single))
        if data.path and not scaled
        else (),
        sized_data=tuple(map(tuple, open_sizes(data, config.readers(), seed))) if scaled else (),
        scaling=config.section(ScalingSettings, "scaling"),
        symmetry=data.symmetry,
        geometry=config.plugin("lattice") if data.path and _names_a_lattice(config) else None,
    )


def read_material(config: JobConfig) -> Material | None:
    settings: MaterialSettings = config.section(MaterialSettings, "material")
    if settings.path is None:
        if settings != MaterialSettings() or config.choices.get("experiment") == "material":
            raise PhaselabError("Name the file of couplings, with material.path=<file or folder>.")
        return None
    for key in _typed_keys(config):
        if key.partition(".")[0] in ("model", "lattice") and key != "lattice.size":
            raise PhaselabError(f"A material is its own model and lattice. Leave out {key}.")
    # The blank experiments leave the root config's model, which awaits the user's choice.
    is_blank = config.choices.get("experiment") in ("learn", "map", "measure")
    if config.values.get("model") is not None and not is_blank:
        raise PhaselabError(
            "This experiment has its own model. For material.path use experiment=material, "
            "discover or scaling."
        )
    settings = replace(settings, path=material_path(settings.path))
    return settings.read(config.readers("material_reader"))


def _typed_keys(config: JobConfig) -> list[str]:
    return [override.lstrip("+").partition("=")[0] for override in config.overrides]


def _names_a_lattice(config: JobConfig) -> bool:
    """Whether the lattice is the user's choice, and not the default that awaits a model."""
    typed = {key.partition(".")[0] for key in _typed_keys(config)}
    chosen = config.choices.get("lattice")
    return config.values.get("lattice") is not None and (chosen != "cubic" or "lattice" in typed)


def assemble_method(config: JobConfig) -> Method:
    interpreters = config.values.get("interpreter") or {}
    return Method(
        Learner(config.plugin("kernel"), config.plugin("backend"), config.section(SVM, "svm")),
        config.section(Criteria, "verdict"),
        tuple(build_plugin(node, f"interpreter.{name}") for name, node in interpreters.items()),
        names=Names.of_tables(name_tables(PluginFolders.local)),
    )


def _simulation(config: JobConfig, material: Material | None) -> Simulation:
    sampling = config.values.get("sampling")
    schedule = build(Schedule, sampling, "sampling", ignore={"keep_spins", "spin_budget_gb"})
    keep_spins = checked(config.values["sampling"].get("keep_spins"), bool, "sampling.keep_spins")
    budget = config.values["sampling"].get("spin_budget_gb", Simulation.spin_budget_gb)
    budget = checked(budget, NonNegativeFloat, "sampling.spin_budget_gb")
    if material is None:
        model, lattice = config.plugin("model"), config.plugin("lattice")
    else:
        size = config.values["lattice"]["size"] if "lattice.size" in _typed_keys(config) else "auto"
        model, lattice = material, material.lattice(checked(size, Size, "lattice.size"))
    return Simulation(model, lattice, config.plugin("sampler"), schedule, keep_spins, budget)

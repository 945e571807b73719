"""phaselab from Python. These functions build the same `Study` that the command line does."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike
from pydantic import NonNegativeInt, PositiveInt

from phaselab.arrays import Floats
from phaselab.criticality.settings import ScalingSettings
from phaselab.data.arrays import series_of_arrays
from phaselab.data.series import Series, StateKind
from phaselab.errors import PhaselabError
from phaselab.execution import Executor, Workspace
from phaselab.interpretation.names import Names
from phaselab.learning.backend import SVM, Backend
from phaselab.learning.kernel import Kernel
from phaselab.learning.labels import Labeller
from phaselab.learning.training import Learner
from phaselab.learning.verdicts import Criteria
from phaselab.materials.model import Material, MaterialSettings
from phaselab.phases.settings import MapSettings
from phaselab.physics.clusters import Cluster
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.model import Model
from phaselab.physics.points import Point, PointSet
from phaselab.pipeline import run_study, sample_study
from phaselab.registry.folders import (
    default_interpreters,
    every_plugin,
    material_path,
    name_tables,
    plugin,
)
from phaselab.registry.schema import build, checked
from phaselab.reporting.boundaries import crossings
from phaselab.results import Result, Task
from phaselab.simulation.sampler import Sampler
from phaselab.simulation.schedule import Schedule
from phaselab.stages.classifiers import Method
from phaselab.stages.collecting import Samples
from phaselab.stages.samples import Simulation
from phaselab.storage.cache import Cache
from phaselab.study import Probe, Study, plan
from phaselab.study.materials import temperatures
from phaselab.symmetry import derivation
from phaselab.symmetry.group import Symmetry
from phaselab.transitions import Suggestion

Points = Sequence[Mapping[str, float]] | PointSet
Rank = int | Sequence[int] | Literal["auto"]
Snapshots = Sequence[ArrayLike] | Mapping[str, ArrayLike] | Sequence[Samples] | Floats

log = logging.getLogger("phaselab")


class Options(TypedDict, total=False):
    """The keywords that the functions here share. A plugin is an object or a name.

    Attributes:
        seed: one seed gives one result, here and on the command line.
        sampler: by default the fastest that the model allows.
        schedule: thermalisation and spacing, which are otherwise measured.
        cache: a folder in which to keep samples and fits. By default nothing is written.
        executor: by default a thread for each core.
        kernel, backend: by default `tensorial` and `native`.
        symmetry: for snapshots, their Hamiltonian's spin group, as for `data.symmetry`.
        site: for snapshots of one number a site, what it is, as for `data.site`.
        probe: a line of fresh points on which to measure what was learned.
    """

    seed: int
    sampler: Sampler | str
    schedule: Schedule
    cache: str | Path | None
    executor: Executor | str
    kernel: Kernel | str
    backend: Backend | str
    symmetry: str | None
    site: StateKind | Literal["ising"] | None
    probe: Probe


def sample(
    model: Model,
    lattice: LatticeBuilder,
    points: Points | None = None,
    samples: int = 500,
    **options: Unpack[Options],
) -> list[Samples]:
    """Simulate a model at each point, by default its own. They are the samples that `learn` takes.

    Each result has `spins` of shape (samples, sites, colours, 3), and series of `observables`.

    Args:
        model: such as `Heisenberg(J=-1)`.
        lattice: such as `Cubic(8)`.
        points: a dict of parameters for each, or a `points` plugin.
        samples: snapshots at each point.
        **options: `seed`, `sampler`, `schedule`, `cache`, `executor`, `kernel`, `backend`,
            `symmetry`, `site` and `probe`, as in `Options`.

    >>> from phaselab_plugins import Ising, Square
    >>> (cold,) = sample(Ising(T=1.5), Square(8), samples=40)
    >>> cold.spins.shape, bool(cold.observables["magnetisation"].mean() > 0.9)
    ((40, 64, 1, 3), True)
    """
    if not isinstance(model, Model):
        raise PhaselabError(
            f"sample needs a model, such as Heisenberg(), not {type(model).__name__}."
        )
    study = _study("measure", model, lattice, [{}] if points is None else points, samples, options)
    assert study.simulation is not None
    study = replace(study, simulation=replace(study.simulation, keep_spins=True))
    checked_plan = plan(study)
    with _chosen("executor", options.get("executor", "local")).open() as pool:
        found = sample_study(study, checked_plan, Workspace(pool, _cache(options)))
    for point in found:
        for text in point.warnings:
            log.warning("%s: %s", point.name, text)
    return found


def learn(
    system: Model | Snapshots,
    lattice: LatticeBuilder | Sequence[int] | None = None,
    points: Points | None = None,
    *,
    rank: Rank = 2,
    cluster: Cluster | str = "site",
    labels: Sequence[str] | Labeller | None = None,
    nu: float = 0.5,
    samples: int = 500,
    **options: Unpack[Options],
) -> Result:
    """Train and read a classifier for each pair of labels.

    Args:
        system: a model, or snapshots: a list with an array for each point, a dict of them by label,
            or what `sample` returned. An array has the shape (samples, sites) for Ising spins,
            (samples, sites, 2 or 3) for vectors, or (samples, sites, 3, 3) for triads.
        lattice: such as `Cubic(8)`. For snapshots, the cells along each axis will do, or nothing.
        points: a dict of parameters for each, or a `points` plugin.
        rank: of the features: 1 to 6, a list, or `auto`.
        cluster: the sites that a feature spans: a `Cluster`, its kind, or `auto`.
        labels: a name for each point, or a `labels` plugin. By default each point is a label.
        nu: the SVM's regularisation, between 0 and 1.
        samples: to simulate at each point.
        **options: `seed`, `sampler`, `schedule`, `cache`, `executor`, `kernel`, `backend`,
            `symmetry`, `site` and `probe`, as in `Options`.

    >>> from phaselab_plugins import Cubic, Heisenberg
    >>> result = learn(Heisenberg(), Cubic(6), [{"T": 0.5}, {"T": 9}], rank=1, samples=100)
    >>> result.classifiers[0].verdict, result.classifiers[0].order_parameters[0].name
    ('transition', 'magnetisation')
    """
    study = _study("learn", system, lattice, points, samples, options, rank, cluster, nu)
    if labels is not None:
        is_rule = hasattr(labels, "assign")
        names: Any = labels
        study = replace(
            study, labels=names if is_rule else plugin("labels", "names", names=list(names))
        )
    return _run(study, options)


def discover(
    system: Model | Snapshots,
    lattice: LatticeBuilder | Sequence[int] | None = None,
    points: Points | None = None,
    *,
    rank: Rank = "auto",
    cluster: Cluster | str = "auto",
    nu: float = 0.1,
    samples: int = 200,
    settings: MapSettings | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the phases among the points, and say what orders in each.

    Args:
        system: a model, or snapshots as `learn` takes them.
        lattice: such as `Cubic(8)`. For snapshots, the cells along each axis will do, or nothing.
        points: a dict of parameters for each, or a `points` plugin.
        rank: of the features: 1 to 6, a list, or `auto`.
        cluster: the sites that a feature spans: a `Cluster`, its kind, or `auto`.
        nu: the regularisation of the bias graph's pairs.
        samples: to simulate at each point.
        settings: the `map` section of the config.
        **options: `seed`, `sampler`, `schedule`, `cache`, `executor`, `kernel`, `backend`,
            `symmetry`, `site` and `probe`, as in `Options`.

    >>> from phaselab_plugins import Cubic, Heisenberg
    >>> result = discover(Heisenberg(J=-1), Cubic(6), [{"T": 0.5}, {"T": 9}])
    >>> [(phase.name, phase.wave_vectors) for phase in result.phases]
    [('paramagnet', ()), ('Néel', ((0.5, 0.5, 0.5),))]
    """
    study = _study("map", system, lattice, points, samples, options, rank, cluster, nu)
    result = _run(replace(study, map=settings or MapSettings()), options)
    if not isinstance(system, Model) or isinstance(system, Material):
        return result
    calls = (
        Suggestion(
            line.boundary,
            f"phaselab.scaling({system!r}, {lattice!r}, Line({line.start}, {line.stop}), "
            f"sizes={line.sizes})",
        )
        for line in crossings(result)
    )
    return replace(result, suggestions=tuple(calls))


def scaling(
    system: Model | Sequence[Snapshots] | Mapping[int, Snapshots],
    lattice: LatticeBuilder,
    points: Points | None = None,
    sizes: Sequence[int | Sequence[int]] | None = None,
    *,
    samples: int = 24_000,
    budget: float = ScalingSettings.budget,
    **options: Unpack[Options],
) -> Result:
    """Find the transitions on a line, their kind and their exponents, from several sizes.

    Args:
        system: a model, or for each size what `learn` takes as snapshots, in a list or by side.
        lattice: such as `Square()`. Its own size is not used.
        points: a line, such as `Line({"T": 2}, {"T": 2.6})`, or just its two ends. For arrays, the
            point of each, the same for all sizes. What `sample` returned needs none.
        sizes: for a model, three or more values of the lattice's `size`. By default, some that
            hold the wave vectors which the couplings favour.
        samples: at each position of the final runs, as far as `budget` allows.
        budget: nominal seconds of one core for those runs.
        **options: as for `learn`.

    >>> from phaselab_plugins import Ising, Square
    >>> result = scaling(Ising(), Square(), [{"T": 2}, {"T": 3}], [6, 12, 18], samples=1000)
    >>> [(round(found.value, 1), found.order) for found in result.transitions]
    [(2.3, 'S_z')]
    """
    if not hasattr(lattice, "build"):
        raise PhaselabError("Scaling needs a kind of lattice, such as Square().")
    listed = None if sizes is None else [np.asarray(size).tolist() for size in sizes]
    settings = build(ScalingSettings, {"sizes": listed, "budget": budget}, "scaling")
    method: tuple[Rank, str, float] = "auto", "auto", 0.1
    if isinstance(system, Model | type):
        if isinstance(points, Sequence) and [hasattr(p, "keys") for p in points] == [True] * 2:
            points = plugin("points", "line", start=dict(points[0]), stop=dict(points[1]))
        study = _study("scaling", system, lattice, points, samples, options, *method)
        return _run(replace(study, scaling=settings), options)
    sets = list(system.values() if isinstance(system, Mapping) else system)
    if not sets or any(isinstance(one, Samples) for one in sets):
        raise PhaselabError("Scaling needs at least three sizes: a list of snapshots for each.")
    studies = [_study("scaling", one, None, points, samples, options, *method) for one in sets]
    data = sorted((study.data for study in studies), key=lambda own: own[0].sites)
    study = replace(studies[0], data=(), sized_data=tuple(data), geometry=lattice, scaling=settings)
    return _run(study, options)


def read_material(path: str | Path, **settings: Any) -> Material:
    """The model of a file of couplings, for any function here. `.lattice(size)` is its lattice.

    Args:
        path: as for `material.path`.
        **settings: `T`, `B`, `B_axis` and `symmetrise`, as in the config's `material` section.

    >>> read_material("MnF2").lattice(4).sites
    128
    """
    stated = {"path": material_path(str(path)), **settings}
    return build(MaterialSettings, stated, "material").read(every_plugin("material_reader"))


def material(
    source: str | Path | Material,
    points: Points | None = None,
    sizes: Sequence[int | Sequence[int]] | None = None,
    *,
    samples: int = 8000,
    budget: float = 60.0,
    **options: Unpack[Options],
) -> Result:
    """A material's T_c in kelvin and its magnetic structure, which are in `result.material`.

    Args:
        source: a file of couplings, or what `read_material` returned.
        points: a line, as for `scaling`. By default it is chosen from the couplings.
        sizes: as for `scaling`, and by default chosen too.
        samples: as for `scaling`.
        budget: as for `scaling`.
        **options: as for `learn`.

    >>> result = material("MnF2", sizes=[4, 5, 6], samples=400, budget=1)
    >>> round(result.transitions[-1].value, -1), result.material.structures[0].space_group
    (50.0, '136.499')
    """
    model = source if isinstance(source, Material) else read_material(source)
    points = temperatures(model) if points is None else points
    return scaling(model, model.lattice(), points, sizes, samples=samples, budget=budget, **options)


def symmetry_of(model: Model, lattice: LatticeBuilder | Lattice) -> Symmetry:
    """The group of a Hamiltonian, which can also draw snapshots over itself.

    Args:
        model: with the couplings whose symmetry is wanted.
        lattice: a lattice plugin, or a lattice that it built.

    >>> from phaselab_plugins import Exchange, Honeycomb
    >>> print(symmetry_of(Exchange(J=0, K=1), Honeycomb(4)))
    spin group D2h, 12 lattice operations (10 of them turn the spins too)
    """
    built = lattice if isinstance(lattice, Lattice) else lattice.build()
    model.check(built)
    return derivation.symmetry_of(model, built)


def choose_method(rank: Rank, nu: float, kernel: Kernel | str, backend: Backend | str) -> Method:
    """The default method, with these plugins or the ones of these names."""
    ranks: Any = rank if np.ndim(rank) == 0 else tuple(np.asarray(rank).tolist())
    svm = SVM(nu=checked(nu, float, "nu"))
    learner = Learner(
        replace(_chosen("kernel", kernel), rank=ranks), _chosen("backend", backend), svm
    )
    return Method(learner, Criteria(), default_interpreters(), names=Names.of_tables(name_tables()))


def _chosen(group: str, choice: Any) -> Any:
    return plugin(group, choice) if isinstance(choice, str) else choice


def _cache(options: Options) -> Cache:
    folder = options.get("cache")
    return Cache(Path(folder).expanduser().resolve() if folder else None)


def _run(study: Study, options: Options) -> Result:
    checked_plan = plan(study)
    with _chosen("executor", options.get("executor", "local")).open() as pool:
        return run_study(study, checked_plan, Workspace(pool, _cache(options)))[0]


def _study(
    task: Task,
    system: Model | Snapshots,
    lattice: LatticeBuilder | Sequence[int] | None,
    points: Points | None,
    samples: int,
    options: Options,
    rank: Rank = 2,
    cluster: Cluster | str = "site",
    nu: float = 0.5,
) -> Study:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(
            f"Unknown keyword {unknown[0]!r}. Options: {', '.join(Options.__annotations__)}."
        )
    for given in (system, lattice):
        if isinstance(given, type):
            raise PhaselabError(
                f"Pass {given.__name__}(), with brackets, and not the class itself."
            )
    for name, kind in {"schedule": Schedule, "probe": Probe}.items():
        if not isinstance(options.get(name) or kind(), kind):
            raise PhaselabError(f"{name} must be a {kind.__name__}, from {kind.__module__}.")
    checked(options.get("site"), Options.__annotations__["site"], "site")
    symmetry = checked(options.get("symmetry"), str | None, "symmetry")
    seed = checked(options.get("seed", 0), NonNegativeInt, "seed")
    if isinstance(points, Mapping | Iterator):
        points = [points] if isinstance(points, Mapping) else list(points)
    if points is not None and not hasattr(points, "generate"):
        if not isinstance(points, Iterable) or not all(hasattr(p, "keys") for p in points):
            raise PhaselabError('Give each point as a dict, as in [{"T": 1}, {"T": 2}].')
        points = plugin("points", "list", values=[dict(point) for point in points])
    study = Study(
        task=task,
        seed=seed,
        labels=plugin("labels", "by_point"),
        cluster=cluster
        if isinstance(cluster, Cluster)
        else build(Cluster, {"kind": cluster}, "cluster"),
        method=choose_method(
            rank, nu, options.get("kernel", "tensorial"), options.get("backend", "native")
        ),
        probe=options.get("probe", Probe()),
    )
    builder: Any = lattice if hasattr(lattice, "build") else None
    point_set: Any = points
    if not isinstance(system, Model):
        listed = None if points is None else point_set.generate(np.random.default_rng(seed))
        data = _data(system, builder.build() if builder else lattice, listed, options.get("site"))  # type: ignore[arg-type]
        return replace(study, data=tuple(data), geometry=builder, symmetry=symmetry)
    if builder is None or points is None:
        raise PhaselabError(
            'A model needs a lattice and points, as in Cubic(8) and [{"T": 1}, {"T": 2}].'
        )
    if options.get("symmetry") or options.get("site"):
        raise PhaselabError("A model has its own site and symmetry. Leave those keywords out.")
    schedule = options.get("schedule") or Schedule()
    schedule = replace(schedule, samples=checked(samples, int, "samples"))
    sampler = _chosen("sampler", options.get("sampler", "default"))
    return replace(
        study, simulation=Simulation(system, builder, sampler, schedule), points=point_set
    )


def _data(
    snapshots: Snapshots,
    lattice: Lattice | Sequence[int] | None,
    points: list[Point] | None,
    site: str | None,
) -> list[Series]:
    arrays: list[Any] = list(snapshots.values() if isinstance(snapshots, Mapping) else snapshots)
    labels: list[str | None] = [None] * len(arrays)
    if arrays and isinstance(arrays[0], Samples):
        points, arrays = points or [one.parameters for one in arrays], [one.spins for one in arrays]
    if isinstance(snapshots, Mapping):
        labels = [str(label) for label in snapshots]
    elif points is None or not all(points):
        labels = [f"point {number}" for number in range(len(arrays))]
    points = points or [{}] * len(arrays)
    if isinstance(lattice, Lattice):
        return series_of_arrays(arrays, points, labels, lattice.shape, lattice.basis, site)
    shape = (
        None
        if lattice is None
        else checked(np.atleast_1d(lattice).tolist(), tuple[PositiveInt, ...], "lattice")
    )
    sites = np.shape(arrays[0])[1] if arrays and np.ndim(arrays[0]) > 1 else 0
    return series_of_arrays(
        arrays, points, labels, shape, max(1, sites // prod(shape)) if shape else 1, site
    )

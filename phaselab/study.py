"""A whole run as plain values, and the checks that it passes before any long work."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import psutil

from phaselab.data.dataset import CONTROL_LABEL
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.learning.labels import Labeller
from phaselab.learning.training import check_labels
from phaselab.mapping.geometry import choose_pairs
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.points import Point, PointSet, check_count, describe, line
from phaselab.results import Result, Task
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.tensors.monomials import feature_count

_MOST_CLASSIFIERS = 3000
_MOST_MAP_POINTS = 3000


@dataclass(frozen=True)
class Probe:
    """A line of `count` fresh points, along which what was learned is measured. 0 turns it off."""

    start: Point | None = None
    stop: Point | None = None
    count: int = 0
    samples: int = 400

    def __post_init__(self) -> None:
        if self.count:
            check_count(self.count, "probe.count")
            if self.samples < 2 or not (self.start and self.stop):
                raise PhaselabError("A probe needs probe.start, probe.stop and probe.samples ≥ 2.")

    def points(self) -> list[Point]:
        return line(self.start or {}, self.stop or {}, self.count) if self.count else []


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """What to do. Samples come from `data` if there is any, else from `simulation` at `points`.

    Attributes:
        trained: for the task `measure`, a run whose classifiers are evaluated.
        memory_gb: the memory that the run may need, by default all that this process may have.
    """

    task: Task = "learn"
    seed: int = 0
    simulation: Simulation | None = None
    points: PointSet | None = None
    data: tuple[Series, ...] = ()
    labels: Labeller
    cluster: Cluster = field(default_factory=Cluster)
    method: Method
    map: MapSettings = field(default_factory=MapSettings)
    probe: Probe = field(default_factory=Probe)
    trained: Result | None = None
    memory_gb: float | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """A study that has passed its checks: its points with their labels, and its features.

    `method` is the study's, with the exact orders of its model where they are known.
    """

    points: list[Point]
    labels: list[str]
    layout: Layout
    ranks: tuple[int, ...]
    method: Method


def plan(study: Study) -> Plan:
    """Work out what `study` involves, and refuse it now if it could not finish."""
    if study.trained is not None and study.task != "measure":
        raise PhaselabError("`trained` is for task=measure. Set that, or leave `trained` out.")
    ranks = study.method.learner.kernel.ranks
    if study.task == "measure":
        classifiers = study.trained.classifiers if study.trained else ()
        ranks = tuple(sorted({classifier.rank for classifier in classifiers}))
    if study.data:
        points = [series.parameters for series in study.data]
        names = [series.label or describe(series.parameters) for series in study.data]
        counts = [series.samples for series in study.data]
        layout = _data_layout(study, ranks)
    elif study.simulation is not None and study.points is not None:
        points = study.points.generate(np.random.default_rng(study.seed))
        names = [describe(point) for point in points]
        counts = [study.simulation.schedule.samples] * len(points)
        layout = _simulated_layout(study, study.simulation, points)
    else:
        raise PhaselabError(
            "There is nothing to sample or read. Give data.path=<file, folder or manifest>, or "
            "choose a model, a lattice, a sampler and points."
        )
    if study.trained is not None:
        _check_same_spins(study.trained.layout, layout)
    _check_memory(study, layout, ranks, counts)
    if study.task == "measure":
        return Plan(points, names, layout, ranks, study.method)
    labels = _labels(study, points, names) if study.task == "learn" else names
    _check_training(study, points, labels, counts)
    return Plan(points, labels, layout, ranks, _with_exact_orders(study, points))


def _with_exact_orders(study: Study, points: list[Point]) -> Method:
    """δ needs exact orders that hold at every point, not only where the model is ferromagnetic."""
    if study.data or study.simulation is None:
        return study.method
    first, *others = (study.simulation.model.at(point).order_group() for point in points)
    if first is None or not all(g is not None and np.array_equal(first, g) for g in others):
        return study.method
    return replace(study.method, order_group=first)


def _features_wanted(study: Study, colours: tuple[str, ...]) -> tuple[tuple[str, ...], Cluster]:
    if study.trained is None:
        return study.method.learner.kernel.colours or colours, study.cluster
    if study.trained.layout.site.colours != colours:
        raise PhaselabError(
            f"The trained run had {study.trained.layout.site.name} sites, and these are different. "
            "Measure with the model that it was trained on."
        )
    return study.trained.layout.chosen, study.trained.layout.cluster


def _check_same_spins(trained: Layout, layout: Layout) -> None:
    if (trained.colours, trained.site.components) != (layout.colours, layout.site.components):
        raise PhaselabError(
            f"The trained run's clusters have {trained.members} {trained.site.name} site(s), and "
            f"these have {layout.members} {layout.site.name} site(s). Measure with the kind of "
            "model and lattice that it was trained on."
        )


def _simulated_layout(study: Study, simulation: Simulation, points: list[Point]) -> Layout:
    site = simulation.model.site
    # Some 200 bytes of bonds and 8 chains' spins, several times over.
    _refuse_above(study, simulation.lattice.sites * 2000, "A lattice this large", "lattice.size")
    lattice = simulation.lattice.build()
    for point in points + study.probe.points():
        model = simulation.model.at(point)
        model.check(lattice)
        if study.method.learner.kernel.needs_isotropy and not model.isotropic:
            raise PhaselabError(
                f"This kernel averages over rotations, and {type(model).__name__} at "
                f"({describe(point)}) is not O(3)-symmetric. Use kernel=tensorial."
            )
    return Layout(site, *_features_wanted(study, site.colours), lattice.shape, lattice.basis)


def _data_layout(study: Study, ranks: tuple[int, ...]) -> Layout:
    first = study.data[0]
    if study.probe.count or study.map.refine:
        raise PhaselabError("probe and map.refine need new samples, which data files cannot give.")
    if study.task == "measure" and study.trained is None:
        raise PhaselabError("To measure on data, name a run to evaluate: trained=<its folder>.")
    if study.method.learner.kernel.needs_isotropy and first.site.components < 3:
        raise PhaselabError(
            f"This kernel averages over rotations, which {first.site.name} spins do not allow. "
            "Use kernel=tensorial."
        )
    chosen, cluster = _features_wanted(study, first.site.colours)
    for series in study.data:
        if (stored := series.features) is None:
            continue
        if study.trained is None and study.method.learner.kernel.colours is None:
            chosen = stored.colours
        if (ranks, chosen, cluster.kind) != ((stored.rank,), stored.colours, "site"):
            raise PhaselabError(
                f"{series.source} holds no spins, only features of rank {stored.rank} for the "
                f"colours {', '.join(stored.colours)} of single sites. Use "
                f"kernel.rank={stored.rank}, those colours and cluster.kind=site."
            )
    shapes = {series.shape for series in study.data if series.label != CONTROL_LABEL}
    if cluster.kind in ("supercell", "sublattices") and (None in shapes or len(shapes) > 1):
        raise PhaselabError(
            f"cluster.kind={cluster.kind} needs the lattice's shape, and the files do not give "
            "one. Set it, such as 'data.shape=[8,8,8]'."
        )
    if cluster.kind == "cell" and first.basis == 1:
        raise PhaselabError("cluster.kind=cell needs the sites in a unit cell. Set data.basis.")
    shape = first.shape or (first.sites // first.basis,)
    return Layout(first.site, chosen, cluster, shape, first.basis)


def _labels(study: Study, points: list[Point], names: list[str]) -> list[str]:
    """The control group keeps its label whatever the rule for the other points."""
    own = [number for number, name in enumerate(names) if name != CONTROL_LABEL]
    given = study.labels.assign([points[k] for k in own], [names[k] for k in own])
    assigned = dict(zip(own, given, strict=True))
    return [assigned.get(number, CONTROL_LABEL) for number in range(len(names))]


def _check_training(
    study: Study, points: list[Point], labels: list[str], counts: list[int]
) -> None:
    learner = study.method.learner
    learner.backend.check(learner.svm)
    sizes: dict[str, list[int]] = {}
    for number, (label, count) in enumerate(zip(labels, counts, strict=True)):
        repeated = study.task == "map" and label in sizes
        sizes.setdefault(f"{label} ({number})" if repeated else label, []).append(count)
    check_labels(sizes, learner.svm, study.method.criteria)
    pairs = len(sizes) * (len(sizes) - 1) // 2 * len(learner.kernel.ranks)
    if study.task == "learn" and pairs > _MOST_CLASSIFIERS:
        raise PhaselabError(
            f"{len(sizes)} labels make {pairs:,} classifiers to interpret, and the limit is "
            f"{_MOST_CLASSIFIERS:,}. Merge points with `labels`, or find the phases with task=map."
        )
    if study.task == "map":
        if len(points) > _MOST_MAP_POINTS:
            raise PhaselabError(
                f"A map may start from {_MOST_MAP_POINTS:,} points, not {len(points):,}. "
                "Use a coarser grid with map.refine."
            )
        if CONTROL_LABEL in labels and not points[labels.index(CONTROL_LABEL)] and any(points):
            raise PhaselabError(
                "The control group has no place among these parameters, and a map draws random "
                "spins of its own. Set data.control=0."
            )
        learner.backend.check(study.map.svm)
        choose_pairs(points, study.map, len(points))


def _check_memory(study: Study, layout: Layout, ranks: tuple[int, ...], counts: list[int]) -> None:
    colours = len(layout.colours)
    widths = [feature_count(colours, rank) for rank in ranks]
    samples = sum(counts) + study.probe.count * study.probe.samples
    # Features are held by point and again by label. Interpreting takes a few matrices like C.
    needed = 8 * (2 * samples * sum(widths) + 6 * max(widths, default=0) ** 2)
    needed += 8 * 4 * sum(colours**rank * feature_count(1, rank) * colours for rank in ranks)
    if study.simulation and study.simulation.keep_spins:
        needed += 2 * 12 * sum(counts) * layout.sites * len(layout.site.colours)
    what = f"{samples:,} samples of {sum(widths):,} features"
    fix = "sampling.samples, the points, kernel.rank or the cluster"
    _refuse_above(study, needed, what, fix)
    if study.task != "measure" and study.method.learner.kernel.degree == 1:
        rows = max(study.method.learner.kernel.width(colours, rank) for rank in ranks)
        _refuse_above(study, needed + 16 * samples * rows, f"{what} in this kernel", fix)


def _refuse_above(study: Study, needed: float, what: str, fix: str) -> None:
    limit = study.memory_gb * 1e9 if study.memory_gb else _machine_memory()
    if needed > limit:
        raise PhaselabError(
            f"{what} would need about {needed / 1e9:,.3g} GB of memory, and the limit is "
            f"{limit / 1e9:.3g} GB (memory_gb). Reduce {fix}."
        )


def _machine_memory() -> float:
    """The machine's memory, or a container's share of it."""
    total = psutil.virtual_memory().total
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total

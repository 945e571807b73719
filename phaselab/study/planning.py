"""Work out what a study involves, and make every check that can precede the work."""

from dataclasses import replace

import numpy as np

from phaselab.data.dataset import CONTROL_LABEL
from phaselab.errors import PhaselabError
from phaselab.learning.training import check_labels
from phaselab.mapping.geometry import choose_pairs
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.lattice import Lattice
from phaselab.physics.points import Point, describe
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.study.memory import check_memory, refuse_above
from phaselab.study.specification import Plan, Study
from phaselab.symmetry.derivation import symmetry_of
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.stated import bare_lattice, stated_symmetry

_MOST_CLASSIFIERS = 3000
_MOST_MAP_POINTS = 3000


def plan(study: Study) -> Plan:
    """Work out what `study` involves, and refuse it now if it could not finish."""
    if study.trained is not None and study.task != "measure":
        raise PhaselabError("`trained` is for task=measure. Set that, or leave `trained` out.")
    study = _for_stored_features(study)
    ranks = study.method.learner.kernel.ranks
    if study.task == "measure":
        classifiers = study.trained.classifiers if study.trained else ()
        ranks = tuple(sorted({classifier.rank for classifier in classifiers}))
    if (study.trained.layout.cluster if study.trained else study.cluster).kind == "auto":
        ranks = ()
    symmetry: Symmetry | None = None
    if study.data:
        points = [series.parameters for series in study.data]
        names = [series.label or describe(series.parameters) for series in study.data]
        counts = [series.samples for series in study.data]
        lattice = _data_lattice(study)
        layout = _data_layout(study, lattice, ranks)
        symmetry = stated_symmetry(layout.site, lattice, study.symmetry)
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
    check_memory(study, layout, ranks, counts)
    if study.task == "measure":
        return Plan(points, names, layout, ranks, study.method, symmetry)
    labels = _labels(study, points, names) if study.task == "learn" else names
    _check_training(study, points, labels, counts)
    return Plan(points, labels, layout, ranks, _with_exact_orders(study, points), symmetry)


def _for_stored_features(study: Study) -> Study:
    """Files that hold features instead of spins leave `auto` one choice."""
    stored = next((series.features for series in study.data if series.features), None)
    if stored is None:
        return study
    learner = study.method.learner
    kernel = learner.kernel if learner.kernel.ranks else replace(learner.kernel, rank=stored.rank)
    cluster = Cluster() if study.cluster.kind == "auto" else study.cluster
    return replace(
        study,
        cluster=cluster,
        method=replace(study.method, learner=replace(learner, kernel=kernel)),
    )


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
        if study.cluster.kind == "auto" and study.method.learner.kernel.colours:
            raise PhaselabError(
                "cluster.kind=auto searches every colour. Leave kernel.colours null."
            )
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
    refuse_above(study, simulation.lattice.sites * 2000, "A lattice this large", "lattice.size")
    lattice = simulation.lattice.build()
    for point in points + study.probe.points():
        model = simulation.model.at(point)
        model.check(lattice)
        if study.method.learner.kernel.needs_isotropy and not (
            model.isotropic or symmetry_of(model, lattice).spin.dimension == 3
        ):
            raise PhaselabError(
                f"This kernel averages over rotations, and {type(model).__name__} at "
                f"({describe(point)}) is not O(3)-symmetric. Use kernel=tensorial."
            )
    return Layout.on(lattice, site, *_features_wanted(study, site.colours))


def _data_lattice(study: Study) -> Lattice:
    """The lattice that was named, in the size that the files have, or else their bare shape."""
    first, builder = study.data[0], study.geometry
    shapes = {series.shape for series in study.data if series.label != CONTROL_LABEL}
    known = None not in shapes and len(shapes) == 1
    if builder is None:
        spins = all(series.features is None for series in study.data)
        return bare_lattice(
            first.shape or (first.sites // first.basis,), first.basis, known and spins
        )
    sides = tuple(side for side in first.shape or () if side > 1)
    if builder.sites != first.sites or (len(sides) > 1 and builder.build().shape != sides):
        cell = getattr(builder, "geometry", None)
        if cell is not None and len(sides) == cell.axes:
            # Sublattices run fastest, so a file that knows no basis has them folded into x.
            sides = (sides[0] * first.basis // cell.basis, *sides[1:])
            builder = replace(builder, size=sides)  # type: ignore[type-var]
    if builder.sites != first.sites:
        raise PhaselabError(
            f"The lattice has {builder.sites} sites, and the snapshots have {first.sites}. Set "
            "lattice.size to their cells, or choose the lattice that they are on."
        )
    return builder.build()


def _data_layout(study: Study, lattice: Lattice, ranks: tuple[int, ...]) -> Layout:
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
    if cluster.kind in ("supercell", "sublattices") and lattice.cell is None:
        raise PhaselabError(
            f"cluster.kind={cluster.kind} needs the lattice's shape, and the files do not give "
            "one. Set it, such as 'data.shape=[8,8,8]'."
        )
    if cluster.kind == "cell" and lattice.basis == 1:
        raise PhaselabError("cluster.kind=cell needs the sites in a unit cell. Set data.basis.")
    return Layout.on(lattice, first.site, chosen, cluster)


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
    if study.cluster.kind == "auto":
        # These labels are thinned to one size, and one point is enough to say what orders there.
        for name, own in sizes.items():
            check_labels({name: own, "": own}, learner.svm, study.method.criteria)
    if study.cluster.kind != "auto" or (study.task == "learn" and len(sizes) < 2):
        check_labels(sizes, learner.svm, study.method.criteria)
    pairs = len(sizes) * (len(sizes) - 1) // 2 * max(1, len(learner.kernel.ranks))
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

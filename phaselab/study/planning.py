"""Work out what a study involves, and make every check that can precede the work."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from phaselab.data.dataset import CONTROL_LABEL
from phaselab.errors import PhaselabError
from phaselab.learning.training import check_labels
from phaselab.phases.geometry import choose_pairs
from phaselab.physics.clusters import Layout
from phaselab.physics.lattice import Lattice
from phaselab.physics.points import Point, describe
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.study.boxes import box_warnings, chosen_box
from phaselab.study.ladders import ladder_of, map_study
from phaselab.study.layouts import data_lattice, data_layout, features_wanted, settled_by_data
from phaselab.study.materials import completed
from phaselab.study.memory import check_memory, refuse_above
from phaselab.study.specification import Plan, Study
from phaselab.symmetry.derivation import symmetry_of
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.stated import stated_symmetry

_MOST_CLASSIFIERS = 3000
_MOST_MAP_POINTS = 3000
# Holding out samples moves the limit on ν a little.
_NU_ROOM = 0.98

log = logging.getLogger("phaselab")


def plan(study: Study) -> Plan:
    """Work out what `study` involves, and refuse it now if it could not finish."""
    if study.task == "scaling":
        ladder = ladder_of(study := completed(study))
        middle = plan(map_study(study, ladder, len(ladder.lattices) // 2))
        return replace(middle, ladder=ladder)
    if study.scaling.sizes:
        raise PhaselabError(
            "scaling.sizes is for experiment=scaling. Choose that, or leave it out."
        )
    if study.trained is not None and study.task != "measure":
        raise PhaselabError("`trained` is for task=measure. Set that, or leave `trained` out.")
    study = settled_by_data(study)
    ranks = study.method.learner.kernel.ranks
    if study.task == "measure":
        classifiers = study.trained.classifiers if study.trained else ()
        ranks = tuple(sorted({classifier.rank for classifier in classifiers}))
    if (study.trained.layout.cluster if study.trained else study.cluster).is_searched:
        ranks = ()
    symmetry: Symmetry | None = None
    box: dict[str, Any] = {}
    if study.data:
        points = [series.parameters for series in study.data]
        names = [series.label or describe(series.parameters) for series in study.data]
        counts = [series.samples for series in study.data]
        lattice = data_lattice(study)
        layout = data_layout(study, lattice, ranks)
        symmetry = stated_symmetry(layout.site, lattice, study.symmetry)
    elif study.simulation is not None and study.points is not None:
        points = study.points.generate(np.random.default_rng(study.seed))
        names = [describe(point) for point in points]
        counts = [study.simulation.schedule.samples] * len(points)
        model, everywhere = study.simulation.model, points + study.probe.points()
        builder, notes = chosen_box(model, everywhere, study.simulation.lattice)
        simulation = replace(study.simulation, lattice=builder)
        study = replace(study, simulation=simulation)
        lattice = _checked_lattice(study, simulation, everywhere)
        layout = Layout.on(lattice, model.site, *features_wanted(study, model.site.colours))
        warnings = box_warnings(model, everywhere, lattice)
        notes += tuple(model.at(points[0]).remarks(lattice))
        box = {"simulation": simulation, "notes": notes, "warnings": warnings}
    else:
        raise PhaselabError(
            "There is nothing to sample or read. Give data.path=<file, folder or manifest>, or "
            "choose a model, a lattice, a sampler and points."
        )
    if study.trained is not None:
        _check_same_spins(study.trained.layout, layout)
    check_memory(study, layout, ranks, counts)
    if study.task == "measure":
        return Plan(points, names, layout, ranks, study.method, symmetry, **box)
    labels = _labels(study, points, names) if study.task == "learn" else names
    study = _with_feasible_nu(study, labels, counts)
    _check_training(study, points, labels, counts)
    return Plan(points, labels, layout, ranks, _with_exact_orders(study, points), symmetry, **box)


def _with_exact_orders(study: Study, points: list[Point]) -> Method:
    """δ needs exact orders that hold at every point, not only where the model is ferromagnetic."""
    if study.data or study.simulation is None:
        return study.method
    first, *others = (study.simulation.model.at(point).order_group() for point in points)
    if first is None or not all(g is not None and np.array_equal(first, g) for g in others):
        return study.method
    return replace(study.method, order_group=first)


def _check_same_spins(trained: Layout, layout: Layout) -> None:
    if (trained.colours, trained.site.components) != (layout.colours, layout.site.components):
        raise PhaselabError(
            f"The trained run's clusters have {trained.members} {trained.site.name} site(s), and "
            f"these have {layout.members} {layout.site.name} site(s). Measure with the kind of "
            "model and lattice that it was trained on."
        )


def _checked_lattice(study: Study, simulation: Simulation, points: list[Point]) -> Lattice:
    # Some 200 bytes of bonds and 8 chains' spins, several times over.
    refuse_above(study, simulation.lattice.sites * 2000, "A lattice this large", "lattice.size")
    lattice = simulation.lattice.build()
    for point in points:
        model = simulation.model.at(point)
        model.check(lattice)
        if study.method.learner.kernel.needs_isotropy and not (
            model.isotropic or symmetry_of(model, lattice).spin.dimension == 3
        ):
            raise PhaselabError(
                f"This kernel averages over rotations, and {type(model).__name__} at "
                f"({describe(point)}) is not O(3)-symmetric. Use kernel=tensorial."
            )
    return lattice


def _labels(study: Study, points: list[Point], names: list[str]) -> list[str]:
    """The control group keeps its label whatever the rule for the other points."""
    own = [number for number, name in enumerate(names) if name != CONTROL_LABEL]
    given = study.labels.assign([points[k] for k in own], [names[k] for k in own])
    assigned = dict(zip(own, given, strict=True))
    return [assigned.get(number, CONTROL_LABEL) for number in range(len(names))]


def _with_feasible_nu(study: Study, labels: list[str], counts: list[int]) -> Study:
    """Files are as long as they are. ν keeps its share of the smallest label's samples."""
    learner, totals = study.method.learner, Counter[str]()
    for label, count in zip(labels, counts, strict=True):
        totals[label] += count
    sizes = counts if study.task == "map" else list(totals.values())
    limit = 2 * min(sizes) / (min(sizes) + max(sizes))
    fits = learner.svm.kind != "nu" or learner.svm.nu < _NU_ROOM * limit or limit == 1
    if fits or not study.data or study.cluster.is_searched:
        return study
    svm = replace(learner.svm, nu=float(f"{learner.svm.nu * limit:.3g}"))
    log.warning(
        "Labels of %d and %d samples allow ν up to %.3g, so svm.nu = %g is used.",
        *(min(sizes), max(sizes), limit, svm.nu),
    )
    return replace(study, method=replace(study.method, learner=replace(learner, svm=svm)))


def _check_training(
    study: Study, points: list[Point], labels: list[str], counts: list[int]
) -> None:
    learner = study.method.learner
    learner.backend.check(learner.svm)
    sizes: dict[str, list[int]] = {}
    for number, (label, count) in enumerate(zip(labels, counts, strict=True)):
        repeated = study.task == "map" and label in sizes
        sizes.setdefault(f"{label} ({number})" if repeated else label, []).append(count)
    if study.cluster.is_searched:
        # These labels are thinned to one size, and one point is enough to say what orders there.
        for name, own in sizes.items() if len(points) > 1 else ():
            check_labels({name: own, "": own}, learner.svm, study.method.criteria)
    if not study.cluster.is_searched or (study.task == "learn" and len(sizes) < 2):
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

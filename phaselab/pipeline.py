"""Run a study: samples, then classifiers or a map, then curves."""

import platform
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from phaselab.execution import Workspace
from phaselab.learning.training import make_group
from phaselab.physics.points import Point
from phaselab.results import Classifier, Curve, Result
from phaselab.stages.classifiers import classify
from phaselab.stages.curves import line_parameter, measure
from phaselab.stages.phases import PhaseMap, map_phases
from phaselab.stages.samples import Samples, read, simulate
from phaselab.storage.keys import digest, plugin_versions
from phaselab.study import Plan, Study


def run_study(study: Study, plan: Plan, workspace: Workspace) -> tuple[Result, list[Samples]]:
    """Return the result, and the samples of its points."""

    def sample(points: Sequence[Point]) -> list[Samples]:
        assert study.simulation is not None
        allows = getattr(study.points, "allows", lambda point: True)
        points = [point for point in points if allows(point)]
        return simulate(study.simulation, points, plan.layout, plan.ranks, study.seed, workspace)

    if study.task == "measure" and study.simulation and not study.data:
        samples = _fresh(study, plan, plan.points, study.simulation.schedule.samples, workspace)
    elif study.data:
        samples = read(study.data, plan.layout, plan.ranks, workspace)
    else:
        samples = sample(plan.points)

    if study.task == "map":
        found = map_phases(
            samples, plan.layout, plan.method, study.map, study.seed, workspace, sample
        )
    else:
        classifiers = _learn(plan, samples, workspace) if study.task == "learn" else ()
        found = PhaseMap(samples, tuple(map(Samples.summary, samples, plan.labels)), classifiers)

    curves: tuple[Curve, ...] = ()
    probed: list[Samples] = []
    if study.task == "measure":
        if study.trained or (len(samples) > 2 and line_parameter(plan.points)):
            trained = study.trained.classifiers if study.trained else ()
            curves = measure(samples, trained, plan.layout.sites)
    elif study.probe.count:
        probed = _fresh(study, plan, study.probe.points(), study.probe.samples, workspace)
        curves = measure(probed, found.classifiers, plan.layout.sites)

    result = Result(
        task=study.task,
        points=found.points,
        classifiers=found.classifiers,
        phases=found.phases,
        graph=found.graph,
        pairs=found.pairs,
        curves=curves,
        layout=plan.layout,
        timings=dict(workspace.timings),
        reused=dict(workspace.reused),
        warnings=found.warnings
        + tuple(
            f"{point.name}: {text}" for point in found.samples + probed for text in point.warnings
        ),
        seed=study.seed,
        fingerprint=digest([point.fingerprint for point in found.samples]),
        versions=_versions(),
    )
    return result, found.samples


def _learn(plan: Plan, samples: list[Samples], workspace: Workspace) -> tuple[Classifier, ...]:
    labelled = list(zip(samples, plan.labels, strict=True))
    groups = [
        make_group(
            name, [p.features for p, label in labelled if label == name], plan.method.criteria
        )
        for name in dict.fromkeys(plan.labels)
    ]
    return classify(groups, plan.layout, plan.method, workspace)


def _fresh(
    study: Study, plan: Plan, points: list[Point], count: int, workspace: Workspace
) -> list[Samples]:
    """Samples to measure on, which no classifier can have been trained on."""
    assert study.simulation is not None
    schedule = replace(study.simulation.schedule, samples=count)
    keep_spins = study.simulation.keep_spins and study.task == "measure"
    simulation = replace(study.simulation, schedule=schedule, keep_spins=keep_spins)
    return simulate(simulation, points, plan.layout, plan.ranks, study.seed, workspace, "measuring")


def _versions() -> dict[str, str]:
    libraries = ("phaselab-tksvm", "numpy", "numba", "scipy", "scikit-learn", "sympy")
    versions = {"python": platform.python_version()} | {name: version(name) for name in libraries}
    return versions | dict(plugin_versions().values())

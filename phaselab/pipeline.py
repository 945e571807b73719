"""Run a study: samples, then classifiers or a map, then curves or scaling."""

import platform
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version

from phaselab.criticality.scanning import Ladder, scale
from phaselab.errors import PhaselabError
from phaselab.execution import Workspace
from phaselab.materials.model import Material
from phaselab.order.observation import is_held
from phaselab.physics.points import Point, varying
from phaselab.records import Classifier, Curve, Procedure
from phaselab.results import Result
from phaselab.simulation.metastability import DISAGREE
from phaselab.stages.caveats import assumptions, missed_orders, unread_peaks, what_was_searched
from phaselab.stages.classifiers import classify
from phaselab.stages.collecting import Samples, with_features
from phaselab.stages.confirming import with_unconfirmed_marked
from phaselab.stages.curves import line_parameter, measure
from phaselab.stages.describing import with_correlators
from phaselab.stages.materials import answer, further_points
from phaselab.stages.phases import PhaseMap, map_phases
from phaselab.stages.samples import read, simulate
from phaselab.stages.searching import cluster_motifs, search, share_proposals
from phaselab.storage.keys import digest, plugin_versions
from phaselab.study import Plan, Study, planning
from phaselab.study.ladders import learning_sizes, map_study
from phaselab.study.materials import completed
from phaselab.study.memory import check_memory
from phaselab.symmetry.derivation import Groups
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import ORDERED, SIGNIFICANCE


class _Run:
    """Gets a study's samples. `ranks` and `method` are settled by the first ones' survey."""

    def __init__(self, study: Study, plan: Plan, workspace: Workspace) -> None:
        self.study = replace(study, simulation=plan.simulation)
        self.plan, self.workspace = plan, workspace
        self.layout, self.method, self.ranks = plan.layout, plan.method, plan.ranks
        self.motifs = cluster_motifs(plan.layout, plan.ranks)

    @cached_property
    def groups(self) -> Groups:
        simulation = self.study.simulation
        assert simulation is not None
        models = [simulation.model.at(point) for point in self.plan.points]
        return Groups(models, simulation.lattice.build())

    @property
    def common(self) -> Symmetry:
        return self.plan.symmetry or self.groups.common

    def samples(self) -> list[Samples]:
        study, plan = self.study, self.plan
        if study.data:
            found = read(
                study.data, self.layout, plan.ranks, self.workspace, plan.symmetry, study.seed
            )
            return self._searched(found)
        return self.more(plan.points)

    def more(self, points: Sequence[Point]) -> list[Samples]:
        study, allows = self.study, getattr(self.study.points, "allows", lambda point: True)
        assert study.simulation is not None
        points = [point for point in points if allows(point)]
        arguments = self.layout, self.plan.ranks, study.seed, self.workspace
        return self._searched(simulate(study.simulation, points, *arguments, groups=self.groups))

    def fresh(self, points: Sequence[Point], count: int, surveyed: bool) -> list[Samples]:
        """Samples to measure on, which no classifier can have been trained on."""
        study = self.study
        assert study.simulation is not None
        schedule = replace(study.simulation.schedule, samples=count)
        keep_spins = study.simulation.keep_spins and study.task == "measure"
        simulation = replace(study.simulation, schedule=schedule, keep_spins=keep_spins)
        groups = self.groups if surveyed or self.layout.cluster.is_searched else None
        arguments = self.layout, self.ranks, study.seed, self.workspace
        return simulate(simulation, points, *arguments, "measuring", groups)

    def _searched(self, samples: list[Samples]) -> list[Samples]:
        if self.study.task == "measure":
            return samples
        return self._with_ranks(search(samples, self.motifs, self.method.learner, self.workspace))

    def _with_ranks(self, samples: list[Samples]) -> list[Samples]:
        """For the user's clusters with `kernel.rank=auto`, take the ranks that hold an order."""
        if self.plan.ranks or self.layout.cluster.is_searched:
            return samples
        if not self.ranks:
            surveys = [point.observation.survey for point in samples if point.observation]
            held = [
                s
                for survey in surveys
                for s in survey.present
                if is_held(s, self.layout, s.field.rank)
            ]
            lowest = min(
                [s.field.rank for s in held or [s for one in surveys for s in one.sectors]] or [1]
            )
            self.ranks = tuple(sorted({s.field.rank for s in held if s.is_order} or {lowest}))
            check_memory(self.study, self.layout, self.ranks, [point.count for point in samples])
            learner = self.method.learner
            learner = replace(learner, kernel=replace(learner.kernel, rank=self.ranks))
            self.method = replace(self.method, learner=learner)
        with self.workspace.timing("features"):
            return [with_features(p, self.layout, self.ranks, self.study.seed) for p in samples]

    def curves(
        self, samples: Sequence[Samples], classifiers: Sequence[Classifier]
    ) -> tuple[Curve, ...]:
        return measure(samples, classifiers, self.layout.sites, self.layout.shape)


def _learn(run: _Run) -> tuple[PhaseMap, tuple[Curve, ...]]:
    samples = share_proposals(run.samples(), run.workspace)
    labelled = list(zip(samples, run.plan.labels, strict=True))
    labels = {name: [p for p, label in labelled if label == name] for name in run.plan.labels}
    classifiers = classify(labels, run.layout, run.method, run.workspace)
    points = tuple(point.summary(label) for point, label in labelled)
    return _probed(run, PhaseMap(samples, points, classifiers))


def _map(run: _Run) -> tuple[PhaseMap, tuple[Curve, ...]]:
    samples, study = run.samples(), run.study
    arguments = run.layout, run.method, study.map, study.seed, run.workspace
    return _probed(run, map_phases(samples, *arguments, run.more, run.common))


def _measure(run: _Run) -> tuple[PhaseMap, tuple[Curve, ...]]:
    study, plan = run.study, run.plan
    if study.data or study.simulation is None:
        samples = run.samples()
    else:
        samples = run.fresh(plan.points, study.simulation.schedule.samples, bool(study.trained))
    found = PhaseMap(samples, tuple(map(Samples.summary, samples, plan.labels)))
    if study.trained or (len(samples) > 2 and line_parameter(plan.points)):
        return found, run.curves(samples, study.trained.classifiers if study.trained else ())
    return found, ()


def _probed(run: _Run, found: PhaseMap) -> tuple[PhaseMap, tuple[Curve, ...]]:
    if not (probe := run.study.probe).count:
        return found, ()
    samples = run.fresh(probe.points(), probe.samples, surveyed=False)
    found = replace(found, warnings=found.warnings + _complaints(samples))
    return found, run.curves(samples, found.classifiers)


def _complaints(samples: Sequence[Samples]) -> tuple[str, ...]:
    return tuple(f"{point.name}: {text}" for point in samples for text in point.warnings)


def sample_study(study: Study, plan: Plan, workspace: Workspace) -> list[Samples]:
    """The samples that a study would train on, without features or a survey."""
    assert plan.simulation is not None
    return simulate(plan.simulation, plan.points, plan.layout, (), study.seed, workspace)


def run_study(study: Study, plan: Plan, workspace: Workspace) -> tuple[Result, list[Samples]]:
    """Return the result, and the samples of its points."""
    if plan.ladder:
        return _scale(completed(study), plan.ladder, workspace)
    run = _Run(study, plan, workspace)
    found, curves = {"learn": _learn, "map": _map, "measure": _measure}[study.task](run)
    return _with_material(_result(run, found, curves), run, found), found.samples


def _scale(study: Study, ladder: Ladder, workspace: Workspace) -> tuple[Result, list[Samples]]:
    for size in learning_sizes(ladder):
        mapping = map_study(study, ladder, size)
        run = _Run(mapping, replace(planning.plan(mapping), warnings=()), workspace)
        found = _map(run)[0]
        if any(phase.order_parameters for phase in found.phases):
            break
    if any(p.kind != "disordered" for p in found.phases) and not any(
        p.order_parameters for p in found.phases
    ):
        raise PhaselabError(
            "This line has an order, but the SVM and the interpreters gave it no formula to scale. "
            "Use another backend or kernel, and keep `orders` among the interpreters."
        )
    findings = scale(ladder, found, run.common, study.seed, workspace)
    found = with_unconfirmed_marked(found, findings.transitions)
    result = _result(run, found, ())
    if {one.kind for one in findings.transitions} - {"undecided"}:
        # The map has its doubts next to a transition, where longer runs have since been made.
        result = replace(result, warnings=tuple(w for w in result.warnings if DISAGREE in w))
    result = replace(
        result,
        task="scaling",
        transitions=findings.transitions,
        scan=findings.scan,
        notes=findings.notes + result.notes,
        warnings=ladder.warnings + result.warnings,
        fingerprint=digest(result.fingerprint, [curve.values for curve in findings.scan.curves]),
    )
    return _with_material(result, run, found), found.samples


def _with_material(result: Result, run: _Run, found: PhaseMap) -> Result:
    """Add a material's answer. A line in T gets more points for its curves."""
    simulation, further = run.study.simulation, None
    if simulation is None or not isinstance(material := simulation.model, Material):
        return result
    if result.scan and varying(run.plan.points) == ["T"]:
        points = further_points(material, run.plan.points, result.transitions)
        arguments = run.layout, (), run.study.seed, run.workspace, "measuring"
        further = simulate(replace(simulation, keep_spins=True), points, *arguments)
    return replace(
        result,
        material=answer(material, found, result.transitions, run.common, further),
        warnings=material.magnet.warnings + result.warnings,
    )


def _result(run: _Run, found: PhaseMap, curves: tuple[Curve, ...]) -> Result:
    study, plan, workspace = run.study, run.plan, run.workspace
    observation = found.samples[0].observation
    ranks = run.ranks or (run.method.learner.kernel.ranks if study.task != "measure" else ())
    has_products = study.task != "measure" and found.samples[0].has_products
    own = run.motifs if has_products else None
    return Result(
        task=study.task,
        points=with_correlators(found.points, found.samples, found.regimes),
        classifiers=found.classifiers,
        phases=found.phases,
        regimes=found.regimes,
        graph=found.graph,
        pairs=found.pairs,
        curves=curves,
        layout=plan.layout,
        timings=dict(workspace.timings),
        reused=dict(workspace.reused),
        group=_in_words(run.common) if observation else None,
        searched=what_was_searched(observation.symmetry, own) if observation else None,
        procedure=_procedure(run, found.samples),
        notes=plan.notes + assumptions(found.samples) + found.notes,
        warnings=plan.warnings
        + missed_orders(found.samples, plan.layout, ranks)
        + unread_peaks(found.samples)
        + found.warnings
        + _complaints(found.samples),
        seed=study.seed,
        fingerprint=digest([point.fingerprint for point in found.samples]),
        versions=_versions(),
    )


def _in_words(group: Symmetry) -> str:
    return f"assumed: {group}" if group.assumed else str(group)


def _procedure(run: _Run, samples: Sequence[Samples]) -> Procedure:
    simulation, learner = run.study.simulation, run.method.learner
    surveys = [point.observation.survey for point in samples if point.observation]
    chained = [point for point in samples if point.parameters.get("T") != float("inf")]

    def extremes(values: list[float]) -> tuple[int, ...]:
        return (round(min(values)), round(max(values))) if values else ()

    return Procedure(
        model=type(simulation.model).__name__ if simulation else None,
        boundaries=_boundaries(simulation.lattice.build().periodic) if simulation else None,
        sampler=type(simulation.sampler).__name__ if simulation else None,
        chains=tuple(sorted({point.chains for point in chained or samples})),
        kernel=type(learner.kernel).__name__,
        backend=type(learner.backend).__name__,
        svm=learner.svm,
        phase_nu=run.study.map.nu if run.study.task == "map" else None,
        holdout=run.method.criteria.holdout,
        tested=extremes([survey.snapshots for survey in surveys]),
        independent=extremes([survey.independent for survey in surveys]),
        ordered_ratio=ORDERED,
        significance=SIGNIFICANCE,
    )


def _boundaries(periodic: Sequence[bool]) -> str:
    return "periodic" if all(periodic) else "mixed" if any(periodic) else "open"


def _versions() -> dict[str, str]:
    libraries = ("phaselab-tksvm", "numpy", "numba", "scipy", "scikit-learn", "sympy")
    versions = {"python": platform.python_version()} | {name: version(name) for name in libraries}
    return versions | dict(plugin_versions().values())

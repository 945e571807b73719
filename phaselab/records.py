"""What a run found, as plain values. `result.json` holds the same fields."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.features.strings import Correlator
from phaselab.features.waves import Waves
from phaselab.interpretation.constraints import Constraint
from phaselab.interpretation.order import OrderParameter, check_spins
from phaselab.interpretation.reading import Reading
from phaselab.interpretation.structures import Structure
from phaselab.learning.backend import SVM
from phaselab.learning.verdicts import Verdict
from phaselab.materials.answer import MaterialAnswer
from phaselab.physics.clusters import Layout
from phaselab.simulation.states import State
from phaselab.simulation.statistics import Estimate
from phaselab.tensors.monomials import features
from phaselab.transitions import Scan, Suggestion, Transition

Task = Literal["learn", "map", "measure", "scaling"]
PhaseKind = Literal["disordered", "quasi_ordered", "ordered"]

# Marks a field that is stored in a file of its own instead of in result.json.
_ELSEWHERE = {"json": False}


@dataclass(frozen=True, kw_only=True)
class PeakResult:
    """A peak of a connected structure factor.

    Attributes:
        moment: the root-mean-square size of its sector on one site or bond.
        correlation_ratio: 1 − S(q + δq)/S(q), which tends to 1 with order and to 0 without.
        quantity: what it is a peak of, such as `dipole`.
    """

    wave_vector: tuple[float, ...]
    moment: float
    correlation_ratio: float
    quantity: str
    ordered: bool


@dataclass(frozen=True, kw_only=True)
class PointResult:
    """One point. A map sets `phase`, `regime`, `uncertain` and `structure`. Data has no sweeps.

    `name` is what a data file calls a point that has no parameters. For qubits, `correlators` has
    the largest strings of every regime or label, the same at all points. `states` are those that
    competed, if more than one lasted.
    """

    parameters: dict[str, float]
    label: str
    name: str | None = None
    phase: int | None = None
    regime: int | None = None
    uncertain: bool = False
    peaks: tuple[PeakResult, ...] = ()
    structure: Structure | None = None
    topological_charge: float | None = None
    correlators: tuple[Correlator, ...] = ()
    samples: int
    observables: dict[str, Estimate]
    thermalisation: int | None = None
    spacing: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    states: tuple[State, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Classifier(Reading):
    """The classifier of one pair of labels at one rank, and what was read off it.

    Attributes:
        labels: (negative side, positive side), oriented so that ρ ≥ 0.
        delta: the distance of C from the exact one, or None where none is known.
        degenerate: the optimum is w = 0, so that ρ and C mean nothing.
        symmetry: the point group that the positive label's orders, at all ranks, leave unbroken.
        trivial: whether all that it found follows from lower ranks.
        features_are: what φ is: a cluster's `monomials`, the `amplitudes` of `waves`, or `strings`.
        waves: for `cluster.kind=auto`, the amplitudes that stand in for φ.
        strings: for qubits, the Pauli strings that φ holds.
        correlators: for the (negative, positive) label, the operator that the group keeps and in
            which they differ most, or for qubits the leading strings.
        form: C, as a `QuadraticForm`.
    """

    labels: tuple[str, str]
    rank: int
    rho: float
    delta: float | None
    holdout_accuracy: float
    verdict: Verdict
    colours: tuple[str, ...]
    support_vectors: int
    degenerate: bool = False
    symmetry: str | None = None
    trivial: bool = False
    features_are: Literal["monomials", "amplitudes", "strings"] = "monomials"
    waves: tuple[Waves, ...] = ()
    strings: tuple[str, ...] = ()
    correlators: tuple[tuple[Correlator, ...], ...] = ()
    form: Any = field(default=None, repr=False, compare=False, metadata=_ELSEWHERE)

    @property
    def name(self) -> str:
        return f"{self.labels[0]} / {self.labels[1]}, rank {self.rank}"

    def coefficient_matrix(self) -> Floats:
        """C over the distinct monomials, `waves` or `strings`, shape (features, features)."""
        return self.form.matrix()

    def features(self, spins: Floats, shape: tuple[int, ...] | None = None) -> Floats:
        """φ (samples, features) of spins (samples, clusters, colours, 3).

        With `waves`, each site is a cluster, and `shape` may give another size of the lattice.
        """
        if self.strings:
            raise PhaselabError("This classifier takes batches' Pauli strings, and no spins.")
        spins = check_spins(spins, len(self.colours))
        if self.waves:
            return np.hstack([waves.amplitudes(spins, shape) for waves in self.waves])
        return features(spins, self.rank)

    def decision_function(self, spins: Floats) -> Floats:
        """d = φᵀCφ − ρ of spins (samples, clusters, colours, 3). Shape (samples,)."""
        return self.form(self.features(spins)) - self.rho


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One phase of a map: a pattern of spontaneously broken symmetry.

    Attributes:
        symmetry: the group of spin operations that it keeps.
        kind: None only in runs that were stored without it.
        wave_vectors: the stars of its orders that are not trivial.
        conventional_wave_vectors: one arm of each, in the axes of the conventional cell.
        structure: that of the point that shows it best.
        broken: the kinds of operation that it does not keep.
        domains: how many states no continuous rotation connects, where that can be counted.
        cell: the cells of its magnetic unit cell along each axis, where it has one.
        portrait: arrays that its pictures are drawn from.
    """

    label: str
    name: str
    points: int
    symmetry: str | None
    order_parameters: tuple[OrderParameter, ...]
    kind: PhaseKind | None = None
    wave_vectors: tuple[tuple[float, ...], ...] = ()
    wave_vector_names: tuple[str, ...] = ()
    conventional_wave_vectors: tuple[tuple[float, ...], ...] = ()
    structure: Structure | None = None
    broken: tuple[str, ...] = ()
    domains: int | None = None
    cell: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()
    portrait: Any = field(default=None, repr=False, compare=False, metadata=_ELSEWHERE)


@dataclass(frozen=True, kw_only=True)
class Regime:
    """A part of a phase that symmetric quantities set apart.

    Attributes:
        charge: the lowest and the highest skyrmion number of its points, if they have one.
        correlators: the operator that sets it apart, or for qubits its significant strings.
        point: the number of the point that those are of.
    """

    phase: int
    name: str
    points: int
    constraints: tuple[Constraint, ...] = ()
    charge: tuple[float, float] | None = None
    correlators: tuple[Correlator, ...] = ()
    point: int | None = None


@dataclass(frozen=True, eq=False)
class PairTable:
    """For `pairs` (pairs, 2) of point numbers: |ρ| and the held-out accuracy, each (ranks, pairs).

    ρ comes from the fit without the held-out samples, which halves the work. A pair whose optimum
    is w = 0 has accuracy 0.5. `weights` (pairs,) are the graph's edges, once it has been built.
    """

    pairs: Ints
    ranks: tuple[int, ...]
    rho: Floats
    accuracy: Floats
    weights: Floats

    def joined(self, other: "PairTable") -> "PairTable":
        return PairTable(
            np.vstack([self.pairs, other.pairs]),
            self.ranks,
            np.hstack([self.rho, other.rho]),
            np.hstack([self.accuracy, other.accuracy]),
            np.hstack([self.weights, other.weights]),
        )


@dataclass(frozen=True, kw_only=True)
class GraphSummary:
    """The bias graph of a map: its threshold by rank, lowest eigenvalues and Fiedler vector.

    The last two are empty unless all of the chosen pairs were trained.
    """

    classifiers: int
    rho_c: dict[int, float]
    spectrum: list[float]
    fiedler: list[float]
    boundaries: list[dict[str, float]]


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A quantity along a line of points.

    Attributes:
        susceptibility: sites × the variance of the magnitude. For a decision function that is
            √(scale · (d + ρ)).
        transition: where the susceptibility peaks, if it does so inside the line.
        shift: ρ for a decision function. `mean + shift` vanishes in the disordered phase.
        scale: the factor that takes `mean + shift` closest to the square of the model's order
            parameter. `mismatch` is the largest difference left, relative to that square's maximum.
    """

    name: str
    kind: Literal["observable", "decision", "order"]
    parameter: str
    positions: list[float]
    mean: list[float]
    error: list[float]
    susceptibility: list[float]
    susceptibility_error: list[float]
    transition: float | None
    transition_error: float | None
    shift: float = 0.0
    scale: float = 1.0
    mismatch: float | None = None


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """How a run was made, as far as its methods paragraph needs to know.

    Attributes:
        model, sampler, kernel, backend: the plugins' class names. Data has only the last two.
        boundaries: `periodic`, `open` or `mixed`, for a simulation.
        chains: the numbers of Markov chains that the points had.
        phase_nu: in a map, the ν of the classifiers between phases.
        holdout: the share of the samples that a classifier was tested on at a time.
        tested, independent: the fewest and the most snapshots on which a point was tested for
            order, and how many independent ones those were worth. Empty if none was.
        ordered_ratio: the least S(q)/S(q + δq) of an order.
        significance: the level of its F-test.
    """

    model: str | None
    boundaries: str | None
    sampler: str | None
    chains: tuple[int, ...]
    kernel: str
    backend: str
    svm: SVM
    phase_nu: float | None
    holdout: float
    tested: tuple[int, ...]
    independent: tuple[int, ...]
    ordered_ratio: float
    significance: float


@dataclass(frozen=True, kw_only=True)
class Record:
    """Everything that a run found. A `Result` has all of these fields and methods.

    Attributes:
        transitions, scan: of a scaling run. Its points and phases are the map of its line on the
            one size that its orders were learned on.
        suggestions: for a simulated map, how to scale each of its boundaries.
        material: for a material, what was read, its magnetic structures and its curves in T.
        layout: `layout.gather(spins)` turns snapshots into the clusters that classifiers take.
        timings: wall-clock seconds by stage.
        reused: how many points, blocks of pairs and fits came from the cache.
        fingerprint: a hash of the features, equal for runs on the same samples.
        group: the symmetry that all points have, in words.
        searched: what was searched for order, in words.
        notes: what a reader must know about the whole result.
        procedure: None only in runs that were stored without it.
        pairs: a map's `PairTable`.
    """

    task: Task
    points: tuple[PointResult, ...]
    classifiers: tuple[Classifier, ...] = ()
    phases: tuple[Phase, ...] = ()
    regimes: tuple[Regime, ...] = ()
    graph: GraphSummary | None = None
    curves: tuple[Curve, ...] = ()
    transitions: tuple[Transition, ...] = ()
    scan: Scan | None = None
    suggestions: tuple[Suggestion, ...] = ()
    material: MaterialAnswer | None = None
    layout: Layout
    timings: dict[str, float]
    reused: dict[str, int]
    group: str | None = None
    searched: str | None = None
    procedure: Procedure | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    seed: int
    fingerprint: str
    versions: dict[str, str]
    pairs: Any = field(default=None, repr=False, compare=False, metadata=_ELSEWHERE)
    folder: Path | None = field(default=None, compare=False, metadata=_ELSEWHERE)

    def classifier(self, first: str, second: str, rank: int | None = None) -> Classifier:
        """The classifier of two labels, given in either order, at `rank` or the lowest one.

        Args:
            first: one label.
            second: the other.
            rank: of the features.
        """
        for classifier in self.classifiers:
            if set(classifier.labels) == {first, second} and rank in (None, classifier.rank):
                return classifier
        known = "; ".join(classifier.name for classifier in self.classifiers) or "none"
        raise PhaselabError(
            f"No classifier {first} / {second} at that rank. This run has: {known}."
        )

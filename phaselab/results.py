"""What a run returns. `result.json` holds the same fields."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.interpretation.order import OrderParameter, check_spins
from phaselab.interpretation.reading import Reading
from phaselab.learning.verdicts import Verdict
from phaselab.physics.clusters import Layout
from phaselab.simulation.statistics import Estimate
from phaselab.tensors.monomials import feature_count, features

Task = Literal["learn", "map", "measure"]

# Marks a field that is stored in a file of its own instead of in result.json.
_ELSEWHERE = {"json": False}


@dataclass(frozen=True, kw_only=True)
class PointResult:
    """One point. `phase` and `uncertain` are set by a map; sweep counts are None for read data."""

    parameters: dict[str, float]
    label: str
    phase: int | None = None
    uncertain: bool = False
    samples: int
    observables: dict[str, Estimate]
    thermalisation: int | None = None
    spacing: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Classifier(Reading):
    """The classifier of one pair of labels at one rank, and what was read off it.

    Attributes:
        labels: (negative side, positive side), oriented so that ρ ≥ 0.
        delta: the distance of C from the exact one, or None where none is known.
        degenerate: the optimum is w = 0, so that ρ and C mean nothing.
        symmetry: the point group that the positive label's orders, at all ranks, leave unbroken.
        trivial: whether all that it found follows from lower ranks.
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
    form: Any = field(default=None, repr=False, compare=False, metadata=_ELSEWHERE)

    @property
    def name(self) -> str:
        return f"{self.labels[0]} / {self.labels[1]}, rank {self.rank}"

    def coefficient_matrix(self) -> Floats:
        """C over the distinct monomials, shape (features, features)."""
        size = feature_count(len(self.colours), self.rank)
        return self.form.matrix().reshape(size, size)

    def decision_function(self, spins: Floats) -> Floats:
        """d = φᵀCφ − ρ of spins (samples, clusters, colours, 3). Shape (samples,)."""
        return self.form(features(check_spins(spins, len(self.colours)), self.rank)) - self.rho


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One phase of a map. Its orders are those that tell it from infinite temperature."""

    label: str
    name: str
    points: int
    symmetry: str | None
    order_parameters: tuple[OrderParameter, ...]


@dataclass(frozen=True, kw_only=True)
class GraphSummary:
    """The bias graph of a map: its threshold by rank, lowest eigenvalues and Fiedler vector."""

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
class Result:
    """Everything that a run found.

    Attributes:
        layout: `layout.gather(spins)` turns snapshots into the clusters that classifiers take.
        timings: wall-clock seconds by stage.
        reused: how many points, blocks of pairs and fits came from the cache.
        fingerprint: a hash of the features, equal for runs on the same samples.
        pairs: a map's `PairTable`.
    """

    task: Task
    points: tuple[PointResult, ...]
    classifiers: tuple[Classifier, ...] = ()
    phases: tuple[Phase, ...] = ()
    graph: GraphSummary | None = None
    curves: tuple[Curve, ...] = ()
    layout: Layout
    timings: dict[str, float]
    reused: dict[str, int]
    warnings: tuple[str, ...] = ()
    seed: int
    fingerprint: str
    versions: dict[str, str]
    pairs: Any = field(default=None, repr=False, compare=False, metadata=_ELSEWHERE)
    folder: Path | None = field(default=None, compare=False, metadata=_ELSEWHERE)

    def classifier(self, first: str, second: str, rank: int | None = None) -> Classifier:
        """The classifier of two labels, given in either order, at `rank` or the lowest one."""
        for classifier in self.classifiers:
            if set(classifier.labels) == {first, second} and rank in (None, classifier.rank):
                return classifier
        known = "; ".join(classifier.name for classifier in self.classifiers) or "none"
        raise PhaselabError(
            f"No classifier {first} / {second} at that rank. This run has: {known}."
        )

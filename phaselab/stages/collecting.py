"""A point's samples, and how snapshots become features and a survey as they stream past."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.results import PeakResult, PointResult
from phaselab.simulation.statistics import estimate
from phaselab.storage.keys import digest
from phaselab.survey.findings import Survey
from phaselab.survey.local import sharp_charge
from phaselab.survey.observation import Observation, assumed_induced, features_beside
from phaselab.survey.search import spread, survey_size
from phaselab.survey.strings import Strings
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.tensors import monomials

# Snapshots kept for each one that is surveyed, where the features are chosen afterwards.
_KEPT = 4
# Snapshots are set aside in runs, which take one from each of the default sampler's chains.
_RUN = 8


@dataclass(frozen=True, eq=False)
class Samples:
    """One point's samples in time order, sample k from chain k % chains.

    Attributes:
        features: φ by rank, each of shape (samples, features).
        observables: series of shape (samples,).
        spins: shape (samples, sites, colours, 3), if they were kept.
        observation: what the survey found, if there was one.
        snapshots: some of the spins, evenly in time, where the features are chosen afterwards.
        surveyed: the rows of `snapshots`, or else of `features`, that the survey saw.
    """

    parameters: Point
    name: str
    count: int
    features: dict[int, Floats]
    observables: dict[str, Floats] = field(default_factory=dict)
    spins: Floats | None = field(default=None, repr=False)
    chains: int = 1
    thermalisation: int | None = None
    spacing: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    observation: Observation | None = field(default=None, repr=False)
    snapshots: Floats | None = field(default=None, repr=False)
    surveyed: Ints = field(default_factory=lambda: np.zeros(0, dtype=int), repr=False)

    @cached_property
    def fingerprint(self) -> str:
        shots = self.strings.sums if self.strings else self.snapshots
        return digest(self.features or self.observables or shots)

    @property
    def strings(self) -> Strings | None:
        """What the point shows, if its samples are shots of qubits."""
        return self.observation.survey.strings if self.observation else None

    def unseen(self, count: int) -> Ints:
        """Of `count` rows, those that the survey left, if they are as many as it took. Else all."""
        left = np.setdiff1d(np.arange(count), self.surveyed)
        return left if len(left) >= len(self.surveyed) else np.arange(count)

    def summary(self, label: str) -> PointResult:
        charges = sharp_charge(self.observation.survey.local) if self.observation else None
        return PointResult(
            parameters=self.parameters,
            label=label,
            name=None if self.parameters else self.name,
            samples=self.count,
            peaks=self._peaks(),
            topological_charge=None if charges is None else round(float(charges.mean()), 2),
            observables={
                name: estimate(series, self.chains) for name, series in self.observables.items()
            },
            thermalisation=self.thermalisation,
            spacing=self.spacing,
            diagnostics=self.diagnostics,
            warnings=self.warnings,
        )

    def _peaks(self) -> tuple[PeakResult, ...]:
        sectors = self.observation.survey.sectors if self.observation else ()
        shown = [
            s for k, s in enumerate(sectors) if not s.trivial and (s.state != "absent" or not k)
        ]
        return tuple(
            PeakResult(
                wave_vector=wave_key(sector.wave_vector),
                moment=sector.moment,
                correlation_ratio=1 - 1 / max(sector.ratio, 1.0),
                quantity=sector.field.name,
                ordered=sector.is_order,
            )
            for sector in sorted(shown, key=lambda sector: -sector.moment)
        )


def kept_snapshots(count: int, spins: int) -> int:
    """How many of `count` snapshots, of so many spins, stay until features are chosen."""
    return min(count, _KEPT * survey_size(count, spins))


class Collector:
    """Turns `count` snapshots into features as they arrive, and sets some aside for the survey.

    Args:
        surveying: whether there will be a survey. Without `ranks`, more snapshots are then kept.
    """

    def __init__(self, layout: Layout, ranks: Sequence[int], count: int, surveying: bool) -> None:
        self.layout, self.seconds, self._seen = layout, 0.0, 0
        self._batches: dict[int, list[Floats]] = {rank: [] for rank in ranks}
        spins = layout.sites * len(layout.site.colours)
        size = survey_size(count, spins)
        kept = size if ranks else kept_snapshots(count, spins)
        self.kept = spread(count, kept, _RUN)[: count * surveying]
        self.surveyed = spread(len(self.kept), size, _RUN)
        self._snapshots: list[Floats] = []

    def __call__(self, spins: Floats, drawn: Floats | None = None) -> None:
        """Take a batch (batch, sites, colours, 3). Features come from `drawn`, if it is given."""
        start = time.perf_counter()
        for rank, batches in self._batches.items():
            batches.append(self.layout.features(spins if drawn is None else drawn, rank))
        rows = self.kept[(self.kept >= self._seen) & (self.kept < self._seen + len(spins))]
        self._snapshots.append(spins[rows - self._seen].astype(np.float32))
        self._seen += len(spins)
        self.seconds += time.perf_counter() - start

    def features(self) -> dict[int, Floats]:
        return {rank: np.concatenate(batches) for rank, batches in self._batches.items()}

    def snapshots(self) -> Floats:
        return np.concatenate(self._snapshots)


def beside_by_rank(snapshots: Floats, layout: Layout, ranks: Sequence[int]) -> dict[int, Floats]:
    return {rank: features_beside(snapshots, layout, rank) for rank in ranks}


def observed(
    survey: Survey,
    symmetry: Symmetry,
    layout: Layout,
    features: dict[int, Floats],
    rows: Ints,
    beside: dict[int, Floats],
) -> Observation:
    """Join a survey with the φ of its snapshots, which are these `rows` of `features`.

    Unless the group is only assumed, the features were drawn over it, so their mean is induced.
    """
    induced = {
        rank: assumed_induced(layout, rank) if symmetry.assumed else values.mean(axis=0)
        for rank, values in features.items()
    }
    own = {rank: values[rows] for rank, values in features.items()}
    return Observation(survey, symmetry, own, induced, beside)


def with_features(point: Samples, layout: Layout, ranks: Sequence[int], seed: int) -> Samples:
    """Give a point the features of its kept snapshots, once the ranks have been chosen."""
    assert point.snapshots is not None and point.observation is not None
    survey, symmetry = point.observation.survey, point.observation.symmetry
    spins = point.snapshots
    spins = spins if symmetry.assumed else symmetry.draw(spins, np.random.default_rng(seed))
    features = {rank: layout.features(spins, rank) for rank in ranks}
    beside = beside_by_rank(point.snapshots[point.surveyed], layout, ranks)
    observation = observed(survey, symmetry, layout, features, point.surveyed, beside)
    return replace(point, features=features, observation=observation)


def infinite_temperature(
    layout: Layout, ranks: Sequence[int], count: int, seed: int
) -> dict[int, Floats]:
    """φ by rank, shape (count, features), of independent random spins."""
    rng = np.random.default_rng(seed)
    batch = max(1, 100_000 // layout.sites)
    parts = []
    for first in range(0, count, batch):
        spins = layout.random_clusters(min(batch, count - first), layout.clusters, rng)
        parts.append({rank: monomials.features(spins, rank) for rank in ranks})
    return {rank: np.concatenate([part[rank] for part in parts]) for rank in ranks}

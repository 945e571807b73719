"""A point's samples, and how snapshots become features and a survey as they stream past."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.features.strings import Strings
from phaselab.interpretation.structures import Structure
from phaselab.order.families import families
from phaselab.order.findings import Survey
from phaselab.order.local import sharp_charge
from phaselab.order.observation import Observation, assumed_induced, features_beside
from phaselab.order.search import DEFAULT_CHAINS, split, spread, survey, survey_size
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.physics.reciprocal import is_whole
from phaselab.physics.sites import QUBIT, occupied_sites
from phaselab.records import PeakResult, PointResult
from phaselab.simulation.states import State
from phaselab.simulation.statistics import estimate
from phaselab.storage.keys import digest
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.tensors import monomials
from phaselab.thresholds import ROUNDING

# Further snapshots that are kept for each tested one, where the features are chosen afterwards.
_KEPT = 3


def _no_rows() -> Ints:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Samples:
    """One point's samples in time order, sample k from chain k % chains.

    Attributes:
        features: φ by rank, each of shape (samples, features).
        observables: series of shape (samples,).
        spins: shape (samples, sites, colours, 3), if they were kept.
        observation: what the survey found, if there was one.
        snapshots: some of the spins, where features are chosen or products searched afterwards.
        proposing, tested: the rows of `snapshots` that the survey took for each purpose.
        surveyed: the tested rows of `features`, or if there are none of `snapshots`.
        fits_box: whether every wave is known to be periodic in the lattice.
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
    states: tuple[State, ...] = ()
    observation: Observation | None = field(default=None, repr=False)
    snapshots: Floats | None = field(default=None, repr=False)
    proposing: Ints = field(default_factory=_no_rows, repr=False)
    tested: Ints = field(default_factory=_no_rows, repr=False)
    surveyed: Ints = field(default_factory=_no_rows, repr=False)
    fits_box: bool = False

    @cached_property
    def fingerprint(self) -> str:
        shots = self.strings.sums if self.strings else self.snapshots
        return digest(self.features or self.observables or shots)

    @property
    def strings(self) -> Strings | None:
        """What the point shows, if its samples are shots of qubits."""
        return self.observation.survey.strings if self.observation else None

    @property
    def has_products(self) -> bool:
        """Whether products of its spins can be searched."""
        point = self.observation
        return self.snapshots is not None and point is not None and bool(families(point.symmetry))

    @property
    def has_inexact_order(self) -> bool:
        """Whether a usual field orders in a box that keeps no symmetry of that order exactly.

        What such an order explains is then unknown, and so is what lies beneath it.
        """
        assert self.observation is not None and self.snapshots is not None
        lattice = self.observation.symmetry.lattice
        steps = [s.wave_vector * lattice.shape for s in self.observation.survey.usual_orders]
        fits = all(lattice.periodic) and all(map(is_whole, steps))
        is_full = occupied_sites(self.snapshots, self.observation.symmetry.site) is None
        return bool(steps) and not (fits and is_full)

    @property
    def unseen_features(self) -> dict[int, Floats]:
        return {rank: values[self.unseen(len(values))] for rank, values in self.features.items()}

    def unseen(self, count: int) -> Ints:
        """Of `count` rows, those that the survey left, if they are as many as it took. Else all."""
        left = np.setdiff1d(np.arange(count), self.surveyed)
        return left if len(left) >= len(self.surveyed) else np.arange(count)

    def summary(self, label: str, structure: Structure | None = None) -> PointResult:
        charges = sharp_charge(self.observation.survey.local) if self.observation else None
        return PointResult(
            parameters=self.parameters,
            label=label,
            name=None if self.parameters else self.name,
            samples=self.count,
            peaks=self._peaks(),
            structure=structure,
            topological_charge=None if charges is None else round(float(charges.mean()), 2),
            observables={
                name: estimate(series, self.chains) for name, series in self.observables.items()
            },
            thermalisation=self.thermalisation,
            spacing=self.spacing,
            diagnostics=self.diagnostics,
            warnings=self.warnings,
            states=self.states,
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


def kept_rows(layout: Layout, ranks: Sequence[int], count: int) -> tuple[Ints, Ints, Ints]:
    """The rows of `count` snapshots that are kept, and where `split`'s two sets are in those."""
    size = survey_size(layout.sites * len(layout.site.colours), layout.site == QUBIT)
    proposing, tested = split(count, size)
    kept = np.union1d(proposing, tested)
    if not ranks and layout.site != QUBIT:
        kept = np.union1d(kept, spread(count, _KEPT * size, DEFAULT_CHAINS))
    return kept, np.searchsorted(kept, proposing), np.searchsorted(kept, tested)


class Collector:
    """Turns `count` snapshots into features as they arrive, and sets some aside for the survey.

    Args:
        surveying: whether there will be a survey. Without `ranks`, more snapshots are then kept.
    """

    def __init__(self, layout: Layout, ranks: Sequence[int], count: int, surveying: bool) -> None:
        self.layout, self.seconds, self._seen = layout, 0.0, 0
        self._batches: dict[int, list[Floats]] = {rank: [] for rank in ranks}
        self._kept, self._proposing, self._tested = kept_rows(layout, ranks, count)
        self._kept = self._kept if surveying else _no_rows()
        shape = len(self._kept), layout.sites, len(layout.site.colours), 3
        self._snapshots = np.empty(shape, dtype=np.float32)

    def __call__(self, spins: Floats, drawn: Floats | None = None) -> None:
        """Take a batch (batch, sites, colours, 3). Features come from `drawn`, if it is given."""
        start = time.perf_counter()
        for rank, batches in self._batches.items():
            batches.append(self.layout.features(spins if drawn is None else drawn, rank))
        rows = slice(*np.searchsorted(self._kept, [self._seen, self._seen + len(spins)]))
        self._snapshots[rows] = spins[self._kept[rows] - self._seen]
        self._seen += len(spins)
        self.seconds += time.perf_counter() - start

    def features(self) -> dict[int, Floats]:
        return {rank: np.concatenate(batches) for rank, batches in self._batches.items()}

    def survey(
        self, symmetry: Symmetry, chains: int, fits_box: bool
    ) -> tuple[Survey, dict[str, np.ndarray]]:
        """Survey what was set aside. Also returns the arrays that `surveyed` takes."""
        spins, ranks = self._snapshots, list(self._batches)
        if symmetry.site == QUBIT:
            # An outcome estimates its component once it is divided by the chance of its basis.
            spins /= np.maximum(np.mean(spins**2, axis=(0, 1, 2)), ROUNDING)
        if symmetry.flips:
            spins = symmetry.flips.most_uniform(spins)
        tested = spins[self._tested]
        arrays: dict[str, np.ndarray] = {
            f"beside_{rank}": features_beside(tested, self.layout, rank) for rank in ranks
        }
        arrays["surveyed"] = self._kept[self._tested] if ranks else self._tested
        if not ranks or families(symmetry):
            arrays |= {"snapshots": spins, "proposing": self._proposing, "tested": self._tested}
        return survey(spins[self._proposing], tested, symmetry, chains, fits_box), arrays


def surveyed(
    point: Samples,
    found: Survey,
    arrays: Mapping[str, np.ndarray],
    symmetry: Symmetry,
    layout: Layout,
) -> Samples:
    """Join a point with what `Collector.survey` returned.

    Unless the group is only assumed, the features were drawn over it, so their mean is induced.
    """
    induced = {
        rank: assumed_induced(layout, rank) if symmetry.assumed else values.mean(axis=0)
        for rank, values in point.features.items()
    }
    own = {rank: values[arrays["surveyed"]] for rank, values in point.features.items()}
    beside = {rank: arrays[f"beside_{rank}"] for rank in point.features}
    names = arrays.keys() & {"snapshots", "proposing", "tested", "surveyed"}
    kept: dict[str, Any] = {name: arrays[name] for name in names}
    return replace(point, observation=Observation(found, symmetry, own, induced, beside), **kept)


def with_features(point: Samples, layout: Layout, ranks: Sequence[int], seed: int) -> Samples:
    """Give a point the features of its kept snapshots, once the ranks have been chosen."""
    assert point.snapshots is not None and point.observation is not None
    found, symmetry = point.observation.survey, point.observation.symmetry
    spins = point.snapshots
    spins = spins if symmetry.assumed else symmetry.draw(spins, np.random.default_rng(seed))
    features = {rank: layout.features(spins, rank) for rank in ranks}
    tested = point.snapshots[point.tested]
    arrays = {f"beside_{rank}": features_beside(tested, layout, rank) for rank in ranks}
    point = replace(point, features=features)
    return surveyed(point, found, arrays | {"surveyed": point.tested}, symmetry, layout)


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

"""Get each point's features, by simulation or from data."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.series import Series
from phaselab.execution import Workspace
from phaselab.physics.clusters import Layout
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.model import Model
from phaselab.physics.points import Point, describe
from phaselab.results import PointResult
from phaselab.simulation.sampler import Sampler
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import code_version, digest
from phaselab.tensors import monomials


@dataclass(frozen=True)
class Simulation:
    """Everything that decides the snapshots at a point."""

    model: Model
    lattice: LatticeBuilder
    sampler: Sampler
    schedule: Schedule
    keep_spins: bool = False


@dataclass(frozen=True, eq=False)
class Samples:
    """One point's samples in time order, sample k from chain k % chains.

    Attributes:
        features: φ by rank, each of shape (samples, features).
        observables: series of shape (samples,).
        spins: shape (samples, sites, colours, 3), if they were kept.
    """

    parameters: Point
    name: str
    count: int
    features: dict[int, Floats]
    observables: dict[str, Floats] = field(default_factory=dict)
    spins: Floats | None = None
    chains: int = 1
    thermalisation: int | None = None
    spacing: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.features or self.observables)

    def summary(self, label: str) -> PointResult:
        return PointResult(
            parameters=self.parameters,
            label=label,
            samples=self.count,
            observables={
                name: estimate(series, self.chains) for name, series in self.observables.items()
            },
            thermalisation=self.thermalisation,
            spacing=self.spacing,
            diagnostics=self.diagnostics,
            warnings=self.warnings,
        )


class _Collector:
    """Turns snapshots into features as they arrive, so that the spins need not be kept."""

    def __init__(self, layout: Layout, ranks: Sequence[int], keep_spins: bool = False) -> None:
        self.layout, self.keep_spins, self.seconds = layout, keep_spins, 0.0
        self.batches: dict[int, list[Floats]] = {rank: [] for rank in ranks}
        self.spins: list[Floats] = []

    def __call__(self, spins: Floats) -> None:
        start = time.perf_counter()
        clusters = self.layout.gather(spins)
        for rank, batches in self.batches.items():
            batches.append(monomials.features(clusters, rank))
        if self.keep_spins:
            self.spins.append(spins.copy())
        self.seconds += time.perf_counter() - start

    def features(self) -> dict[int, Floats]:
        return {rank: np.concatenate(batches) for rank, batches in self.batches.items()}


def simulate(
    simulation: Simulation,
    points: Sequence[Point],
    layout: Layout,
    ranks: Sequence[int],
    seed: int,
    workspace: Workspace,
    stream: str = "training",
) -> list[Samples]:
    """Sample every point, or fetch it from the cache.

    A point's random numbers depend on `seed`, `stream` and its own parameters only, so adding
    points or workers changes no other point.
    """
    lattice = workspace.pool.share(simulation.lattice.build())
    repeats: Counter[str] = Counter()
    calls = []
    for point in points:
        model = simulation.model.at(point)
        where = digest({name: float(model.value_of(name)) for name in model.parameters})
        repeats[where] += 1
        entropy = int(digest(seed, stream, where, repeats[where]), 16)
        here = replace(simulation, model=model)
        key = digest(vars(here), layout, ranks, entropy, code_version(monomials.__name__))
        calls.append((here, lattice, layout, tuple(ranks), entropy, key, workspace.cache))
    start = time.perf_counter()
    entries = workspace.map("Sampling", _simulate_point, calls)
    elapsed = time.perf_counter() - start
    fresh = [entry.facts["seconds"] for entry in entries if not entry.reused]
    feature_seconds, all_seconds = np.sum(fresh, axis=0) if fresh else (0.0, 1.0)
    workspace.timings["features"] += float(elapsed * feature_seconds / all_seconds)
    workspace.timings["sampling"] += float(elapsed * (1 - feature_seconds / all_seconds))
    workspace.reused["points"] += len(entries) - len(fresh)
    return [
        Samples(
            parameters=dict(point),
            name=describe(point),
            count=simulation.schedule.samples,
            features={rank: entry.arrays[f"features_{rank}"] for rank in ranks},
            observables=dict(zip(entry.facts["names"], entry.arrays["observables"], strict=True)),
            spins=entry.arrays.get("spins"),
            warnings=tuple(entry.facts["warnings"]),
            **entry.facts["chain"],
        )
        for point, entry in zip(points, entries, strict=True)
    ]


def _simulate_point(
    simulation: Simulation,
    lattice: Lattice,
    layout: Layout,
    ranks: tuple[int, ...],
    entropy: int,
    key: str,
    cache: Cache,
) -> Entry:
    model, schedule = simulation.model, simulation.schedule

    def compute() -> Entry:
        start = time.perf_counter()
        collect = _Collector(layout, ranks, simulation.keep_spins)
        rng = np.random.default_rng(entropy)
        record = run_chains(model, lattice, simulation.sampler, schedule, rng, collect)
        arrays = {f"features_{rank}": values for rank, values in collect.features().items()}
        arrays["observables"] = np.array(list(record.observables.values()), dtype=float)
        if collect.spins:
            arrays["spins"] = np.concatenate(collect.spins)
        chain = {
            "chains": int(record.chains),
            "thermalisation": int(record.thermalisation),
            "spacing": int(record.spacing),
            "diagnostics": {name: float(value) for name, value in record.diagnostics.items()},
        }
        facts = {"chain": chain, "names": list(record.observables), "warnings": record.warnings}
        return Entry(arrays, facts | {"seconds": [collect.seconds, time.perf_counter() - start]})

    title = f"{model}, {lattice.sites} sites, {schedule.samples} samples, ranks {list(ranks)}"
    return cache.fetch("samples", key, title, compute)


def read(
    data: Sequence[Series], layout: Layout, ranks: Sequence[int], workspace: Workspace
) -> list[Samples]:
    """Stream each series through the feature map."""
    samples = []
    with workspace.timing("features"), workspace.progress("Reading", len(data)) as advance:
        for series in data:
            if series.features is not None:
                features = {series.features.rank: series.features.values}
            else:
                collect = _Collector(layout, ranks)
                for batch in series.batches() if series.batches else ():
                    collect(batch)
                features = collect.features()
            name = series.label or describe(series.parameters)
            samples.append(Samples(dict(series.parameters), name, series.samples, features))
            advance()
    return samples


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

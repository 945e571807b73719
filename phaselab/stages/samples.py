"""Get each point's features and survey, by simulation."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from pydantic import TypeAdapter

from phaselab.arrays import Floats
from phaselab.execution import Workspace
from phaselab.order.findings import PLAIN_VALUES
from phaselab.physics.clusters import Layout
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.model import Model
from phaselab.physics.points import Point, describe
from phaselab.simulation.sampler import Sampler
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.states import State
from phaselab.stages.collecting import Collector, Samples, infinite_temperature, surveyed
from phaselab.stages.reading import read
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import code_version, digest
from phaselab.storage.packing import pack, unpack
from phaselab.symmetry.derivation import Groups
from phaselab.symmetry.group import Symmetry

__all__ = ["Samples", "Simulation", "infinite_temperature", "read", "simulate"]

_BATCH_SITES = 2**16
_STATES = TypeAdapter(tuple[State, ...])


@dataclass(frozen=True)
class Simulation:
    """Everything that decides the snapshots at a point, and whether they are kept.

    Attributes:
        keep_spins: return them.
        spin_budget_gb: cache them too, if those of all the points fit in this.
    """

    model: Model
    lattice: LatticeBuilder
    sampler: Sampler
    schedule: Schedule
    keep_spins: bool = False
    spin_budget_gb: float = 0.5


@dataclass(frozen=True, eq=False)
class _Job:
    """One point. `key` stands for its snapshots, and `analysis` for what is made of them."""

    simulation: Simulation
    lattice: Lattice
    layout: Layout
    ranks: tuple[int, ...]
    varied: tuple[str, ...]
    entropy: int
    key: str
    analysis: str
    surveying: bool
    caches_spins: bool


def simulate(
    simulation: Simulation,
    points: Sequence[Point],
    layout: Layout,
    ranks: Sequence[int],
    seed: int,
    workspace: Workspace,
    stream: str = "training",
    groups: Groups | None = None,
) -> list[Samples]:
    """Sample every point, or fetch it from the cache. With `groups`, survey it too.

    A point's random numbers depend on `seed`, `stream` and its own parameters only, so adding
    points or workers changes no other point.
    """
    surveying, schedule = groups is not None, simulation.schedule
    models = [simulation.model.at(point) for point in points]
    groups = groups or Groups(models, simulation.lattice.build())
    symmetries = [groups.of(model) for model in models]
    size = 12 * len(points) * schedule.samples * layout.sites * len(layout.site.colours)
    caches_spins = workspace.cache.folder is not None and size <= simulation.spin_budget_gb * 1e9
    searched = groups.common.lattice.kind_names if surveying else None
    repeats: Counter[str] = Counter()
    calls = []
    for point, model, symmetry in zip(points, models, symmetries, strict=True):
        where = digest({name: float(model.value_of(name)) for name in model.parameters})
        repeats[where] += 1
        entropy = int(digest(seed, stream, where, repeats[where]), 16)
        plugins = model, simulation.lattice, simulation.sampler, schedule
        varied = tuple(name for name in model.parameters if name == "T" or name in point)
        key = digest(plugins, varied, entropy, code_version("phaselab"))
        analysis = digest(key, layout, ranks, searched, simulation.keep_spins)
        here = replace(simulation, model=model)
        job = _Job(
            here,
            groups.lattice,
            layout,
            tuple(ranks),
            varied,
            entropy,
            key,
            analysis,
            surveying,
            caches_spins,
        )
        calls.append((job, symmetry, workspace.cache))
    start = time.perf_counter()
    entries = workspace.map("Sampling", _simulate_point, calls)
    _account(entries, time.perf_counter() - start, workspace)
    return [
        _samples_of(entry, point, symmetry, layout, ranks, schedule.samples)
        for point, symmetry, entry in zip(points, symmetries, entries, strict=True)
    ]


def _account(entries: Sequence[Entry], elapsed: float, workspace: Workspace) -> None:
    """Share the wall-clock time among the stages, as the workers spent theirs."""
    spent: Counter[str] = Counter()
    for entry in entries:
        spent.update({} if entry.reused else entry.facts["seconds"])
    total = sum(spent.values())
    for stage, seconds in spent.items() if total else [("sampling", 1.0)]:
        workspace.timings[stage] = workspace.timings.get(stage, 0.0) + elapsed * seconds / (
            total or 1.0
        )
    workspace.reused["points"] += sum(entry.reused for entry in entries)


def _samples_of(
    entry: Entry, point: Point, symmetry: Symmetry, layout: Layout, ranks: Sequence[int], count: int
) -> Samples:
    arrays, facts = entry.arrays, entry.facts
    features = {rank: arrays[f"features_{rank}"] for rank in ranks}
    found = Samples(
        parameters=dict(point),
        name=describe(point),
        count=count,
        features=features,
        observables=dict(zip(facts["names"], arrays["observables"], strict=True)),
        spins=arrays.get("spins"),
        warnings=tuple(facts["warnings"]),
        states=_STATES.validate_python(facts["states"]),
        **facts["chain"],
    )
    if "survey" not in facts:
        return found
    found = replace(found, fits_box=all(symmetry.lattice.periodic))
    return surveyed(found, unpack(facts["survey"], arrays, PLAIN_VALUES), arrays, symmetry, layout)


def _sample(job: _Job, symmetry: Symmetry, consume: Callable[[Floats], None]) -> Entry:
    """Run the chains, and pass on each batch after a draw over the whole group."""
    simulation, rng = job.simulation, np.random.default_rng(job.entropy)
    draws = np.random.default_rng([job.entropy, 1])
    record = run_chains(
        simulation.model,
        job.lattice,
        simulation.sampler,
        simulation.schedule,
        rng,
        lambda spins: consume(symmetry.draw(spins, draws)),
        job.varied,
    )
    chain = {
        "chains": int(record.chains),
        "thermalisation": int(record.thermalisation),
        "spacing": int(record.spacing),
        "diagnostics": {name: float(value) for name, value in record.diagnostics.items()},
    }
    arrays = {"observables": np.array(list(record.observables.values()), dtype=float)}
    facts = {"chain": chain, "names": list(record.observables), "warnings": record.warnings}
    return Entry(arrays, facts | {"states": [asdict(state) for state in record.states]})


def _simulate_point(job: _Job, symmetry: Symmetry, cache: Cache) -> Entry:
    simulation, count = job.simulation, job.simulation.schedule.samples
    title = f"{simulation.model}, {job.lattice.sites} sites, {count} samples"

    def sample_spins() -> Entry:
        batches: list[Floats] = []
        entry = _sample(job, symmetry, batches.append)
        return Entry(entry.arrays | {"spins": np.concatenate(batches)}, entry.facts)

    def compute() -> Entry:
        start = time.perf_counter()
        collect = Collector(job.layout, job.ranks, count, job.surveying)
        if job.caches_spins or simulation.keep_spins:
            entry = (
                cache.fetch("spins", job.key, title, sample_spins)
                if job.caches_spins
                else sample_spins()
            )
            step = max(1, _BATCH_SITES // job.lattice.sites)
            for first in range(0, count, step):
                collect(entry.arrays["spins"][first : first + step])
        else:
            entry = _sample(job, symmetry, collect)
        arrays = {
            name: values
            for name, values in entry.arrays.items()
            if name != "spins" or simulation.keep_spins
        }
        arrays |= {f"features_{rank}": values for rank, values in collect.features().items()}
        sampled, facts = time.perf_counter(), dict(entry.facts)
        if job.surveying:
            # The spins may be large, and the survey has its own.
            entry = replace(entry, arrays={})
            found, kept = collect.survey(
                symmetry, facts["chain"]["chains"], all(job.lattice.periodic)
            )
            arrays |= kept
            facts["survey"] = pack(found, arrays)
        seconds = {"sampling": sampled - start - collect.seconds, "features": collect.seconds}
        facts["seconds"] = (
            seconds | {"surveying": time.perf_counter() - sampled} if job.surveying else seconds
        )
        return Entry(arrays, facts, entry.reused)

    return cache.fetch("samples", job.analysis, f"{title}, ranks {list(job.ranks)}", compute)

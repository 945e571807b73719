"""Refuse a run that would not fit in memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from phaselab.errors import PhaselabError
from phaselab.physics.clusters import Layout
from phaselab.stages.collecting import kept_rows
from phaselab.study.specification import Study
from phaselab.tensors.monomials import feature_count


def check_memory(study: Study, layout: Layout, ranks: tuple[int, ...], counts: list[int]) -> None:
    colours = len(layout.colours)
    widths = [feature_count(colours, rank) for rank in ranks]
    samples = sum(counts) + study.probe.count * study.probe.samples
    # Features are held by point and again by label. Interpreting takes a few matrices like C.
    needed = 8 * (2 * samples * sum(widths) + 6 * max(widths, default=0) ** 2)
    needed += 8 * 4 * sum(colours**rank * feature_count(1, rank) * colours for rank in ranks)
    if study.simulation and study.simulation.keep_spins:
        needed += 2 * 12 * sum(counts) * layout.sites * len(layout.site.colours)
    spins = layout.sites * len(layout.site.colours)
    if study.task != "measure" and not (ranks and layout.site.is_triad):
        kept = {count: len(kept_rows(layout, ranks, count)[0]) for count in set(counts)}
        needed += 12 * spins * sum(map(kept.__getitem__, counts))
    what = f"{samples:,} samples of " + (
        f"{sum(widths):,} features" if ranks else f"{spins:,} spins"
    )
    fix = "sampling.samples, the points, kernel.rank or the cluster"
    refuse_above(study, needed, what, fix)
    if ranks and study.task != "measure" and study.method.learner.kernel.degree == 1:
        rows = max(study.method.learner.kernel.width(colours, rank) for rank in ranks)
        refuse_above(study, needed + 16 * samples * rows, f"{what} in this kernel", fix)


def refuse_above(study: Study, needed: float, what: str, fix: str) -> None:
    limit = study.memory_gb * 1e9 if study.memory_gb else _machine_memory()
    if needed > limit:
        raise PhaselabError(
            f"{what} would need about {needed / 1e9:,.3g} GB of memory, and the limit is "
            f"{limit / 1e9:.3g} GB (memory_gb). Reduce {fix}."
        )


def _machine_memory() -> float:
    """The machine's memory, or the share of it that a container or a batch job has."""
    return min([psutil.virtual_memory().total, *control_group_limits()])


def control_group_limits(root: Path = Path("/")) -> Iterator[int]:
    """In bytes, those of this process's cgroup and of each group above it, in version 1 or 2."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name, group = "memory.limit_in_bytes" if controllers else "memory.max", Path(path[1:])
        for folder in (group, *group.parents):
            # A container has only its own part of the tree, and "max" means no limit.
            with suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())

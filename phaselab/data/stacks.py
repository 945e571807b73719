"""Cut files of many points into one series for each, and drop the start of each run."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.components import plain_batches
from phaselab.data.names import is_counter
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.learning.training import FEWEST_SAMPLES
from phaselab.physics.points import describe

# A bin should have enough snapshots to survey half and test on the others.
_SNAPSHOTS_IN_A_BIN, _MOST_BINS = 64, 24

log = logging.getLogger("phaselab")


def picked(series: Series, rows: Ints) -> Series:
    """Some snapshots, by their rising numbers (count,). Call it before the values are decoded."""
    if len(rows) == series.samples:
        return series
    found = replace(
        series,
        samples=len(rows),
        tags={name: values[rows] for name, values in series.tags.items()},
        labels=None if series.labels is None else series.labels[rows],
        locate=partial(_located, series.locate, rows),
    )
    if series.features:
        return replace(
            found, features=replace(series.features, values=series.features.values[rows])
        )
    if series.values:
        values = series.values.select(rows, series.sites)
        return replace(found, values=values, batches=plain_batches(values))
    assert series.batches is not None
    return replace(found, batches=partial(only_rows, series.batches, rows))


def only_rows(batches: Callable[[], Iterator[Floats]], rows: Ints) -> Iterator[Floats]:
    """Stream the snapshots with these rising numbers (count,)."""
    first = 0
    for batch in batches():
        start, stop = np.searchsorted(rows, [first, first + len(batch)])
        if stop > start:
            yield batch[rows[start:stop] - first]
        first += len(batch)


def _located(locate: Callable[[int, int], str] | None, rows: Ints, snapshot: int, site: int) -> str:
    place = f"the file's snapshot {rows[snapshot]}"
    return f"{place}, {locate(int(rows[snapshot]), site)}" if locate else place


def split(series: Series) -> list[Series]:
    """One series for each set of snapshots whose tags and labels are alike."""
    columns = [*series.tags.values(), *([] if series.labels is None else [series.labels])]
    if not columns:
        return [series]
    codes = np.column_stack([np.unique(values, return_inverse=True)[1] for values in columns])
    sets = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    values: Values | None = series.values
    if values and sets.any():
        series = replace(series, values=values.seekable())
    order = np.argsort(sets, kind="stable")
    found = []
    for rows in np.split(order, np.flatnonzero(np.diff(sets[order])) + 1):
        own = {name: float(values[rows[0]]) for name, values in series.tags.items()}
        label = series.label if series.labels is None else str(series.labels[rows[0]])
        part = replace(series, tags={}, labels=None)
        found.append(replace(picked(part, rows), parameters=series.parameters | own, label=label))
    return found


def binned(parts: Sequence[Series], settings: DataSettings) -> list[Series]:
    """Replace a parameter that differs for every snapshot by the mean of its bin.

    Bins hold equally many snapshots, and none has two labels.
    """
    columns = {}
    for name in dict.fromkeys(n for part in parts for n in (*part.tags, *part.parameters)):
        if all(name in part.tags or name in part.parameters for part in parts):
            columns[name] = np.concatenate([_column(part, name) for part in parts])
    names = [name for name, values in columns.items() if _needs_bins(name, values, settings)]
    if not names:
        return list(parts)
    labels = np.concatenate(
        [np.full(p.samples, p.label or "") if p.labels is None else p.labels for p in parts]
    )
    others = [np.unique(v, return_inverse=True)[1] for n, v in columns.items() if n not in names]
    lines = len(np.unique(np.column_stack(others), axis=0)) if others else 1
    wanted = min(len(labels) // lines // _SNAPSHOTS_IN_A_BIN, _MOST_BINS ** len(names))
    count = settings.bins or max(2, int(wanted ** (1 / len(names))))
    for name in names:
        values, columns[name] = columns[name], columns[name].copy()
        for label in np.unique(labels):
            own = labels == label
            columns[name][own] = _bin_means(values[own], max(1, round(count * own.mean())))
        log.warning(
            "%s takes %d values, so it is cut into %d bins. data.bins sets their number.",
            name,
            *(len(np.unique(one)) for one in (values, columns[name])),
        )
    starts = np.cumsum([0, *(part.samples for part in parts)])
    return [
        replace(part, tags=part.tags | {name: columns[name][start:stop] for name in names})
        for part, start, stop in zip(parts, starts, starts[1:], strict=False)
    ]


def _column(part: Series, name: str) -> Floats:
    return part.tags[name] if name in part.tags else np.full(part.samples, part.parameters[name])


def _needs_bins(name: str, values: Floats, settings: DataSettings) -> bool:
    distinct, counts = np.unique(values, return_counts=True)
    if is_counter(name, distinct.tolist()) or not np.isfinite(distinct).all():
        return False
    if settings.bins:
        return len(distinct) > settings.bins
    return len(distinct) >= 2 * FEWEST_SAMPLES and float(np.median(counts)) < FEWEST_SAMPLES


def _bin_means(values: Floats, count: int) -> Floats:
    edges = np.unique(np.quantile(values, np.arange(1, count) / count, method="higher"))
    bins = np.unique(np.searchsorted(edges, values, side="right"), return_inverse=True)[1]
    means = np.bincount(bins, values) / np.bincount(bins)
    gap = np.diff(means).min() if len(means) > 1 else np.ptp(values) or abs(means[0]) or 1.0
    return means.round(1 - int(np.floor(np.log10(gap))))[bins]


def thermalised(parts: Sequence[Series], settings: DataSettings) -> list[Series]:
    """Apply `data.discard`. A run is a file, or all of a point's files if each is one snapshot."""
    if not settings.discard:
        return list(parts)
    runs: dict[object, list[Series]] = {}
    for number, part in enumerate(parts):
        point = frozenset(part.parameters.items()), part.label
        runs.setdefault(point if part.samples == 1 else number, []).append(part)
    kept = []
    for run in runs.values():
        total, first = sum(part.samples for part in run), run[0]
        count = int(settings.discard * total if settings.discard < 1 else settings.discard)
        if count >= total:
            raise PhaselabError(
                f"data.discard={settings.discard:g} leaves nothing of the {total} snapshots of "
                f"{first.source} ({first.label or describe(first.parameters)}). Lower it."
            )
        kept += run[count:] if len(run) > 1 else [picked(first, np.arange(count, total))]
    return kept

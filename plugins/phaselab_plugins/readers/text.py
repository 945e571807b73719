"""Text tables of spin components or angles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid, find_grid
from phaselab.data.limits import batch_size
from phaselab.data.series import DataSettings, Series, UnclearLayout
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import is_square_or_cube
from phaselab_plugins.readers.table_columns import Columns, find_columns
from phaselab_plugins.readers.table_dialect import read_head
from phaselab_plugins.readers.table_rows import Table, scan
from phaselab_plugins.readers.table_tags import (
    Remarks,
    column_tags,
    is_tag,
    parsed,
    remark_tags,
    remarks_of,
    unnamed_counters,
)

_SUFFIXES = (".txt", ".dat", ".csv", ".tsv")
# Fewer equal groups than this can be the work of a stray empty line.
_CONVINCING_GROUPS = 3
# A longer row that is a square number is a whole snapshot, and not one line of a lattice.
_LONGEST_SIDE = 128


@dataclass(frozen=True)
class TextReader:
    """Reads a table with one site a row, or with many, plain or gzipped."""

    is_general: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        name = path.name.lower().removesuffix(".gz")
        return name.endswith(_SUFFIXES) and not name.startswith("readme.")

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        head = read_head(path, settings)
        columns = find_columns(path, head, settings)
        table = Table(
            path.absolute(),
            str(path),
            settings.encoding,
            head.dialect,
            head.first_line,
            len(head.first_row),
            columns.header,
        )
        known = [k for name, k in columns.tags.items() if is_tag(name, settings)]
        count, starts = scan(table, columns.snapshot, columns.site, known)
        bare = not (columns.header or columns.tags or settings.snapshot_sites)
        if bare and _sites_per_row(columns) > _LONGEST_SIDE // 2:
            counters = unnamed_counters(table, count)
            columns = replace(columns, spin=[k for k in columns.spin if k not in counters])
        per_row, remarks = _sites_per_row(columns), remarks_of(table)
        if _has_whole_rows(columns, count, starts, remarks):
            starts = starts[:1]
        sites = settings.snapshot_sites or _unmarked_size(table, columns, count, starts, settings)
        rows = _rows_per_snapshot(table, columns, count, starts, sites)
        sites, samples = rows * per_row, count // rows
        stream = partial(_stream, table, columns, sites)
        values = Values(columns.numbers, stream, angles=columns.angles, named=columns.named)
        tags = column_tags(table, columns, rows, samples, settings)
        is_matrix = per_row > 1 < rows and (rows == per_row or not settings.snapshot_sites)
        return [
            series_of_values(
                str(path),
                values,
                sites,
                samples,
                settings,
                locate=partial(_locate, table, rows, per_row),
                shape=(per_row, rows)
                if is_matrix and not (settings.shape or settings.basis)
                else None,
                tags=remark_tags(table, remarks, rows, samples) | tags.parameters,
                labels=tags.labels,
                grid=_grid(table, columns, rows, count),
            )
        ]


def _has_whole_rows(columns: Columns, count: int, starts: Ints, remarks: Remarks) -> bool:
    """Whether the breaks at some `starts` (blocks,) of rows with many sites end no snapshots."""
    per_row, sizes = _sites_per_row(columns), np.diff(starts, append=count)
    if per_row == 1 or columns.snapshot is not None or np.all(sizes == per_row):
        return False
    # A comment that names each point once stands above all its snapshots.
    has_titles = any(len(set(own.values())) == len(own) == len(starts) for own in remarks.values())
    # Under a header that numbers the sites, a row with its own parameters is a snapshot.
    is_stray = columns.header is not None and np.ptp(sizes) > 0 and per_row not in sizes
    return has_titles or bool(columns.tags) or is_stray


def _unmarked_size(
    table: Table, columns: Columns, count: int, starts: Ints, settings: DataSettings
) -> int | None:
    """The sites in a snapshot, if rows hold many and nothing marks where one ends."""
    per_row = _sites_per_row(columns)
    marked = columns.snapshot is not None or columns.site is not None
    if per_row == 1 or marked or 1 < len(starts) < count:
        return None
    is_flat = is_square_or_cube(per_row)
    if (
        columns.header
        or columns.tags
        or count % per_row
        or (is_flat and per_row > _LONGEST_SIDE and count > per_row)
    ):
        return per_row
    if (per_row < 8 and count > per_row) or (
        table.dialect.delimiter == "" and not is_flat and count != per_row
    ):
        return per_row
    if count == per_row and not is_flat:
        return per_row**2
    square = f"'data.shape=[{per_row},{per_row}]'"
    options = [f"If {per_row} rows are a snapshot, set {square}."]
    options.insert(
        not is_flat or per_row < 7**2, f"If each row is a snapshot, set data.sites={per_row}."
    )
    raise UnclearLayout(
        f"{table.name} has {count} rows of {per_row} sites. {' '.join(options)}",
        replace(settings, sites=per_row**2) if count == per_row else None,
    )


def _grid(table: Table, columns: Columns, rows: int, count: int) -> Grid | None:
    """The lattice of the first snapshot's positions, if the last has them in the same order."""
    if not columns.places:
        return None
    first, last = (
        parsed(
            np.ravel(table.cells_at(start + np.arange(rows), columns.places)), table.dialect.decimal
        )
        for start in (0, count - rows)
    )
    if first.dtype.kind != "f" or not np.array_equal(first, last):
        return None
    places = first.reshape(rows, -1)
    return find_grid(np.pad(places, ((0, 0), (0, 3 - places.shape[1]))))


def _sites_per_row(columns: Columns) -> int:
    return len(columns.spin) // columns.numbers


def _rows_per_snapshot(
    table: Table, columns: Columns, count: int, starts: Ints, sites: int | None
) -> int:
    per_row = _sites_per_row(columns)
    sizes = np.diff(starts, append=count)
    # The last group has no vote, since it is the one that a cut shortens.
    voters, votes = np.unique(sizes[:-1] if len(sizes) > 1 else sizes, return_counts=True)
    usual = int(voters[votes == votes.max()][-1])
    numbered = columns.snapshot is not None or columns.site is not None
    if sites is not None and sites % per_row:
        raise PhaselabError(
            f"{table.name}, line {table.first_line}: a row holds {per_row} sites, which does not "
            f"divide a snapshot's {sites}. Check data.site, data.sites and data.shape."
        )
    unmarked = usual * per_row == 1 if numbered else 1 in (len(sizes), usual)
    if sites is None and unmarked:
        raise PhaselabError(
            f"{table.name} has {count} rows, and does not show where a snapshot ends. Set "
            "data.sites or data.shape, or leave an empty line between snapshots. A 'snapshot' "
            "column works too, if the rows are sorted by it."
        )
    rows = usual if sites is None else sites // per_row
    # Once the size is given, empty lines may be strays, unless they plainly mark the snapshots.
    regular = np.count_nonzero(sizes == usual) >= max(_CONVINCING_GROUPS, 0.75 * len(sizes))
    if sites is None or numbered:
        odd = np.flatnonzero(sizes != rows)
    elif regular and rows % usual:
        odd = np.flatnonzero(sizes == usual)
    else:
        # Rows lost from one snapshot shift all the others, even where the total still divides.
        odd = np.flatnonzero(sizes != rows) if regular and usual == rows else np.array([], int)
        odd = odd if count % rows or _shifted(starts, rows) else odd[:0]
    if len(odd):
        stray = sites is None and not numbered
        raise PhaselabError(
            f"{table.name}, line {table.line_of(starts[odd[0]])}: the snapshot that starts here "
            f"has {sizes[odd[0]]} rows, not {rows}. "
            + (
                "Repair it if it is truncated; if an empty line or a comment splits it, set "
                "data.sites."
                if stray
                else "Repair it if it is truncated, or correct data.sites or data.shape."
            )
        )
    if count % rows:
        raise PhaselabError(
            f"{table.name}, line {table.line_of(count - count % rows)}: the last snapshot has "
            f"{count % rows} of {rows} rows. The file is truncated, or data.sites or data.shape "
            "is wrong."
        )
    return rows


def _shifted(starts: Ints, rows: int) -> bool:
    """Whether some snapshot would start where the file has no break."""
    return not np.isin(np.arange(0, starts[-1] + 1, rows), starts).all()


def _stream(table: Table, columns: Columns, sites: int) -> Iterator[Floats]:
    waiting: list[Floats] = []
    step = batch_size(sites)
    for numbers, rows in table.rows():
        waiting.append(table.parse(numbers, rows)[:, columns.spin].reshape(-1, columns.numbers))
        if whole := sum(map(len, waiting)) // sites:
            values = np.concatenate(waiting)
            snapshots = values[: whole * sites].reshape(whole, sites, -1)
            for start in range(0, whole, step):
                yield snapshots[start : start + step]
            waiting = [values[whole * sites :]]


def _locate(table: Table, rows: int, per_row: int, snapshot: int, site: int) -> str:
    return f"line {table.line_of(snapshot * rows + site // per_row)}"

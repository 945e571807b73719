"""Text tables of spin components or angles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.components import site_type, to_spins
from phaselab.data.limits import batch_size, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.table_columns import Columns, find_columns
from phaselab_plugins.readers.table_dialect import read_head
from phaselab_plugins.readers.table_rows import Table, scan

_SUFFIXES = (".txt", ".dat", ".csv", ".tsv")
# Fewer equal groups than this can be the work of a stray empty line.
_CONVINCING_GROUPS = 3


@dataclass(frozen=True)
class TextReader:
    """Reads a table with one site a row, or with many, plain or gzipped."""

    def accepts(self, path: Path) -> bool:
        name = path.name.lower().removesuffix(".gz")
        return name.endswith(_SUFFIXES) and not name.startswith("readme.")

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        head = read_head(path, settings)
        columns = find_columns(path, head, settings)
        site = site_type(path, columns.numbers, replace(settings, angles=columns.angles))
        table = Table(
            path.absolute(),
            str(path),
            settings.encoding,
            head.dialect,
            head.first_line,
            len(head.first_row),
            columns.header,
        )
        count, starts = scan(table, columns.snapshot, columns.site)
        rows = _rows_per_snapshot(table, columns, count, starts, settings.snapshot_sites)
        sites = rows * _sites_per_row(columns)
        check_size(path, sites, count // rows)
        batches = partial(_stream, table, columns, sites)
        locate = partial(_locate, table, rows, _sites_per_row(columns))
        return [Series(str(path), site, sites, count // rows, batches, locate=locate)]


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
                yield to_spins(snapshots[start : start + step], columns.angles)
            waiting = [values[whole * sites :]]


def _locate(table: Table, rows: int, per_row: int, snapshot: int, site: int) -> str:
    return f"line {table.line_of(snapshot * rows + site // per_row)}"

"""Text tables of spin components or angles."""

from collections.abc import Callable, Iterator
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
from phaselab.data.tags import Tags, asked_for, choose_tags, is_tag_name
from phaselab.data.text import parse_number
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import is_square_or_cube
from phaselab_plugins.readers.table_columns import Columns, find_columns
from phaselab_plugins.readers.table_dialect import read_head
from phaselab_plugins.readers.table_rows import Table, scan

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
        known = [k for name, k in columns.tags.items() if _is_tag(name, settings)]
        count, starts = scan(table, columns.snapshot, columns.site, known)
        per_row = _sites_per_row(columns)
        if (
            not (columns.header or columns.tags or settings.snapshot_sites)
            and per_row > _LONGEST_SIDE // 2
        ):
            _refuse_unnamed_tags(table, count)
        sites = settings.snapshot_sites or _unmarked_size(table, columns, count, starts, settings)
        rows = _rows_per_snapshot(table, columns, count, starts, sites)
        sites, samples = rows * per_row, count // rows
        values = Values(
            columns.numbers, partial(_stream, table, columns, sites), angles=columns.angles
        )
        tags = _tags(table, columns, rows, samples, settings)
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
                tags=tags.parameters,
                labels=tags.labels,
                grid=_grid(table, columns, rows, count),
            )
        ]


def _is_tag(name: str, settings: DataSettings) -> bool:
    return is_tag_name(name) or name in map(str, asked_for(settings))


def _refuse_unnamed_tags(table: Table, count: int) -> None:
    """A row that is one or two numbers longer than a square may have parameters or labels in it."""
    width = table.width
    if not (extra := next((k for k in (0, 1, 2) if is_square_or_cube(width - k)), 0)):
        return
    cells = table.cells_at(np.unique(np.linspace(0, count - 1, 200).astype(int)), range(width))
    values = _column(np.ravel(cells), table.dialect.decimal).reshape(-1, width)
    if values.dtype.kind != "f":
        return
    inside, ends = values[:, extra:-extra], [*range(extra), *range(width - extra, width)]
    changes = np.mean(values[1:] != values[:-1], axis=0) if count > 1 else np.zeros(width)
    foreign = [
        k for k in ends if values[:, k].min() < inside.min() or values[:, k].max() > inside.max()
    ]
    foreign += [k for k in ends if np.all(inside == inside.round()) and np.any(values[:, k] % 1)]
    steady = [k for k in ends if changes[k] < changes[extra:-extra].min() / 2]
    found = list(dict.fromkeys(foreign + steady))
    if not found:
        return
    fix = "Name those columns, counted from 1, in data.parameters and data.labels."
    if len(found) == extra:
        options = [f"'+data.parameters={{T:{found[0] + 1}}}'"] if foreign else []
        options += [f"data.labels={column + 1}" for column in found[len(options) :][:1]]
        fix = fix if len(options) < extra else f"Name them, as in {' '.join(options)}."
    raise PhaselabError(
        f"{table.name}: a row has {width} numbers, as {width - extra} sites and {extra} other(s) "
        f"would. {fix} If all are sites, set data.sites={width}."
    )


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
    if per_row < 8 and count > per_row:
        return per_row
    if count == per_row and not is_flat:
        return per_row**2
    square = f"'data.shape=[{per_row},{per_row}]'"
    options = [f"If {per_row} rows are a snapshot, set {square}."]
    options.insert(not is_flat, f"If each row is a snapshot, set data.sites={per_row}.")
    raise UnclearLayout(
        f"{table.name} has {count} rows of {per_row} sites. {' '.join(options)}",
        replace(settings, sites=per_row**2) if count == per_row else None,
    )


def _tags(table: Table, columns: Columns, rows: int, samples: int, settings: DataSettings) -> Tags:
    """Parameters and labels, from the first row of each snapshot. Its last must agree."""
    if not columns.tags:
        return Tags({}, None)
    firsts = np.arange(samples) * rows
    wanted = np.unique([firsts, firsts + rows - 1])
    cells = np.array(table.cells_at(wanted, list(columns.tags.values()))).reshape(
        samples, -1, len(columns.tags)
    )
    offered: dict[str, Callable[[], np.ndarray]] = {}
    for k, name in enumerate(columns.tags):
        differs = cells[:, 0, k] != cells[:, -1, k]
        if not differs.any():
            offered[name] = partial(_column, cells[:, 0, k], table.dialect.decimal)
        elif _is_tag(name, settings) and name not in (settings.ignore or ()):
            raise PhaselabError(
                f"{table.name}, line {table.line_of(firsts[differs.argmax()])}: {name} changes "
                f"within the snapshot that starts here. Correct data.sites, or if it is no "
                f"parameter set 'data.ignore=[{name}]'."
            )
    return choose_tags(table.name, offered, samples, settings)


def _column(cells: np.ndarray, decimal: str) -> np.ndarray:
    texts, places = np.unique(cells, return_inverse=True)
    numbers = [parse_number(text, decimal) for text in texts.tolist()]
    return cells if None in numbers else np.array(numbers)[places]


def _grid(table: Table, columns: Columns, rows: int, count: int) -> Grid | None:
    """The lattice of the first snapshot's positions, if the last has them in the same order."""
    if not columns.places:
        return None
    first, last = (
        _column(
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

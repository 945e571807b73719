"""Stream the rows of a text table, and find where its snapshots end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.text import text_blocks
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.table_dialect import Dialect, is_remark, not_a_number

_NUMBER_STARTS = frozenset("0123456789-+.")


@dataclass(frozen=True)
class Table:
    """A table whose dialect is known. `name` is the file as messages name it."""

    path: Path
    name: str
    encoding: str | None
    dialect: Dialect
    first_line: int
    width: int
    header: str | None

    def rows(self) -> Iterator[tuple[Ints, list[str]]]:
        """Blocks of rows with their line numbers, less empty lines, comments and headers."""
        for first, lines in text_blocks(self.path, self.encoding):
            kept = [
                index
                for index in range(max(0, self.first_line - first), len(lines))
                if lines[index].lstrip()[:1] in _NUMBER_STARTS
                or not (is_remark(lines[index]) or lines[index] == self.header)
            ]
            if kept:
                rows = lines if len(kept) == len(lines) else [lines[index] for index in kept]
                yield first + np.array(kept), rows

    def parse(self, numbers: Ints, rows: Sequence[str]) -> Floats:
        """The rows' values, shape (rows, width)."""
        try:
            values = self.dialect.parse(rows)
            if values.shape == (len(rows), self.width):
                return values
        except ValueError:
            pass
        return np.array([self._row(*row) for row in zip(numbers, rows, strict=True)])

    def cells_at(self, wanted: Ints, columns: Sequence[int]) -> list[list[str]]:
        """Some columns' cells in the rows with these rising numbers (count,), as text."""
        found, first = [], 0
        for numbers, rows in self.rows():
            start, stop = np.searchsorted(wanted, [first, first + len(rows)])
            for row in wanted[start:stop] - first:
                cells = self.dialect.row_cells(rows[row])
                if len(cells) != self.width:
                    self._row(numbers[row], rows[row])
                found.append([cells[column] for column in columns])
            first += len(rows)
        return found

    def line_of(self, row: int) -> int:
        for numbers, _ in self.rows():
            if row < len(numbers):
                return int(numbers[row])
            row -= len(numbers)
        raise PhaselabError(f"{self.name} has changed since it was opened. Run again.")

    def _row(self, number: int, row: str) -> list[float | None]:
        place = f"{self.name}, line {number}"
        values = self.dialect.values(row)
        if None in values:
            cell = self.dialect.row_cells(row)[values.index(None)]
            fix = "Correct it, or start the line with # if it is a remark."
            if Dialect(None, "," if "," in cell else ".").values(cell or "?") != [None]:
                fix = "Use one decimal mark and one delimiter throughout, or set data.decimal."
            raise PhaselabError(f"{place}: {not_a_number(cell)}. {fix}")
        if len(values) != self.width:
            raise PhaselabError(
                f"{place} has {len(values)} cell(s), but line {self.first_line} has {self.width}. "
                f"Repair a truncated row, or if line {self.first_line} is a title set "
                f"data.skip_lines={self.first_line}."
            )
        return values


def scan(
    table: Table, snapshot: int | None, site: int | None, tags: Sequence[int] = ()
) -> tuple[int, Ints]:
    """Count the rows, and find those that start a group.

    Groups are the runs of the `snapshot` column, or else of a rising `site` column, or else the
    rows between empty lines and comments. Only the first two need the numbers parsed. The
    snapshots may be counted anew where a column of `tags` changes.
    """
    counters = [column for column in (snapshot, site) if column is not None]
    tags = list(tags) if snapshot is not None else []
    starts = []
    count = 0
    previous = np.full((1, len(counters + tags) or 1), np.nan)
    for numbers, rows in table.rows():
        if counters:
            marks = table.parse(numbers, rows)[:, counters + tags]
        else:
            # The ends of each block show a wrong layout or a cut file without parsing it all.
            table.parse(numbers[[0, -1]], [rows[0], rows[-1]])
            marks = numbers[:, None].astype(float)
        steps = np.diff(marks, axis=0, prepend=previous)
        if snapshot is not None:
            new = np.any(steps[:, [0, *range(len(counters), steps.shape[1])]] != 0, axis=1)
        else:
            new = ~(steps[:, 0] > 0) if counters else steps[:, 0] != 1
        if len(counters) == 2 and len(wrong := np.flatnonzero(~new & ~(steps[:, 1] > 0))):
            raise PhaselabError(
                f"{table.name}, line {numbers[wrong[0]]}: the site number does not rise. Sort the "
                "rows by snapshot, and then by site."
            )
        starts.append(count + np.flatnonzero(new))
        count += len(rows)
        previous = marks[-1:]
    return count, np.concatenate(starts)

"""The frames of a LAMMPS text dump, which may be spread over one file for each processor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.limits import check_size
from phaselab.data.text import excerpt, parse_number
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.lines import Lines

_PLACES = tuple(tuple(axis + kind for axis in "xyz") for kind in ("", "u", "s", "su"))


@dataclass(frozen=True, eq=False)
class Header:
    """`edges` (3, 3) span the box from `origin` (3,), and `line` is that of the first atom."""

    step: int | None
    count: int
    origin: Floats
    edges: Floats
    periodic: tuple[bool, ...]
    names: tuple[str, ...]
    line: int

    def columns(self, names: Sequence[str]) -> list[int]:
        return [self.names.index(name) for name in names if name in self.names]

    @property
    def places(self) -> tuple[str, ...]:
        return next((names for names in _PLACES if set(names[:2]) <= set(self.names)), ())


@dataclass(frozen=True, eq=False)
class Frame:
    """Atoms by id, where there is one: `values` (atoms, numbers) and `positions` (atoms, 3).

    `rows` are their lines of text, in that order, and `header` is that of the first file.
    """

    header: Header
    ids: Ints | None
    values: Floats
    positions: Floats | None
    rows: np.ndarray

    @property
    def periods(self) -> Floats:
        return self.header.edges[list(self.header.periodic)]

    def words(self, column: int) -> np.ndarray:
        return np.array([row.split()[column] for row in self.rows])


def read_header(lines: Lines) -> Header:
    step, count, flags = None, None, ["pp"] * 3
    box: Floats = np.zeros((3, 3))
    while True:
        lines.peek()
        number, words = lines.number, lines.take(1, "a frame's header")[0].split()
        if words[:1] != ["ITEM:"] or len(words) < 2:
            raise PhaselabError(
                f"{lines.path}, line {number}: {excerpt(' '.join(words))} is not the 'ITEM:' line "
                "that a LAMMPS dump has here. The file is damaged or truncated."
            )
        if words[1] == "ATOMS" and count is not None:
            break
        if words[1] == "NUMBER":
            count = lines.whole_number("the number of atoms")
        elif words[1] == "TIMESTEP":
            step = lines.whole_number("a time step")
        elif words[1] == "BOX":
            flags, box = words[-3:] if len(words) >= 6 else flags, _bounds(lines)
        else:
            lines.take(1, "a frame's header")
    # A processor may have no atom.
    check_size(f"{lines.path}, line {number}", max(count, 1), 1)
    periodic = tuple(flag == "pp" for flag in flags)
    return Header(step, count, *_box(box), periodic, tuple(words[2:]), lines.number)


def _bounds(lines: Lines) -> Floats:
    number = lines.number - 1
    rows = [[parse_number(cell) for cell in row.split()] for row in lines.take(3, "the box")]
    if any(None in row or len(row) != len(rows[0]) or len(row) not in (2, 3, 4) for row in rows):
        raise PhaselabError(f"{lines.path}, line {number}: the box is damaged or truncated.")
    return np.array(rows, dtype=float)


def _box(rows: Floats) -> tuple[Floats, Floats]:
    """The origin (3,) and the edges (3, 3), from bounds that include a slanted box's overhang."""
    if rows.shape[1] == 4:
        return rows[:, 3], rows[:, :3]
    xy, xz, yz = rows[:, 2] if rows.shape[1] == 3 else np.zeros(3)
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return low, np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])


@dataclass(frozen=True)
class Dump:
    """Files whose frames belong together, one from each."""

    paths: tuple[Path, ...]
    encoding: str | None

    def index(self) -> list[Header]:
        """The first file's header of every frame. All frames are checked to be whole and alike."""
        found, sizes = list[Header](), set()
        for files, headers in self._headers():
            atoms = sum(header.count for header in headers)
            sizes.add((atoms, headers[0].names))
            if len(sizes) > 1 or len({(header.step, header.names) for header in headers}) > 1:
                raise PhaselabError(
                    f"{self.paths[0]}, line {headers[0].line - 1}: frame {len(found) + 1} has "
                    "other atoms or columns than the first. Dump one fixed group, and check that "
                    "the file is whole."
                )
            check_size(self.paths[0], atoms, 1)
            for lines, header in zip(files, headers, strict=True):
                lines.take(header.count, f"frame {len(found) + 1}")
            found.append(headers[0])
        return found

    def frames(self, names: Sequence[str], first: int = 0) -> Iterator[Frame]:
        """From frame `first` on, with the values of the columns that have these names."""
        for number, (files, headers) in enumerate(self._headers()):
            if number >= first:
                yield _frame(files, headers, names)
                continue
            for lines, header in zip(files, headers, strict=True):
                lines.take(header.count, "a frame")

    def _headers(self) -> Iterator[tuple[list[Lines], list[Header]]]:
        """Each frame's, with every file at its first atom. The caller takes the atoms."""
        files = [Lines(path, self.encoding) for path in self.paths]
        yield files, [read_header(lines) for lines in files]
        while any(lines.peek() is not None for lines in files):
            yield files, [read_header(lines) for lines in files]


def _frame(files: Sequence[Lines], headers: Sequence[Header], names: Sequence[str]) -> Frame:
    header, tables, rows = headers[0], [], []
    ids, places = header.columns(["id"]), header.columns(header.places)
    columns = [*header.columns(names), *places, *ids] or [0]
    for lines, own in zip(files, headers, strict=True):
        taken = lines.take(own.count, "a frame")
        tables.append(lines.parse(own.line, taken, columns, len(header.names)))
        rows += taken
    table = np.concatenate(tables)
    order = np.argsort(table[:, -1], kind="stable") if ids else np.arange(len(table))
    table, positions = table[order], None
    if places:
        positions = np.pad(table[:, len(names) :][:, : len(places)], ((0, 0), (0, 3 - len(places))))
        positions = (
            positions @ header.edges if "s" in header.places[0] else positions - header.origin
        )
    numbers = table[:, -1].astype(int) if ids else None
    return Frame(header, numbers, table[:, : len(names)], positions, np.array(rows, object)[order])

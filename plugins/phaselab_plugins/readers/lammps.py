"""LAMMPS `dump custom` files of spins, dipoles or ellipsoids. A frame is a snapshot."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.data.components import has_one_length, series_of_values
from phaselab.data.grids import Cloud, find_grid
from phaselab.data.limits import batch_size, check_size
from phaselab.data.names import stem
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import excerpt, parse_number
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.lines import Lines, first_bytes

_NAMED = (
    ("spx", "spy", "spz"),
    ("quatw", "quati", "quatj", "quatk"),
    ("mux", "muy", "muz"),
)
_PLACES = tuple(tuple(axis + kind for axis in "xyz") for kind in ("", "u", "s", "su"))
_COMPUTED = re.compile(r"[cfvd]\d?_.*")

log = logging.getLogger("phaselab")


@dataclass(frozen=True, eq=False)
class _Header:
    """`edges` (3, 3) span the box from `origin` (3,), and `line` is that of the first atom."""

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
class _Frame:
    """Atoms by id, where there is one: `values` (atoms, numbers) and `positions` (atoms, 3)."""

    header: _Header
    ids: Ints | None
    values: Floats
    positions: Floats | None

    @property
    def periods(self) -> Floats:
        return self.header.edges[list(self.header.periodic)]


@dataclass(frozen=True)
class LammpsReader:
    """Reads dumps in text, whatever their suffix, and finds the lattice from the positions."""

    def accepts(self, path: Path) -> bool:
        starts = re.match(rb"\s*ITEM: (?:TIME|UNITS)", first_bytes(path))
        return bool(starts) or path.suffix.lower() == ".lammpstrj"

    def run_name(self, path: Path) -> str:
        return stem(
            path.with_name(
                re.sub(r"\.lammpstrj|(?<=[A-Za-z])\.\d+(?=\.|$)", "", path.name) or "dump"
            )
        )

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """A run's scripts, logs and tables."""
        tables = (".txt", ".dat", ".data", ".lammps", ".lmp", ".in", ".log")
        named = [f for f in files if f.suffix in tables or f.name.startswith(("in.", "log."))]
        return [file for file in named if not self.accepts(file)]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        headers = _index(path, settings.encoding)
        computed = [name for name in headers[0].names if _COMPUTED.fullmatch(name)]
        if not (names := _given(path, headers[0], settings)):
            last = _frame_at(path, settings.encoding, headers[-1], computed)
            names = _unit_columns(path, headers[0], computed, last.values)
        first, last = (_frame_at(path, settings.encoding, headers[k], names) for k in (0, -1))
        if first.ids is None and first.positions is None:
            log.warning("%s has no id and no positions, so rows are taken in their order.", path)
        # Atoms without a spin are no sites. They would hide the magnetic atoms' own lattice.
        kept = np.asarray(first.values.any(axis=1) | last.values.any(axis=1))
        kept |= not kept.any()
        grid = None
        if first.positions is not None and _is_solid(first, last):
            grid = find_grid(first.positions[kept], first.periods)
        if grid is None and first.positions is not None and _is_solid(first, last):
            grid, kept = find_grid(first.positions, first.periods), np.ones_like(kept)
        stream = partial(_stream, path.absolute(), settings.encoding, names, first, kept)
        values, sites = Values(len(names), stream), int(kept.sum())
        locate = partial(_locate, np.array([header.line for header in headers]))
        return [
            series_of_values(
                str(path), values, sites, len(headers), settings, grid=grid, locate=locate
            )
        ]


def _header(lines: Lines) -> _Header:
    count, box, flags = None, np.zeros((3, 3)), ["pp"] * 3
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
        elif words[1] == "BOX":
            flags = words[-3:] if len(words) >= 6 else flags
            rows = [
                [parse_number(cell) for cell in row.split()] for row in lines.take(3, "the box")
            ]
            if any(
                None in row or len(row) != len(rows[0]) or not 2 <= len(row) <= 4 for row in rows
            ):
                raise PhaselabError(
                    f"{lines.path}, line {number}: the box is damaged or truncated."
                )
            box = np.array(rows, dtype=float)
        else:
            lines.take(1, "a frame's header")
    check_size(f"{lines.path}, line {number}", count, 1)
    periodic = tuple(flag == "pp" for flag in flags)
    return _Header(count, *_box(box), periodic, tuple(words[2:]), lines.number)


def _box(rows: Floats) -> tuple[Floats, Floats]:
    """The origin (3,) and the edges (3, 3), from bounds that include a slanted box's overhang."""
    if rows.shape[1] == 4:
        return rows[:, 3], rows[:, :3]
    xy, xz, yz = rows[:, 2] if rows.shape[1] == 3 else np.zeros(3)
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return low, np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])


def _index(path: Path, encoding: str | None) -> list[_Header]:
    """Every frame's header, checked to be whole and alike."""
    lines, headers = Lines(path, encoding), list[_Header]()
    while lines.peek() is not None or not headers:
        header = _header(lines)
        if headers and (header.count, header.names) != (headers[0].count, headers[0].names):
            raise PhaselabError(
                f"{path}, line {header.line - 1}: frame {len(headers) + 1} has other atoms or "
                "columns than the first. Dump one fixed group, and check that the file is whole."
            )
        lines.take(header.count, f"frame {len(headers) + 1}")
        headers.append(header)
    return headers


def _given(path: Path, header: _Header, settings: DataSettings) -> list[str]:
    """`data.columns`, or columns that LAMMPS itself names."""
    if settings.columns is None:
        return list(next((names for names in _NAMED if set(names) <= set(header.names)), ()))
    known = dict(enumerate(header.names, 1)) | {name: name for name in header.names}
    if unknown := [entry for entry in settings.columns if entry not in known]:
        raise PhaselabError(
            f"{path}: data.columns names {unknown[0]!r}. Count from 1 in: {' '.join(header.names)}."
        )
    return [known[entry] for entry in settings.columns]


def _unit_columns(path: Path, header: _Header, computed: list[str], values: Floats) -> list[str]:
    """Users name their computes, so the spin is the one run of columns that has unit length."""
    runs: list[list[str]] = []
    for _, members in groupby(computed, lambda name: name.partition("[")[0] if "[" in name else ""):
        family = list(members)
        windows = [family[k : k + n] for n in (3, 4) for k in range(len(family) - n + 1)]
        for window in sorted(windows, key=lambda window: window != family):
            part = values[:, [computed.index(name) for name in window]]
            lengths = np.linalg.norm(part, axis=1)
            is_unit = lengths.any() and np.all((lengths == 0) | (np.abs(lengths - 1) < 1e-2))
            if is_unit or (window == computed and has_one_length(part)):
                runs.append(window)
                break
    if len(runs) == 1:
        return runs[0]
    options = [
        f"'data.columns=[{','.join(str(k + 1) for k in header.columns(run))}]'" for run in runs
    ]
    raise PhaselabError(
        f"{path}, line {header.line - 1}: {'several' if runs else 'none'} of the columns "
        f"{' '.join(header.names)} hold unit vectors or quaternions. Choose them with "
        f"{' or '.join(options) or 'data.columns, counted from 1'}."
    )


def _frame(lines: Lines, header: _Header, names: Sequence[str]) -> _Frame:
    ids, places = header.columns(["id"]), header.columns(header.places)
    columns = [*header.columns(names), *places, *ids]
    table = lines.table(header.count, columns or [0], len(header.names), "a frame")
    table = table[np.argsort(table[:, -1], kind="stable")] if ids else table
    positions = None
    if places:
        positions = np.pad(table[:, len(names) :][:, : len(places)], ((0, 0), (0, 3 - len(places))))
        scaled = "s" in header.places[0]
        positions = positions @ header.edges if scaled else positions - header.origin
    return _Frame(
        header, table[:, -1].astype(int) if ids else None, table[:, : len(names)], positions
    )


def _frame_at(path: Path, encoding: str | None, header: _Header, names: Sequence[str]) -> _Frame:
    lines = Lines(path, encoding)
    while lines.number < header.line:
        lines.take(min(header.line - lines.number, 2**16), "a frame")
    return _frame(lines, header, names)


def _atoms_of(frame: _Frame, first: _Frame) -> Ints | None:
    """Which atom of the first frame each of a frame's is nearest to, if that pairs them all."""
    if frame.positions is None or first.positions is None or len(first.positions) < 2:
        return None
    # The box may breathe.
    places = frame.positions @ np.linalg.pinv(frame.header.edges) @ first.header.edges
    atoms = Cloud(first.positions, first.periods).nearest(places)[0]
    return atoms if atoms.min() >= 0 and len(np.unique(atoms)) == len(atoms) else None


def _is_solid(first: _Frame, last: _Frame) -> bool:
    """Whether the atoms have stayed at their sites."""
    atoms = _atoms_of(last, first)
    return atoms is not None and (first.ids is None or bool(np.all(np.diff(atoms) == 1)))


def _stream(
    path: Path, encoding: str | None, names: list[str], first: _Frame, kept: Bools
) -> Iterator[Floats]:
    lines, batch = Lines(path, encoding), []
    while lines.peek() is not None:
        frame = _frame(lines, _header(lines), names)
        if frame.ids is not None and not np.array_equal(frame.ids, first.ids):  # type: ignore[arg-type]
            raise PhaselabError(
                f"{path}, from line {frame.header.line}: the atoms' ids are not those of the first "
                "frame. Dump one fixed group."
            )
        atoms = _atoms_of(frame, first) if frame.ids is None else None
        batch.append((frame.values if atoms is None else frame.values[np.argsort(atoms)])[kept])
        if len(batch) == batch_size(first.header.count):
            yield np.array(batch)
            batch = []
    if batch:
        yield np.array(batch)


def _locate(lines: Ints, snapshot: int, site: int) -> str:
    return f"the frame from line {lines[snapshot]}"

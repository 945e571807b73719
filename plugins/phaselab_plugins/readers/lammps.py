"""LAMMPS `dump custom` files of spins, dipoles or ellipsoids. A frame is a snapshot."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count, groupby, islice, takewhile
from pathlib import Path
from typing import ClassVar

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.data.clouds import Cloud
from phaselab.data.components import has_one_length, series_of_values
from phaselab.data.limits import batch_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.atoms import chosen_atoms, magnetic_grid
from phaselab_plugins.readers.lammps_frames import Dump, Frame, Header, read_header
from phaselab_plugins.readers.lines import Lines, first_bytes

_NAMED = (
    ("spx", "spy", "spz"),
    ("quatw", "quati", "quatj", "quatk"),
    ("mux", "muy", "muz"),
    ("spx", "spy"),
    ("mux", "muy"),
)
_SUFFIX = r"\.(?:lammpstrj|dump|txt|dat|out|gz)(?=\.|$)"
_COMPUTED = re.compile(r"[cfvd]\d?_.*")

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class LammpsReader:
    """Reads dumps in text, whatever their suffix, and finds the lattice from the positions."""

    knows_types: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        starts = re.match(rb"\s*ITEM: (?:TIME|UNITS)", first_bytes(path))
        return bool(starts) or path.suffix.lower() == ".lammpstrj"

    def run_name(self, path: Path) -> str:
        """Without the numbers that LAMMPS put in for the processor and the time step."""
        name = _processors(path)[1]
        if (step := _only_step(path)) is not None:
            name = re.sub(rf"(?<=\w)[._-]0*{step}(?!\d)(?=\D*$)", "", name)
        return re.sub(rf"{_SUFFIX}|(?<=[A-Za-z])\.\d+(?=\.|$)", "", name) or "dump"

    def parts(self, path: Path) -> list[Path]:
        return _processors(path)[0]

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """A run's scripts, logs and tables, and what is read with the first processor's file."""
        tables = (".txt", ".dat", ".data", ".lammps", ".lmp", ".in", ".log")
        dumps = set(filter(self.accepts, files))
        named = [f for f in files if f.suffix in tables or f.name.startswith(("in.", "log."))]
        further = [file for file in dumps if _processors(file)[0][0] != file]
        return [file for file in named if file not in dumps] + further

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        dump = Dump(tuple(part.absolute() for part in _processors(path)[0]), settings.encoding)
        headers = dump.index()
        given = _given(path, headers[0], settings)
        numeric = [n for n in headers[0].names if _COMPUTED.fullmatch(n) or n in (*given, "sp")]
        first, last = (next(dump.frames(numeric, number)) for number in (0, len(headers) - 1))
        names = given or _unit_columns(path, headers[0], numeric, last.values)
        if first.ids is None and first.positions is None:
            log.warning("%s has no id and no positions, so rows are taken in their order.", path)
        types = [first.words(column) for column in headers[0].columns(["type", "element"])]
        kept = chosen_atoms(path, _have_moments(first, last, numeric, names), types, settings)
        grid = None
        if first.positions is not None and _is_solid(first, last):
            grid = magnetic_grid(first.positions, kept, first.periods)
        stream = partial(_stream, dump, names, first.ids, first.positions, first.header, kept)
        values = Values(len(names), stream, named=tuple(names) in _NAMED and not settings.columns)
        locate, sites = partial(_locate, np.array([own.line for own in headers])), int(kept.sum())
        return [
            series_of_values(
                str(path), values, sites, len(headers), settings, grid=grid, locate=locate
            )
        ]


def _only_step(path: Path) -> int | None:
    """The time step, if the file has just one frame."""
    with suppress(PhaselabError):  # `read` says what is wrong
        header = read_header(lines := Lines(path))
        lines.take(header.count, "a frame")
        return header.step if lines.peek() is None else None
    return None


def _processors(path: Path) -> tuple[list[Path], str]:
    """The files that hold the parts of this file's frames, and its name without their number.

    They are numbered from 0, and have different atoms at the same time step.
    """
    for number in re.finditer(r"(?<=[._-])\d+", path.name):
        before, after = path.name[: number.start()], path.name[number.end() :]
        numbered = (path.with_name(f"{before}{k}{after}") for k in count())
        pair = list(islice(numbered, 2))
        if all(map(Path.is_file, pair)) and _are_parts(*pair):
            return [*pair, *takewhile(Path.is_file, numbered)], before[:-1] + after
    return [path], path.name


def _are_parts(*paths: Path) -> bool:
    """Whether two files begin at one time step, in one box, with different atoms."""
    try:
        one, two = (read_header(Lines(path)) for path in paths)
        if (one.step, one.names) != (two.step, two.names) or np.any(one.edges != two.edges):
            return False
        both = next(Dump(paths, None).frames(()))
    except PhaselabError:  # `read` says what is wrong
        return False
    if both.ids is not None:
        return len(np.unique(both.ids)) == len(both.ids)
    if both.positions is None or not (one.count and two.count):
        return both.positions is not None
    # Processors fill different regions.
    first, second = np.split(both.positions, [one.count])
    gaps = np.abs(first.mean(axis=0) - second.mean(axis=0))
    return bool(np.any(gaps > first.std(axis=0) + second.std(axis=0)))


def _given(path: Path, header: Header, settings: DataSettings) -> list[str]:
    """`data.columns`, or columns that LAMMPS itself names."""
    if settings.columns is None:
        return list(next((names for names in _NAMED if set(names) <= set(header.names)), ()))
    known = dict(enumerate(header.names, 1)) | {name: name for name in header.names}
    if unknown := [entry for entry in settings.columns if entry not in known]:
        raise PhaselabError(
            f"{path}: data.columns names {unknown[0]!r}. Count from 1 in: {' '.join(header.names)}."
        )
    return [known[entry] for entry in settings.columns]


def _family(name: str) -> str:
    """The compute that a column comes from. Those of one number each count as one."""
    return name.partition("[")[0] if "[" in name else ""


def _unit_columns(path: Path, header: Header, computed: list[str], values: Floats) -> list[str]:
    """Users name their computes, so the spin is the one run of columns that has unit length."""

    def misfit(window: list[str]) -> float:
        lengths = np.linalg.norm(values[:, [computed.index(name) for name in window]], axis=1)
        return round(np.abs(lengths[lengths > 0] - 1).max(), 3) if lengths.any() else np.inf

    runs: list[list[str]] = []
    for _, members in groupby(computed, _family):
        family = list(members)
        sizes = (len(family),) if len(family) == 2 else (3, 4)
        windows = [family[k : k + n] for n in sizes for k in range(len(family) - n + 1)]
        fitting = [window for window in windows if misfit(window) < 1e-2]
        runs += sorted(fitting, key=lambda window: (misfit(window), window != family))[:1]
    if not runs and len(computed) in (2, 3) and has_one_length(values):
        return computed
    if len(runs) != 1:
        raise _unclear_columns(path, header, runs)
    return runs[0]


def _unclear_columns(path: Path, header: Header, runs: list[list[str]]) -> PhaselabError:
    options = [
        f"'data.columns=[{','.join(str(k + 1) for k in header.columns(run))}]'" for run in runs
    ]
    return PhaselabError(
        f"{path}, line {header.line - 1}: {'several' if runs else 'none'} of the columns "
        f"{' '.join(header.names)} hold unit vectors or quaternions. Choose them with "
        f"{' or '.join(options) or 'data.columns, counted from 1'}."
    )


def _have_moments(first: Frame, last: Frame, columns: list[str], spin: list[str]) -> Bools:
    """Which atoms (atoms,) are magnetic. The frames' values are those of the `columns`.

    LAMMPS gives an atom without a moment a unit vector all the same. The moment is in `sp`, or in
    a column beside the spin's that is never negative and never changes.
    """
    places = [columns.index(name) for name in spin]
    found = np.asarray(first.values[:, places].any(axis=1) | last.values[:, places].any(axis=1))
    for column, name in enumerate(columns):
        is_beside = column in (min(places) - 1, max(places) + 1) and _family(name) == _family(
            spin[0]
        )
        moments, later = first.values[:, column], last.values[:, column]
        is_steady = np.array_equal(np.sort(moments), np.sort(later)) and moments.min() >= 0
        if (name == "sp" or (is_beside and len(spin) == 3)) and is_steady and moments.any():
            return found & (moments > 0)
    return found


def _atoms_of(frame: Frame, positions: Floats | None, first: Header) -> Ints | None:
    """Which of the first frame's `positions` (atoms, 3) each atom is nearest to, if all pair up."""
    if frame.positions is None or positions is None or len(positions) < 2:
        return None
    # The box may breathe.
    places = frame.positions @ np.linalg.pinv(frame.header.edges) @ first.edges
    atoms = Cloud(positions, first.edges[list(first.periodic)]).nearest(places)[0]
    return atoms if atoms.min() >= 0 and len(np.unique(atoms)) == len(atoms) else None


def _is_solid(first: Frame, last: Frame) -> bool:
    """Whether the atoms have stayed at their sites."""
    atoms = _atoms_of(last, first.positions, first.header)
    return atoms is not None and (first.ids is None or bool(np.all(np.diff(atoms) == 1)))


def _stream(
    dump: Dump,
    names: list[str],
    ids: Ints | None,
    places: Floats | None,
    first: Header,
    kept: Bools,
) -> Iterator[Floats]:
    """`ids` and `places` are those of the first frame's atoms."""
    batch = []
    for frame in dump.frames(names):
        if frame.ids is not None and not np.array_equal(frame.ids, ids):  # type: ignore[arg-type]
            raise PhaselabError(
                f"{dump.paths[0]}, from line {frame.header.line}: the atoms' ids are not those of "
                "the first frame. Dump one fixed group."
            )
        atoms = _atoms_of(frame, places, first) if frame.ids is None else None
        batch.append((frame.values if atoms is None else frame.values[np.argsort(atoms)])[kept])
        if len(batch) == batch_size(len(kept)):
            yield np.array(batch)
            batch = []
    if batch:
        yield np.array(batch)


def _locate(lines: Ints, snapshot: int, site: int) -> str:
    return f"the frame from line {lines[snapshot]}"

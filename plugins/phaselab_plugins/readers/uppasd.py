"""UppASD's `moment` and `restart` files. Each ensemble is a run of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from math import prod
from pathlib import Path
from typing import ClassVar

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.components import series_of_values
from phaselab.data.limits import batch_size, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.stacks import picked
from phaselab.data.text import parse_number, text_blocks
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.atoms import chosen_atoms, magnetic_grid
from phaselab_plugins.readers.lines import Lines, first_bytes

_NAME = re.compile(r"(moment|restart)\.(.+)\.out(?:\.gz)?")
# The last cells of a row: the ensemble, the atom, |M| and the unit vector.
_CELLS = 6
_TAGS = {"temp": ("T",), "hfield": ("B_x", "B_y", "B_z")}


@dataclass(frozen=True)
class UppasdReader:
    """Reads the moments, the lattice from `coord`, and T, field and edges from the input."""

    knows_types: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        start = first_bytes(path) if ".out" in path.suffixes else b"OOMMF"
        marked = re.search(rb"File type: *[MR]\b", start)
        return bool(marked or _NAME.fullmatch(path.name)) and b"OOMMF" not in start

    def run_name(self, path: Path) -> str:
        return found[2] if (found := _NAME.fullmatch(path.name)) else path.stem

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """Inputs and measurements, and a restart file that repeats the last of the moments."""
        names = {file.name for file in files}
        return [
            file
            for file in files
            if (
                file.suffix in (".out", ".dat", ".txt")
                and not (self.accepts(file) or b"OOMMF" in first_bytes(file))
            )
            or (file.name.startswith("restart.") and f"moment{file.name[7:]}" in names)
        ]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        layout = _Layout.of(path, settings.encoding)
        inputs, count = _Inputs.of(path.with_name("inpsd.dat")), layout.steps * layout.ensembles
        table = _coordinates(path, layout.atoms)
        types = () if table is None else [table[:, 3]]
        kept = chosen_atoms(path, next(layout.stream(1))[0].any(axis=1), types, settings)
        # Without positions, an atom's place in the list is all that says where it is.
        listed = kept | (table is None)
        values = Values(3, partial(_of_atoms, layout, listed)).seekable()
        series = replace(
            series_of_values(str(path), values, int(listed.sum()), count, settings),
            locate=partial(layout.locate, listed),
            tags={
                name: np.full(count, value)
                for key, names in _TAGS.items()
                for name, value in zip(names, inputs.numbers(key), strict=False)
            },
        )
        if table is None:
            series = _on_stated_cells(series, inputs, settings)
        else:
            grid = magnetic_grid(table[:, :3], kept, inputs.periods, inputs.wraps)
            series = replace(series, grid=grid)
        return [
            picked(series, np.arange(k, count, layout.ensembles)) for k in range(layout.ensembles)
        ]


@dataclass(frozen=True)
class _Layout:
    """Atoms run fastest, then ensembles, then steps, from `line` on in rows of `width` cells.

    A row of the old moment format, which `is_old`, has the step, the atom, M and its square.
    """

    path: Path
    encoding: str | None
    line: int
    width: int
    atoms: int
    ensembles: int
    steps: int
    is_old: bool

    @classmethod
    def of(cls, path: Path, encoding: str | None) -> "_Layout":
        lines, declared = Lines(path, encoding), {}
        while (line := lines.peek()) is not None and (
            line.lstrip()[0] == "#" or len(line.split()) == 1
        ):
            if found := re.search(r"Number of (atoms|ensembles): *(\d{1,18})\b", line):
                declared[found[1]] = int(found[2])
            lines.take(1, "its header")
        first, rows, last, start = lines.number, 0, "", (line or "").split()
        at_first_step = 0
        while lines.peek() is not None:
            rows, (last,) = rows + 1, lines.take(1, "a snapshot")
            at_first_step += at_first_step == rows - 1 and last.split()[0] == start[0]
        cells = last.split()
        if len(cells) != len(start) or len(cells) < _CELLS or not "".join(cells[-6:-4]).isdigit():
            raise PhaselabError(
                f"{path}, line {lines.number - 1} is not a row of ensemble, atom, |M| and M. The "
                "file is truncated, or not UppASD's."
            )
        # Old files declare nothing, and end with their last atom. A restart file's step is on top.
        is_old = first == 1 and len(cells) == _CELLS and not path.name.startswith("restart")
        atoms = declared.get("atoms", int(cells[-5]))
        listed = at_first_step // max(atoms, 1) if is_old else int(cells[-6])
        check_size(path, atoms, ensembles := declared.get("ensembles", listed))
        steps, left = divmod(rows, atoms * ensembles)
        if left:
            raise PhaselabError(
                f"{path}, line {lines.number - 1}: the last step has {left} of {atoms * ensembles} "
                "rows, so the file is truncated. Copy it again."
            )
        return cls(path.absolute(), encoding, first, len(cells), atoms, ensembles, steps, is_old)

    def stream(self, step: int) -> Iterator[Floats]:
        """Batches of `step` snapshots (step, atoms, 3). An atom without a moment has a zero."""
        lines, total = Lines(self.path, self.encoding), self.steps * self.ensembles
        lines.take(self.line - 1, "its header")
        columns = [1, 5, 2, 3, 4] if self.is_old else range(self.width - 5, self.width)
        for done in range(0, total, step):
            count, start = min(step, total - done), lines.number
            table = lines.table(count * self.atoms, columns, self.width, "a snapshot")
            wrong = table[:, 0] != np.tile(np.arange(1, self.atoms + 1), count)
            if wrong.any():
                raise PhaselabError(
                    f"{self.path}, line {start + wrong.argmax()}: the atoms are not counted in "
                    "order here. Look for lost lines."
                )
            yield (table[:, 2:] * (table[:, 1:2] != 0)).reshape(count, self.atoms, 3)

    def locate(self, kept: Bools, snapshot: int, site: int) -> str:
        return f"line {self.line + snapshot * self.atoms + np.flatnonzero(kept)[site]}"


def _of_atoms(layout: _Layout, kept: Bools) -> Iterator[Floats]:
    return (batch[:, kept] for batch in layout.stream(batch_size(layout.atoms)))


def _coordinates(path: Path, atoms: int) -> Floats | None:
    """Each atom's position and type, shape (atoms, 4)."""
    found = _NAME.fullmatch(path.name)
    coordinates = path.with_name(f"coord.{found[2] if found else ''}.out")
    if not coordinates.is_file():
        return None
    return Lines(coordinates).table(atoms, [1, 2, 3, 4], 5, "the list of atoms")


@dataclass(frozen=True)
class _Inputs:
    """The `words` after each keyword of `inpsd.dat`. Lines of numbers continue the one above."""

    words: dict[str, list[str]]

    @classmethod
    def of(cls, path: Path) -> "_Inputs":
        found: dict[str, list[str]] = {}
        current: list[str] = []
        for _, block in text_blocks(path) if path.is_file() else ():
            for cells in filter(None, map(str.split, block)):
                if parse_number(cells[0]) is None:
                    current = found[cells.pop(0).lower()] = []
                # A remark may follow the values, of which a line has three at most.
                current += cells[:3]
        return cls(found)

    def numbers(self, keyword: str) -> list[float]:
        parsed = (parse_number(word) for word in self.words.get(keyword, ()))
        return list(takewhile(lambda number: number is not None, parsed))  # type: ignore[arg-type]

    @property
    def wraps(self) -> tuple[bool, ...] | None:
        flags = self.words.get("bc", [])
        return tuple(flag.upper() == "P" for flag in flags) if len(flags) == 3 else None

    @property
    def periods(self) -> Floats | None:
        """The box's periodic edges (0 to 3, 3), if the cell is given too."""
        cell, counts = self.numbers("cell"), self.numbers("ncell")
        if self.wraps is None or (len(cell), len(counts)) != (9, 3):
            return None
        return (np.reshape(cell, (3, 3)) * np.c_[counts])[list(self.wraps)]


def _on_stated_cells(series: Series, inputs: _Inputs, settings: DataSettings) -> Series:
    """Without positions, atoms fill the cells in order, unless a random alloy leaves some out."""
    if any(inputs.numbers("do_ralloy")[:1]):
        if settings.order or settings.shape:
            return series
        raise PhaselabError(
            f"{series.source} is of a random alloy, whose atoms need not fill the lattice, so "
            "their places are unknown. Put the run's coord file beside it. UppASD writes it with "
            "do_prnstruct 1."
        )
    cells = tuple(int(side) for side in inputs.numbers("ncell") if side >= 1)
    if len(cells) != 3 or series.sites % prod(cells):
        return series
    return replace(series, shape=cells, basis=series.sites // prod(cells), periodic=inputs.wraps)

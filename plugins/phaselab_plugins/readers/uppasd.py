"""UppASD's `moment` and `restart` files. Each ensemble is a run of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid, find_grid
from phaselab.data.limits import batch_size, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.stacks import picked
from phaselab.data.text import parse_number, text_blocks
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.lines import Lines, first_bytes

_NAME = re.compile(r"(moment|restart)\.(.+)\.out(?:\.gz)?")
# The last cells of a row: the ensemble, the atom, |M| and the unit vector.
_CELLS = 6


@dataclass(frozen=True)
class UppasdReader:
    """Reads the moments, with the lattice from `coord` and T from `inpsd.dat` beside them."""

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
        values = Values(3, layout.stream).seekable()
        count = layout.steps * layout.ensembles
        series = series_of_values(str(path), values, layout.atoms, count, settings)
        inputs = _inputs(path.with_name("inpsd.dat"))
        series = replace(
            series,
            grid=_grid(path, layout.atoms),
            locate=layout.locate,
            tags={"T": np.full(count, inputs["temp"][0])} if inputs.get("temp") else {},
        )
        cells = tuple(int(side) for side in inputs.get("ncell", ()) if side >= 1)
        if series.grid is None and len(cells) == 3 and not layout.atoms % np.prod(cells):
            series = replace(series, shape=cells, basis=layout.atoms // int(np.prod(cells)))
        return [
            picked(series, np.arange(k, count, layout.ensembles)) for k in range(layout.ensembles)
        ]


@dataclass(frozen=True)
class _Layout:
    """Atoms run fastest, then ensembles, then steps, from `line` on in rows of `width` cells."""

    path: Path
    encoding: str | None
    line: int
    width: int
    atoms: int
    ensembles: int
    steps: int

    @classmethod
    def of(cls, path: Path, encoding: str | None) -> "_Layout":
        lines, declared = Lines(path, encoding), {}
        while (line := lines.peek()) is not None and (
            line.lstrip()[0] == "#" or len(line.split()) == 1
        ):
            if found := re.search(r"Number of (atoms|ensembles): *(\d{1,18})\b", line):
                declared[found[1]] = int(found[2])
            lines.take(1, "its header")
        first = lines.number
        width = len(lines.take(1, "its header")[0].split())
        rows, last = 1, line or ""
        while lines.peek() is not None:
            rows, (last,) = rows + 1, lines.take(1, "a snapshot")
        cells = last.split()
        if (
            width < _CELLS
            or len(cells) != width
            or not (cells[-6].isdigit() and cells[-5].isdigit())
        ):
            raise PhaselabError(
                f"{path}, line {lines.number - 1} is not a row of ensemble, atom, |M| and M. The "
                "file is truncated, or not UppASD's."
            )
        # An old restart file declares nothing, and ends with its last atom.
        atoms, ensembles = (
            declared.get("atoms", int(cells[-5])),
            declared.get("ensembles", int(cells[-6])),
        )
        check_size(path, atoms, ensembles)
        if rows % (atoms * ensembles):
            raise PhaselabError(
                f"{path}, line {lines.number - 1}: the last step has {rows % (atoms * ensembles)} "
                f"of {atoms * ensembles} rows, so the file is truncated. Copy it again."
            )
        return cls(
            path.absolute(), encoding, first, width, atoms, ensembles, rows // (atoms * ensembles)
        )

    def stream(self) -> Iterator[Floats]:
        lines, total = Lines(self.path, self.encoding), self.steps * self.ensembles
        lines.take(self.line - 1, "its header")
        for done in range(0, total, step := batch_size(self.atoms)):
            count, start = min(step, total - done), lines.number
            columns = range(self.width - 5, self.width)
            table = lines.table(count * self.atoms, columns, self.width, "a snapshot")
            wrong = table[:, 0] != np.tile(np.arange(1, self.atoms + 1), count)
            if wrong.any():
                raise PhaselabError(
                    f"{self.path}, line {start + wrong.argmax()}: the atoms are not counted in "
                    "order here. Look for lost lines."
                )
            # An atom without a moment is a vacancy.
            yield (table[:, 2:] * (table[:, 1:2] != 0)).reshape(count, self.atoms, 3)

    def locate(self, snapshot: int, site: int) -> str:
        return f"line {self.line + snapshot * self.atoms + site}"


def _grid(path: Path, atoms: int) -> Grid | None:
    found = _NAME.fullmatch(path.name)
    coordinates = path.with_name(f"coord.{found[2] if found else ''}.out")
    if not coordinates.is_file():
        return None
    return find_grid(Lines(coordinates).table(atoms, [1, 2, 3], 4, "the list of atoms"))


def _inputs(path: Path) -> dict[str, list[float]]:
    """The numbers after each keyword of `inpsd.dat`."""
    found = {}
    for _, block in text_blocks(path) if path.is_file() else ():
        for keyword, *cells in filter(None, map(str.split, block)):
            numbers = [parse_number(cell) for cell in cells[:3]]
            found[keyword.lower()] = [number for number in numbers if number is not None]
    return found

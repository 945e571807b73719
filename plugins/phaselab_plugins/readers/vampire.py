"""VAMPIRE's snapshots: `spins-*.data`, with their `.meta` files and `atoms-coords.data`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid, find_grid
from phaselab.data.limits import check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import parse_number, text_blocks
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.lines import Lines

# A parallel run writes a snapshot in numbered parts.
_NAME = re.compile(r"(spins-\d{8})(?:-(\d{6}))?\.data")
_TAGS = {"temperature": ("T",), "field": ("B_x", "B_y", "B_z")}


@dataclass(frozen=True)
class VampireReader:
    """Reads text snapshots, with T and the field from `.meta`, and the lattice from the atoms."""

    def accepts(self, path: Path) -> bool:
        return bool(_NAME.fullmatch(path.name))

    def run_name(self, path: Path) -> str:
        return ""

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """What is read with a snapshot's first part, and the run's inputs and tables."""
        others = (".data", ".meta", ".mat", ".txt", ".dat", ".ucf", "")
        matches = {file: _NAME.fullmatch(file.name) for file in files if file.suffix in others}
        return [file for file, found in matches.items() if not found or int(found[2] or 0)]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        found = _NAME.fullmatch(path.name)
        parts = _parts(path.parent, found[1]) if found and found[2] else [path]
        if _meta(path.with_name("atoms-coords.meta")).get("format", ["text"]) != ["text"]:
            raise PhaselabError(
                f"{path} is binary. Run VAMPIRE with config:output-format = text, or convert the "
                "files with its vdc."
            )
        atoms = sum(Lines(part).whole_number("the number of atoms") for part in parts)
        check_size(path, atoms, 1)
        meta = _meta(path.with_name(f"{found[1] if found else path.stem}.meta"))
        tags = {
            name: np.array([value])
            for key, names in _TAGS.items()
            for name, cell in zip(names, meta.get(key, ()), strict=False)
            if (value := parse_number(cell)) is not None
        }
        values = Values(3, partial(_stream, [part.absolute() for part in parts]))
        series = series_of_values(str(path), values, atoms, 1, settings, tags=tags, locate=_locate)
        places = _parts(path.parent, "atoms-coords") or list(path.parent.glob("atoms-coords.data"))
        grid = (
            _grid(tuple((p.absolute(), p.stat().st_mtime_ns) for p in places)) if places else None
        )
        if grid is not None and len(grid.slots) != atoms:
            raise PhaselabError(
                f"{path} has {atoms} spins, and {places[0]} has {len(grid.slots)} atoms. They are "
                "not of one run, or one is truncated."
            )
        return [replace(series, grid=grid)]


def _parts(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"{name}-{'[0-9]' * 6}.data"))


def _meta(path: Path) -> dict[str, list[str]]:
    lines = [line for _, block in text_blocks(path) for line in block] if path.is_file() else []
    records = (line.lower().partition(":") for line in lines)
    return {key.strip(): value.split() for key, _, value in records}


def _rows(parts: Sequence[Path], width: int) -> Floats:
    """The last three cells of every atom's row, shape (atoms, 3)."""
    tables = []
    for part in parts:
        lines = Lines(part)
        if count := lines.whole_number("the number of atoms"):
            tables.append(lines.table(count, range(width - 3, width), width, "the list of atoms"))
        if lines.peek() is not None:
            raise PhaselabError(f"{part}, line {lines.number}: there are more than {count} atoms.")
    return np.concatenate([np.zeros((0, 3)), *tables])


def _stream(parts: Sequence[Path]) -> Iterator[Floats]:
    yield _rows(parts, 3)[None]


@lru_cache(maxsize=2)
def _grid(files: tuple[tuple[Path, int], ...]) -> Grid | None:
    """The lattice of the atoms in these files, which come with their times for the cache's sake."""
    return find_grid(_rows([path for path, _ in files], 5))


def _locate(snapshot: int, site: int) -> str:
    return f"line {site + 2}"

"""VAMPIRE's snapshots: `spins-*.data`, with their `.meta` files and `atoms-coords.data`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import ClassVar

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid
from phaselab.data.limits import check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import parse_number, text_blocks
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.atoms import chosen_atoms, magnetic_grid
from phaselab_plugins.readers.lines import Lines

# A parallel run writes a snapshot in numbered parts.
_NAME = re.compile(r"(spins-\d{8})(?:-(\d{6}))?\.data")
_TAGS = {"temperature": ("T",), "field": ("B_x", "B_y", "B_z")}
_ATOMS = "atoms-coords"


@dataclass(frozen=True)
class VampireReader:
    """Reads text snapshots, with T and the field from `.meta`, and the lattice from the atoms."""

    knows_types: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        return bool(_NAME.fullmatch(path.name))

    def run_name(self, path: Path) -> str:
        return ""

    def parts(self, path: Path) -> list[Path]:
        return _parts_of(path)

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """All but a snapshot's first part, and the run's inputs and tables."""
        others = (".data", ".meta", ".mat", ".txt", ".dat", ".ucf", "")
        return [
            file
            for file in files
            if file.suffix in others and not (self.accepts(file) and _parts_of(file)[0] == file)
        ]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        if _records(path.with_name(f"{_ATOMS}.meta")).get("format", ["text"]) != ["text"]:
            raise PhaselabError(
                f"{path} is binary. Run VAMPIRE with config:output-format = text, or convert the "
                "files with its vdc."
            )
        parts = [part.absolute() for part in _parts_of(path)]
        atoms = sum(Lines(part).whole_number("the number of atoms") for part in parts)
        check_size(path, atoms, 1)
        meta = _records(path.with_name(f"{_snapshot_name(path)}.meta"))
        tags = {
            name: np.array([value])
            for key, names in _TAGS.items()
            for name, cell in zip(names, meta.get(key, ()), strict=False)
            if (value := parse_number(cell)) is not None
        }
        kept, grid = _sites(path, atoms, settings)
        values, sites = Values(3, partial(_stream, parts, kept)), int(kept.sum())
        locate = partial(_locate, kept)
        series = series_of_values(str(path), values, sites, 1, settings, tags=tags, locate=locate)
        return [replace(series, grid=grid)]


def _snapshot_name(path: Path) -> str:
    return found[1] if (found := _NAME.fullmatch(path.name)) else path.stem


def _parts_of(path: Path) -> list[Path]:
    return _parts(path.parent, _snapshot_name(path)) or [path]


def _parts(folder: Path, name: str) -> list[Path]:
    """The files that the `.meta` file lists. Others of that name may be an earlier run's."""
    pattern = rf"{re.escape(name)}(?:-\d{{6}})?\.data"
    listed = [line.strip() for line in _lines(folder / f"{name}.meta")]
    if own := [folder / line for line in listed if re.fullmatch(pattern, line)]:
        return own
    if (whole := folder / f"{name}.data").is_file():
        return [whole]
    return sorted(folder.glob(f"{name}-{'[0-9]' * 6}.data"))


def _lines(path: Path) -> list[str]:
    """Without comments. A file that is missing has none."""
    blocks = text_blocks(path) if path.is_file() else ()
    return [line.partition("#")[0] for _, block in blocks for line in block]


def _records(path: Path) -> dict[str, list[str]]:
    records = (line.lower().partition(":") for line in _lines(path))
    return {key.strip(): value.split() for key, _, value in records}


def _rows(parts: Sequence[Path], width: int) -> Floats:
    """Every atom's row, shape (atoms, width)."""
    tables = []
    for part in parts:
        lines = Lines(part)
        count = lines.whole_number("the number of atoms")
        tables.append(lines.table(count, range(width), width, "the list of atoms"))
        if lines.peek() is not None:
            raise PhaselabError(f"{part}, line {lines.number}: there are more than {count} atoms.")
    return np.concatenate(tables)


def _stream(parts: Sequence[Path], kept: Bools) -> Iterator[Floats]:
    yield _rows(parts, 3)[None, kept]


def _sites(path: Path, atoms: int, settings: DataSettings) -> tuple[Bools, Grid | None]:
    """Which atoms (atoms,) are sites, and their lattice."""
    folder = path.absolute().parent
    if not (places := _parts(folder, _ATOMS)):
        return chosen_atoms(path, np.ones(atoms, dtype=bool), (), settings), None
    # Every snapshot of a run asks, and the files' times tell one run from the next.
    inputs = [file for file in (*places, folder / "input", *_mat_files(folder)) if file.is_file()]
    times = tuple(file.stat().st_mtime_ns for file in inputs)
    kept, grid = _sites_of_run(folder, tuple(settings.types or ()), times)
    if len(kept) != atoms:
        raise PhaselabError(
            f"{path} has {atoms} spins, and {places[0]} has {len(kept)} atoms. They are not of one "
            "run, or one is truncated."
        )
    return kept, grid


@lru_cache(maxsize=2)
def _sites_of_run(
    folder: Path, types: tuple[int | str, ...], times: tuple[int, ...]
) -> tuple[Bools, Grid | None]:
    table = _rows(_parts(folder, _ATOMS), 5)
    materials = table[:, 0].astype(int)
    # A row of the `.meta` file has a material's number, moment, element and name.
    rows = (line.split() for line in _lines(folder / f"{_ATOMS}.meta"))
    listed = {int(row[0]): [*row, "", ""] for row in rows if len(row) > 1 and row[0].isdecimal()}
    without = [number for number, row in listed.items() if parse_number(row[1]) == 0]
    magnetic = ~np.isin(materials, without + _non_magnetic(folder))
    names = [np.array([listed[k][n] if k in listed else str(k) for k in materials]) for n in (2, 3)]
    kept = chosen_atoms(folder, magnetic, [materials, *names], DataSettings(types=list(types)))
    return kept, magnetic_grid(table[:, 2:], kept, None, _wraps(folder))


def _mat_files(folder: Path) -> list[Path]:
    """The one that `input` names, or else the only one."""
    text = "\n".join(_lines(folder / "input"))
    if named := re.search(r'(?m)^\s*material:file\s*=\s*"?([^\s"]+)', text):
        return [folder / named[1]]
    found = list(folder.glob("*.mat"))
    return found if len(found) == 1 else []


def _non_magnetic(folder: Path) -> list[int]:
    """The materials that a `.mat` file keeps without a spin. It counts from 1, the atoms from 0."""
    text = "\n".join(line for file in _mat_files(folder) for line in _lines(file))
    return [int(n) - 1 for n in re.findall(r"material\[(\d{1,9})\]:non-magnetic", text)]


def _wraps(folder: Path) -> list[bool] | None:
    """VAMPIRE's edges are open, unless `input` says otherwise. None if that file is missing."""
    if not (text := "\n".join(_lines(folder / "input"))):
        return None
    pattern = r"create:periodic-boundaries(?:-([xyz])|[ \t]*=[ \t]*\"?([xyz, ]+))?"
    axes = "".join(one or several or "xyz" for one, several in re.findall(pattern, text))
    return [axis in axes for axis in "xyz"]


def _locate(kept: Bools, snapshot: int, site: int) -> str:
    return f"line {np.flatnonzero(kept)[site] + 2}"

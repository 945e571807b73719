"""Spirit's `input.cfg`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import Atom, Listing, exchange_matrix, pairs_of, uniaxial
from phaselab.materials.magnet import MOST_SITES
from phaselab.physics.cell import Cell
from phaselab.physics.further import TensorTerm
from phaselab_plugins.materials.lines import Line, following, named_file, read_lines
from phaselab_plugins.models.term_tensors import FIXED_TENSORS

_PROGRAM = "Spirit, in meV, which counts each listed pair once"
_HALF_ROOT_3 = 0.75**0.5
_HEXAGONAL = [[_HALF_ROOT_3, -0.5, 0], [_HALF_ROOT_3, 0.5, 0], [0, 0, 1]]
_LATTICES = {
    "sc": np.eye(3).tolist(),
    "fcc": [[0.5, 0, 0.5], [0.5, 0.5, 0], [0, 0.5, 0.5]],
    "bcc": [[0.5, 0.5, -0.5], [-0.5, 0.5, -0.5], [0.5, -0.5, -0.5]],
    "hex2d": _HEXAGONAL,
    "hex2d60": _HEXAGONAL,
    "hex2d120": [[0.5, -_HALF_ROOT_3, 0], [0.5, _HALF_ROOT_3, 0], [0, 0, 1]],
}
_UNREAD = "n_interaction_quadruplets", "n_defects", "n_pinned", "atom_types"
_UNREAD_FILES = "interaction_quadruplets_file", "defects_from_file", "basis_file"
_MOST_SHELLS = 200

Row = tuple[int, int, list[int], Floats]


class _Config:
    """A file's keywords, each of which begins a line, in either case."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, read_lines(path, blanks="|")
        numbered = list(enumerate(self.lines))
        self._places = {line.words[0].lower(): place for place, line in reversed(numbered)}

    def line(self, key: str) -> Line | None:
        return self.lines[self._places[key]] if key in self._places else None

    def word(self, key: str, default: str) -> str:
        return "".join(line.words[1:2]) if (line := self.line(key)) else default

    def numbers(self, key: str, *default: float) -> Floats:
        return line.numbers(len(default), 1) if (line := self.line(key)) else np.array(default)

    def count(self, key: str, most: int) -> int:
        return line.integers(1, 1, most)[0] if (line := self.line(key)) else 0

    def after(self, key: str, count: int) -> list[Line]:
        return following(self.lines, self._places[key] + 1, count, self.path)

    def table(self, counted: str, named: str) -> list[dict[str, Line]]:
        """The cells of a table by their columns' names. It may be in a file of its own."""
        if self.line(counted):
            lines = self.after(counted, 1 + self.count(counted, len(self.lines)))
        elif name := self.word(named, ""):
            other = _Config(self.path.parent / name)
            if other.line(counted):
                return other.table(counted, named)
            lines = other.lines
        else:
            return []
        columns = lines[0].text.lower().split() if lines else []
        for line in lines[1:]:
            line.numbers(len(columns))
        cells = ([Line(line.where, word) for word in line.words] for line in lines[1:])
        return [dict(zip(columns, row, strict=False)) for row in cells]


@dataclass(frozen=True)
class SpiritReader:
    """The energy is −Σ over the pairs of J n·n + D·(n × n), and −K (n·k)² − ½K₄ Σ n_a⁴, in meV."""

    def find(self, path: Path) -> Path | None:
        return named_file(path, "input.cfg", ".cfg")

    def read(self, path: Path) -> Listing:
        config = _Config(path)
        for key in (*_UNREAD, *_UNREAD_FILES):
            if (line := config.line(key)) and (key in _UNREAD_FILES or config.count(key, 10**9)):
                raise line.error("phaselab does not read this part of a Spirit file")
        vectors, positions = _geometry(config)
        cells, wraps = (
            config.numbers("n_basis_cells", 100, 100, 1),
            config.numbers("boundary_conditions", 0, 0, 0),
        )
        flat = tuple(np.flatnonzero((cells == 1) & (wraps == 0)).tolist())
        kind = config.word("hamiltonian", "heisenberg_neighbours").lower()
        if kind == "heisenberg_neighbours":
            rows = _shells(config, vectors, positions, [k for k in range(3) if cells[k] > 1])
        elif kind == "heisenberg_pairs":
            table = config.table("n_interaction_pairs", "interaction_pairs_file")
            rows = [_pair(row, vectors) for row in table]
        else:
            raise PhaselabError(f"{path}: the hamiltonian {kind!r} is no spin model on a lattice.")
        moments: Sequence[float | None] = [None] * len(positions)
        if line := config.line("mu_s"):
            each = len(line.words) > len(positions)
            moments = np.resize(
                line.numbers(len(positions) if each else 1, 1), len(positions)
            ).tolist()
        field = config.numbers("external_field_normal", 0, 0, 1)
        field = field * config.numbers("external_field_magnitude", 0) / (np.linalg.norm(field) or 1)
        return Listing(
            program=_PROGRAM,
            vectors=vectors,
            atoms=tuple(
                Atom("X", tuple(p), m) for p, m in zip(positions.tolist(), moments, strict=True)
            ),
            pairs=pairs_of(rows),
            tensors=tuple(_anisotropy(config, vectors, len(positions))),
            dipolar=None if config.word("ddi_method", "none").lower() == "none" else (0.0,) * 3,
            flat=flat,
            field=tuple(field.tolist()),
            is_exact=kind == "heisenberg_neighbours",
        )


def _geometry(config: _Config) -> tuple[Floats, Floats]:
    """The cell's vectors (3, 3) in Å, and the positions (basis, 3) in units of them."""
    if (name := config.word("bravais_lattice", "").lower()) in _LATTICES:
        vectors = np.array(_LATTICES[name], dtype=float)
    elif key := next(filter(config.line, ("bravais_vectors", "bravais_matrix")), None):
        vectors = np.array([line.numbers(3) for line in config.after(key, 3)])
        vectors = vectors.T if key == "bravais_matrix" else vectors
    else:
        raise PhaselabError(
            f"{config.path} needs bravais_vectors, or a bravais_lattice among "
            f"{', '.join(_LATTICES)}."
        )
    positions = np.zeros((1, 3))
    if config.line("basis"):
        count = config.after("basis", 1)[0].integers(1, most=MOST_SITES)[0]
        rows = config.after("basis", 1 + count)[1:]
        positions = np.reshape([line.numbers(3) for line in rows], (-1, 3))
    return vectors * config.numbers("lattice_constant", 1), positions


def _shells(config: _Config, vectors: Floats, positions: Floats, axes: list[int]) -> list[Row]:
    """Neighbours are sought only along the `axes` that have several cells."""
    if not axes or not len(positions) or np.linalg.matrix_rank(vectors) < 3:
        raise PhaselabError(f"{config.path} has no lattice on which to find shells.")
    cell, rows = Cell(vectors[axes], positions @ vectors), []
    chirality = config.numbers("dm_chirality", 1)[0]
    for key, counted in (("jij", "n_shells_exchange"), ("dij", "n_shells_dmi")):
        if (count := config.count(counted, _MOST_SHELLS)) > 0 and not config.line(key):
            raise PhaselabError(f"{config.path} sets {counted}, but has no {key}.")
        for shell, value in enumerate(config.numbers(key, *[0] * count), 1):
            for bond in cell.shell(shell):
                offset, unit = np.zeros(3, dtype=int), cell.vector(bond)
                offset[axes] = bond.offset
                # Bloch walls have D along the bond, and Néel walls along the bond × z.
                unit = np.cross(unit, [0, 0, 1]) if abs(chirality) == 2 else unit
                twist = value * np.sign(chirality) * unit / (np.linalg.norm(unit) or 1)
                matrix = exchange_matrix(value) if key == "jij" else exchange_matrix(0, twist)
                rows.append((bond.source, bond.target, offset.tolist(), matrix))
    return rows


def _vector(row: dict[str, Line], prefixes: tuple[str, ...], vectors: Floats) -> Floats:
    """From columns such as Dx, Dy, Dz or Da, Db, Dc, whose length a column D replaces."""
    found = np.zeros(3)
    for prefix in prefixes:
        for axes, basis in (("xyz", np.eye(3)), ("abc", vectors)):
            if all(prefix + axis in row for axis in axes):
                found = np.concatenate([row[prefix + axis].numbers(1) for axis in axes]) @ basis
    size = next((row[prefix].numbers(1)[0] for prefix in prefixes if prefix in row), None)
    return found if size is None else size * found / (np.linalg.norm(found) or 1)


def _pair(row: dict[str, Line], vectors: Floats) -> Row:
    if missing := [name for name in ("i", "j", "da", "db", "dc") if name not in row]:
        raise next(iter(row.values())).error(f"the table of pairs has no column {missing[0]}")
    first, second, *offset = (row[name].integers(1)[0] for name in ("i", "j", "da", "db", "dc"))
    J = row["jij"].numbers(1)[0] if "jij" in row else 0.0
    return first, second, offset, exchange_matrix(J, _vector(row, ("dij",), vectors))


def _anisotropy(config: _Config, vectors: Floats, basis: int) -> list[TensorTerm]:
    """A table replaces the values that all sites share."""
    where, axis = str(config.path), config.numbers("anisotropy_normal", 0, 0, 1)
    K, K4 = (config.numbers(f"{key}anisotropy_magnitude", 0)[0] for key in ("", "cubic_"))
    entries = [(site, K, axis, K4) for site in range(basis)]
    if table := config.table("n_anisotropy", "anisotropy_file"):
        entries = []
        for row in table:
            if "i" not in row:
                raise PhaselabError(f"{where}: the table of anisotropies has no column i.")
            axis = _vector(row, ("k",), vectors)
            K = row["k"].numbers(1)[0] if "k" in row else np.linalg.norm(axis)
            K4 = row["k4"].numbers(1)[0] if "k4" in row else 0.0
            entries.append((row["i"].integers(1)[0], K, axis, K4))
    found = [uniaxial(site, K, axis, where) for site, K, axis, _ in entries if K]
    cubic = FIXED_TENSORS["cubic"] / 2
    return found + [TensorTerm(((s, 0, 0, 0),) * 4, K4 * cubic) for s, *_, K4 in entries if K4]

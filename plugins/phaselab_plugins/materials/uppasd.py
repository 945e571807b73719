"""UppASD's input: `inpsd.dat`, and the files that it names."""

from dataclasses import dataclass, replace
from itertools import permutations, product
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.materials.bonds import lengths_of, sizes_of
from phaselab.materials.listing import Atom, Listing, exchange_matrix, pairs_of, uniaxial
from phaselab.materials.units import ENERGIES
from phaselab.physics.cell import TOLERANCE, Cell
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.thresholds import SHORTER_READING
from phaselab_plugins.materials.lines import Line, following, read_lines

_PROGRAM = "UppASD, in mRy, which lists every bond twice: a coupling here is twice its number"
_UNREAD = "bq", "pd", "biqdm", "chir", "sa", "ring", "do_ralloy", "do_jtensor", "do_lsf"
_CUBIC = np.array([
    np.eye(3)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
])  # fmt: skip
_SQUARE = _CUBIC[_CUBIC[:, 2, 2] != 0]
_SIXTHS = Rotation.from_rotvec(np.outer(np.arange(6), [0, 0, np.pi / 3])).as_matrix()
_MIRRORS = np.array([np.diag([1, y, z]) for y, z in product((1, -1), repeat=2)])
# The rotations that each value of `Sym` applies to a bond.
_ROTATIONS = [np.eye(3)[None], _CUBIC, _SQUARE, (_SIXTHS[:, None] @ _MIRRORS).reshape(-1, 3, 3)]


class _Input:
    """The keywords of `inpsd.dat`. What follows a keyword's values is a comment."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines, self.warnings = path, read_lines(path, blanks=","), list[str]()
        self.places = {line.words[0].lower(): k for k, line in enumerate(self.lines)}

    def line(self, key: str) -> Line | None:
        return self.lines[self.places[key]] if key in self.places else None

    def word(self, key: str, default: str = "") -> str:
        return "".join(line.words[1:2]) if (line := self.line(key)) else default

    def choice(self, key: str, default: int, choices: range) -> int:
        if (line := self.line(key)) and line.integers(1, 1)[0] not in choices:
            raise line.error(f"expected a number from {choices[0]} to {choices[-1]}")
        return line.integers(1, 1)[0] if line else default

    def rows(self, key: str, usual: str | None = None) -> list[Line]:
        """Of the file that a keyword names. One with a `usual` name is required."""
        if not (name := self.word(key)):
            if usual:
                raise PhaselabError(f"{self.path} has no keyword {key}.")
            return []
        file = self.path.parent / name.strip("'\"")
        if usual and not file.is_file() and self.path.with_name(usual).is_file():
            self.warnings.append(f"The file {name} is missing, so {usual} is read in its place.")
            file = self.path.with_name(usual)
        if not (lines := read_lines(file, blanks=",")):
            raise PhaselabError(f"{file} is empty. Write it again, or remove the keyword {key}.")
        return lines


@dataclass(frozen=True, eq=False)
class _Reading:
    """The sites under one choice of `posfiletype` and `maptype`.

    Attributes:
        positions: in units of the cell, shape (sites, 3).
        types: shape (sites,).
    """

    vectors: Floats
    positions: Floats
    types: Ints
    is_direct: bool
    maptype: int

    def bonds(self, line: Line, rotations: Floats) -> list[tuple[int, int, tuple[int, ...]]]:
        """The bonds that a row gives to every site of its first site's type."""
        first, second = (number - 1 for number in line.integers(2))
        if not (0 <= first < len(self.types) and 0 <= second < len(self.types)):
            raise line.error(f"the sites are numbered from 1 to {len(self.types)}")
        inverse, step = np.linalg.pinv(self.vectors), line.numbers(3, 2)
        if self.maptype > 1:
            ends = self.positions[[first, second]]
            ends = ends - np.floor(ends + TOLERANCE) if self.maptype == 2 else ends
            step = step + ends[1] - ends[0]
        elif not self.is_direct:
            step = step @ inverse
        steps = step @ self.vectors @ rotations.swapaxes(1, 2) @ inverse
        sources = np.flatnonzero(self.types == self.types[first])
        offsets = self.positions[sources, None, None] + steps[:, None] - self.positions
        gaps = np.linalg.norm((offsets - offsets.round()) @ self.vectors, axis=3)
        lands = gaps < 10 * TOLERANCE * np.linalg.norm(self.vectors, axis=1).min()
        if not lands[sources == first, 0].any():
            raise line.error("this bond ends on no site")
        # An image that ends on a site of another type is no bond of this kind.
        lands &= self.types == self.types[lands[sources == first, 0].argmax()]
        return [
            (int(sources[s]), int(t), tuple(offsets[s, r, t].round().astype(int).tolist()))
            for s, r, t in np.argwhere(lands)
        ]

    def pairs(self, exchange: list[Line], dm: list[Line], rotations: Floats) -> Pairs:
        """A later row replaces an earlier one on the same bond."""
        J = {bond: row.numbers(1, 5)[0] for row in exchange for bond in self.bonds(row, rotations)}
        D = {bond: row.numbers(3, 5) for row in dm for bond in self.bonds(row, rotations[:1])}
        rows = [(*bond, exchange_matrix(value)) for bond, value in J.items()]
        rows += [(*bond, exchange_matrix(0, value)) for bond, value in D.items()]
        return pairs_of(rows).scaled(ENERGIES["mRy"])

    def gathered(self, pairs: Pairs) -> "_Reading":
        """With each site in the cell that is nearest to the centre of its strong bonds."""
        incidence = np.diff(np.eye(len(self.types))[pairs.ends], axis=1)[:, 0]
        weights = sizes_of(pairs.matrices)[:, None]
        steps = incidence @ self.positions + pairs.offsets
        shifts = np.linalg.lstsq(weights * incidence[:, 1:], -weights * steps)[0].round()
        return replace(self, positions=self.positions + np.pad(shifts, ((1, 0), (0, 0))))

    def reach(self, pairs: Pairs) -> float:
        """The mean length of the bonds, weighted by the squares of their couplings."""
        cell, weights = Cell(self.vectors, self.positions @ self.vectors), sizes_of(pairs.matrices)
        return float(lengths_of(pairs, cell) @ weights**2 / (weights @ weights + 1e-300))


@dataclass(frozen=True)
class UppasdInputReader:
    """The energy is −Σ over i ≠ j of J e·e + D·(e × e), and +K (e·k)², in mRy."""

    def find(self, path: Path) -> Path | None:
        file = path / "inpsd.dat" if path.is_dir() else path
        return file if file.is_file() and file.name.startswith("inpsd") else None

    def read(self, path: Path) -> Listing:
        stated = _Input(path)
        for key in _UNREAD:
            if (line := stated.line(key)) and stated.word(key).upper() not in ("0", "N"):
                raise line.error("phaselab does not read this part of UppASD's Hamiltonian")
        reading, pairs = _best_reading(stated)
        lattice_constant = alat.numbers(1, 1)[0] * 1e10 if (alat := stated.line("alat")) else 1.0
        has_dipoles = bool(stated.choice("do_dip", 0, range(4)))
        if not alat:
            if has_dipoles:
                raise PhaselabError(f"{path} needs alat for its dipolar coupling.")
            stated.warnings.append(
                "There is no alat, so lengths are in the file's own unit, not Å."
            )
        cells = line.integers(3, 1, 10**9) if (line := stated.line("ncell")) else [2] * 3
        wraps = line.words[1:4] if (line := stated.line("bc")) else []
        x, y, z = line.numbers(3, 1) if (line := stated.line("hfield")) else np.zeros(3)
        return Listing(
            program=_PROGRAM,
            vectors=reading.vectors * lattice_constant,
            atoms=_atoms(stated, reading),
            pairs=pairs,
            both_ways=True,
            tensors=tuple(term for row in stated.rows("anisotropy") for term in _anisotropy(row)),
            dipolar=(0.0,) * 3 if has_dipoles else None,
            flat=tuple(k for k, bc in enumerate(wraps) if cells[k] == 1 and bc.upper() != "P"),
            field=(x, y, z),
            warnings=tuple(stated.warnings),
        )


def _best_reading(stated: _Input) -> tuple[_Reading, Pairs]:
    """The file's own, unless other positions make the strong bonds far shorter.

    With offsets of cells and no `Sym`, the positions have no part in the Hamiltonian.
    """
    if "cell" not in stated.places:
        raise PhaselabError(f"{stated.path} has no keyword cell.")
    head, *rest = following(stated.lines, stated.places["cell"], 3, stated.path)
    if len(head.words) == 1:
        rows = [
            row.numbers(3)
            for row in following(stated.lines, stated.places["cell"] + 1, 3, stated.path)
        ]
    else:
        rows = [head.numbers(3, 1), *(row.numbers(3) for row in rest)]
    vectors, sites = np.array(rows), stated.rows("posfile", "posfile")
    if [row.integers(1)[0] for row in sites] != list(range(1, 1 + max(1, len(sites)))):
        raise PhaselabError(f"{stated.path}: the posfile must number its sites in order, from 1.")
    written = np.array([row.numbers(3, 2) for row in sites])
    types = np.array([row.integers(1, 1)[0] for row in sites])
    maptype, symmetry = stated.choice("maptype", 1, range(1, 4)), stated.choice("sym", 0, range(4))
    exchange, dm = stated.rows("exchange", "jfile"), stated.rows("dm")
    is_direct, inverse = stated.word("posfiletype", "C").upper() == "D", np.linalg.pinv(vectors)
    own = _Reading(vectors, written if is_direct else written @ inverse, types, is_direct, maptype)
    pairs = own.pairs(exchange, dm, _ROTATIONS[symmetry])
    if maptype == 1 or symmetry or len(set(types)) < len(types):
        return own, pairs
    others = (replace(own, positions=positions) for positions in (written, written @ inverse))
    best = min((one.gathered(pairs) for one in others), key=lambda one: round(one.reach(pairs), 6))
    if best.reach(pairs) >= SHORTER_READING * own.reach(pairs):
        return own, pairs
    stated.warnings.append(
        "The offsets of the bonds do not fit the positions, so check maptype and posfiletype. The "
        f"sites are placed where the strong bonds are {own.reach(pairs) / best.reach(pairs):.1f} "
        "times shorter. This changes lengths and symmetry, but no energy."
    )
    return best, pairs


def _atoms(stated: _Input, reading: _Reading) -> tuple[Atom, ...]:
    """The files name no elements."""
    atoms = [Atom("X", tuple(position)) for position in reading.positions.tolist()]
    for row in stated.rows("momfile", "momfile"):
        if not 0 <= (site := row.integers(1)[0] - 1) < len(atoms):
            raise row.error(f"the sites are numbered from 1 to {len(atoms)}")
        size, direction = row.numbers(1, 2)[0], row.numbers(3, 3)
        signed = tuple((np.sign(size) * direction).tolist())
        atoms[site] = replace(atoms[site], moment=abs(size), direction=signed)
    return tuple(atoms)


def _anisotropy(row: Line) -> list[TensorTerm]:
    (site, kind), (first, second) = row.integers(2), row.numbers(2, 2)
    if second or (first and kind != 1):
        raise row.error("only a uniaxial anisotropy (type 1) with K2 = 0 is read")
    strength = -first * ENERGIES["mRy"]
    return [uniaxial(site - 1, strength, row.numbers(3, 4), row.where)] if first else []

"""TB2J's `exchange.out`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import Atom, Listing, exchange_matrix, pairs_of, uniaxial
from phaselab_plugins.materials.lines import Line, following, named_file, read_lines

_PROGRAM = "TB2J, which lists every bond twice: a coupling here is twice its number"
_TAG = re.compile(r"^(?:Testing|Experimental)! *")


@dataclass(frozen=True)
class TB2JReader:
    """The energy is −Σ over i ≠ j of J e·e + D·(e × e) + e·J_ani·e, and −k₁ (e·û)², in meV.

    One direction of the spins does not determine J_ani, so it is used only from a merged file.
    """

    def find(self, path: Path) -> Path | None:
        return named_file(path, "exchange.out", ".out")

    def read(self, path: Path) -> Listing:
        lines = [
            Line(line.where, _TAG.sub("", line.text))
            for line in read_lines(path, None, "()[],")
            if not set(line.text) <= set("=-")
        ]

        def section(title: str) -> int | None:
            return next((k + 1 for k, one in enumerate(lines) if one.text.startswith(title)), None)

        cell, listed, exchange = section("Cell "), section("Atoms:"), section("Exchange:")
        if cell is None or listed is None or exchange is None:
            raise PhaselabError(f"{path} lacks TB2J's sections Cell, Atoms and Exchange.")
        vectors = np.array([line.numbers(3) for line in following(lines, cell, 3, path)])
        atoms = _atoms(lines[listed:exchange], vectors)
        numbers = {label: number for number, label in enumerate(atoms)}
        is_merged = any(line.text.startswith("Merged from TB2J") for line in lines[:cell])
        rows, parts = _rows(lines[exchange + 1 :], numbers, atoms, vectors, is_merged, path)
        tensors = [
            uniaxial(numbers[line.words[0]], line.numbers(1, 1)[0], line.numbers(3, 2), line.where)
            for line in lines[section("Single Ion Anisotropy") or exchange : exchange]
            if line.words[0] in numbers and line.words[1:2] != [":"] and line.numbers(1, 1)[0]
        ]
        warnings = []
        if "J_ani" in parts and not is_merged:
            warnings.append(
                "J_ani is left out. The file is not merged from several directions of the spins, "
                "and one direction does not determine it."
            )
        if "DMI" in parts and not is_merged:
            warnings.append("In a file that is not merged, D along the moments is not reliable.")
        return Listing(
            program=_PROGRAM,
            vectors=vectors,
            atoms=tuple(atoms.values()),
            pairs=pairs_of(rows),
            both_ways=True,
            tensors=tuple(tensors),
            warnings=tuple(warnings),
        )


def _atoms(lines: list[Line], vectors: Floats) -> dict[str, Atom]:
    """By label. A row has a position, a charge, and one or three numbers for the moment."""
    atoms: dict[str, Atom] = {}
    for line in lines:
        if line.words[0] == "Total":
            return atoms
        if line.words[0] in ("Note:", "Atom", "Atom_number"):
            continue
        if line.words[0] in atoms:
            raise line.error("this atom is listed twice")
        moment = line.numbers(3, 5) if len(line.words) > 6 else line.numbers(1, 5) * [0, 0, 1]
        x, y, z = line.numbers(3, 1) @ np.linalg.pinv(vectors)
        name, size = line.words[0].rstrip("0123456789"), float(np.linalg.norm(moment))
        atoms[line.words[0]] = Atom(name, (x, y, z), size, tuple(moment.tolist()))
    raise lines[0].error("the list of atoms has no row Total")


def _rows(
    lines: list[Line],
    numbers: dict[str, int],
    atoms: dict[str, Atom],
    vectors: Floats,
    is_merged: bool,
    path: Path,
) -> tuple[list[tuple[int, int, list[int], Floats]], set[str]]:
    """The bonds, and which of DMI and J_ani are not zero somewhere."""
    rows: list[tuple[int, int, list[int], Floats]] = []
    parts = set()
    for place, line in enumerate(lines):
        words = line.words
        if len(words) > 5 and all(re.fullmatch(r"[A-Za-z]+\d+", word) for word in words[:2]):
            if not atoms.keys() >= set(words[:2]):
                raise line.error("this bond ends on an atom that is not listed")
            offset, (first, second) = line.integers(3, 2), (atoms[word] for word in words[:2])
            step = (np.subtract(second.position, first.position) + offset) @ vectors
            # The cell may be given to 0.001 Å only.
            if np.linalg.norm(step - line.numbers(3, 6)) > 0.01 * (1 + np.linalg.norm(step)):
                raise line.error("this bond's vector misses its second atom")
            matrix = exchange_matrix(line.numbers(1, 5)[0])
            rows.append((numbers[words[0]], numbers[words[1]], offset, matrix))
        elif rows and words[0] in ("DMI:", "J_ani:"):
            if words[0] == "DMI:":
                matrix = exchange_matrix(0, line.numbers(3, 1))
            else:
                matrix = np.array([row.numbers(3) for row in following(lines, place + 1, 3, path)])
            parts |= {words[0][:-1]} if matrix.any() else set()
            rows[-1][3][:] += matrix * (is_merged or words[0] == "DMI:")
    return rows, parts

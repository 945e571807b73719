"""VAMPIRE's unit cell file, with the material file beside it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import Atom, Listing, pairs_of, uniaxial
from phaselab.materials.units import ENERGIES
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.thresholds import COUPLING_NOISE
from phaselab_plugins.materials.lines import Line, following, read_lines
from phaselab_plugins.materials.tb2j import TB2JReader

_PROGRAM = "VAMPIRE, in joules, which lists every bond twice and halves the sum"
_NUMBERS = {"isotropic": 1, "0": 1, "vectorial": 3, "1": 3, "tensorial": 9, "2": 9}
_SETTING = re.compile(r"material\[(\d+)\]:([\w-]+)(?:\[\d+\])?\s*=([^!]*)(?:!\s*(\S+))?")
_UNITS = {name.lower(): size for name, size in ENERGIES.items()} | {"joules": ENERGIES["J"]}
_READ = "uniaxial-anisotropy-constant", "second-order-uniaxial-anisotropy-constant"


@dataclass(frozen=True)
class VampireReader:
    """The energy is −½ Σ over the rows of e·J·e, and −k (e·û)², in joules."""

    def find(self, path: Path) -> Path | None:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        found = [file for file in files if file.suffix.lower() == ".ucf"]
        return found[0] if len(found) == 1 else None

    def read(self, path: Path) -> Listing:
        lines = read_lines(path)
        sizes, *rows, counted = following(lines, 0, 5, path)
        # Each Cartesian component is in units of its own size.
        vectors = np.array([row.numbers(3) for row in rows]) * sizes.numbers(3)
        listed = following(lines, 5, counted.integers(1, most=len(lines))[0], path)
        (head,) = following(lines, 5 + len(listed), 1, path)
        if (width := _NUMBERS.get("".join(head.words[1:2]).lower())) is None:
            raise head.error("the kind of exchange must be isotropic, vectorial or tensorial")
        count = head.integers(1, most=10**9)[0]
        bonds = [_bond(line, width) for line in following(lines, 6 + len(listed), count, path)]
        if rest := lines[6 + len(listed) + count :]:
            raise rest[0].error(f"more follows the {count} interactions that were announced")
        materials, warnings = _materials(path)
        atoms, tensors = [], []
        for number, line in enumerate(listed):
            if line.integers(1)[0] != number:
                raise line.error("atoms must be numbered in order, from 0")
            kind = line.integers(1, 4)[0] + 1 if len(line.words) > 4 else 1
            if materials and kind not in materials:
                raise line.error(f"the material file has no material[{kind}]")
            atoms.append(_atom(line, materials.get(kind, {}), kind))
            tensors += _anisotropy(number, materials.get(kind, {}))
        pairs = pairs_of(bonds)
        return Listing(
            program=_PROGRAM,
            vectors=vectors,
            atoms=tuple(atoms),
            pairs=pairs,
            both_ways=True,
            tensors=tuple(tensors),
            warnings=(*warnings, *_against_tb2j(path, pairs)),
        )


def _bond(line: Line, width: int) -> tuple[int, int, list[int], Floats]:
    first, second, *offset = line.integers(5, 1)
    values = line.numbers(width, 6) * ENERGIES["J"] / 2
    return first, second, offset, values.reshape(3, 3) if width == 9 else values * np.eye(3)


def _materials(path: Path) -> tuple[dict[int, dict[str, Line]], list[str]]:
    """Each material's settings, whose lines hold only the value and then the unit."""
    files = sorted(file for file in path.parent.iterdir() if file.suffix.lower() == ".mat")
    files = [file for file in files if file.stem == path.stem] or files
    if len(files) > 1:
        raise PhaselabError(f"Several .mat files lie beside {path}. Give one of them its name.")
    if not files:
        return {}, ["No .mat file lies beside it, so there are no moments and no anisotropy."]
    found: dict[int, dict[str, Line]] = {}
    for line in read_lines(files[0], blanks=',"'):
        if match := _SETTING.match(line.text):
            value = replace(line, text=f"{match[3]} {match[4] or ''}")
            found.setdefault(int(match[1]), {})[match[2]] = value
            is_energy = "anisotropy-constant" in match[2] or "biquadratic" in match[2]
            if is_energy and match[2] not in _READ and value.numbers(1)[0]:
                raise line.error("of the anisotropies, only the uniaxial one is read")
    return found, []


def _atom(line: Line, settings: dict[str, Line], kind: int) -> Atom:
    x, y, z = line.numbers(3, 1)
    names = settings.get("material-element") or settings.get("material-name")
    atom = Atom(names.words[0] if names and names.words else f"X{kind}-", (x, y, z))
    if moment := settings.get("atomic-spin-moment"):
        if [word.lower() for word in moment.words[1:]] != ["mub"]:
            raise moment.error("give the moment with the unit !muB")
        atom = replace(atom, moment=float(moment.numbers(1)[0]))
    if (start := settings.get("initial-spin-direction")) and len(start.words) > 2:
        atom = replace(atom, direction=tuple(start.numbers(3).tolist()))
    return atom


def _anisotropy(atom: int, settings: dict[str, Line]) -> list[TensorTerm]:
    constant = next((settings[key] for key in _READ if key in settings), None)
    if constant is None or not constant.numbers(1)[0]:
        return []
    if (unit := _UNITS.get("".join(constant.words[1:]).lower() or "j")) is None:
        raise constant.error("the anisotropy must be an energy for each atom, such as !meV")
    stated = settings.get("uniaxial-anisotropy-direction")
    axis = stated.numbers(3) if stated else np.eye(3)[2]
    return [uniaxial(atom, unit * constant.numbers(1)[0], axis, constant.where)]


def _against_tb2j(path: Path, pairs: Pairs) -> list[str]:
    """Before 2022, TB2J wrote this file with half of its couplings."""
    with suppress(PhaselabError):
        original = TB2JReader().read(path.with_name("exchange.out")).pairs
        ours, theirs = (np.abs(one.matrices[:, 0, 0]).max(initial=0) for one in (pairs, original))
        if theirs and abs(ours / theirs - 1) > COUPLING_NOISE:
            return [
                f"These couplings are {ours / theirs:.2g} times those of the exchange.out beside "
                "them. Older versions of TB2J wrote half. Read exchange.out instead."
            ]
    return []

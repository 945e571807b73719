"""phaselab's own file: a crystal, its spins, a convention, and the terms of `model=terms`."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import yaml
from pydantic import PositiveFloat

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import Atom, Listing, Vector, pairs_of
from phaselab.materials.magnet import crystal_cell
from phaselab.materials.units import ENERGIES
from phaselab.physics.crystallography import space_group_number
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.physics.lattice import Lattice
from phaselab.registry.schema import build, checked
from phaselab_plugins.materials.crystals import group_markers, read_cif
from phaselab_plugins.materials.lines import whole_text
from phaselab_plugins.models.term import Term
from phaselab_plugins.models.terms import Terms

_KEYS = "crystal", "spins", "convention", "terms"
_EXAMPLE = "convention: {unit: meV, sign: plus, bonds: once, length: unit}"


@dataclass(frozen=True)
class _Site:
    name: str
    position: Vector

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}


@dataclass(frozen=True)
class _Crystal:
    vectors: tuple[Vector, Vector, Vector]
    sites: tuple[_Site, ...]
    space_group: int | None = None


@dataclass(frozen=True)
class _Spin:
    """The moment is `moment` in μB, or else g S."""

    S: PositiveFloat | None = None
    g: PositiveFloat = 2.0
    moment: PositiveFloat | None = None

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}


@dataclass(frozen=True)
class _Convention:
    unit: str
    sign: Literal["plus", "minus"]
    bonds: Literal["once", "twice"]
    length: Literal["unit", "S"]

    def __str__(self) -> str:
        sign, length = "+" if self.sign == "plus" else "−", "1" if self.length == "unit" else "S"
        return f"H = {sign}Σ in {self.unit}, each bond {self.bonds}, spins of length {length}"


@dataclass(frozen=True)
class OwnReader:
    """See docs/materials.md. A term's `sites` number the magnetic atoms, in their order."""

    def find(self, path: Path) -> Path | None:
        is_yaml = path.is_file() and path.suffix.lower() in (".yaml", ".yml")
        # A manifest of snapshots is YAML too.
        return (
            path if is_yaml and re.search(r"\b(crystal|convention)\W?:", whole_text(path)) else None
        )

    def read(self, path: Path) -> Listing:
        try:
            return _listing(_document(path), path)
        except PhaselabError as error:
            text = str(error)
            raise PhaselabError(text if str(path) in text else f"{path}: {text}") from None


def _document(path: Path) -> dict[str, Any]:
    text = whole_text(path)
    try:
        # Aliases could make a small file expand without bound.
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.SafeLoader)):
            raise PhaselabError("YAML aliases are not read. Write the values out.")
        document = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise PhaselabError(f"It is no valid YAML. {' '.join(str(error).split())}") from None
    keys = set(document) - {"format"} if isinstance(document, dict) else set()
    if keys != set(_KEYS) or document.get("format", 1) != 1:
        raise PhaselabError(f"A material's file has the keys {', '.join(_KEYS)}, in format 1.")
    given = document["convention"] if isinstance(document["convention"], dict) else {}
    if missing := [key for key in _Convention.__dataclass_fields__ if key not in given]:
        raise PhaselabError(
            f"The convention has no default for its {missing[0]}. Write {_EXAMPLE}."
        )
    return document


def _listing(document: dict[str, Any], path: Path) -> Listing:
    convention = build(_Convention, document["convention"], "convention")
    if convention.unit not in ENERGIES:
        raise PhaselabError(f"convention.unit must be one of {', '.join(ENERGIES)}.")
    spins = checked(document["spins"], dict[str, _Spin], "spins")
    vectors, atoms = _crystal(document["crystal"], set(spins), path)
    if unknown := sorted(set(spins) - {atom.name for atom in atoms}):
        raise PhaselabError(f"`spins` has {unknown[0]}, but the crystal has no such atom.")
    if convention.length == "S" and not all(spin.S for spin in spins.values()):
        raise PhaselabError("With `length: S`, every entry of `spins` needs its S.")
    sites = [
        replace(atom, spin=own.S, moment=own.moment or (own.S and own.g * own.S))
        for atom in atoms
        if (own := spins.get(atom.name))
    ]
    atoms = sites + [atom for atom in atoms if atom.name not in spins]
    cell = crystal_cell(vectors, tuple(atoms), np.arange(len(sites)), str(path))
    # The terms are only placed here, and no bond of this box is used.
    lattice = Lattice.tiled(replace(cell, bonds=cell.shell(1)), (3,) * 3, (True,) * 3)
    listed = enumerate(checked(document["terms"], list[Any], "terms"))
    terms = [build(Term, one, f"terms[{number}]") for number, one in listed]
    dipolar = [term for term in terms if term.kind == "dipolar"]
    if any(term.kind == "field" for term in terms) or any(t.strength != 1 for t in dipolar):
        raise PhaselabError(
            "The moments set the field's term and the dipolar one. Give the field as B, and a "
            "dipolar term no strength."
        )
    lengths = tuple(atom.spin if convention.length == "S" and atom.spin else 1.0 for atom in sites)
    placed = _placed([term for term in terms if term not in dipolar], lengths, lattice, convention)
    rows = [
        (*ends, offset, matrix)
        for one in placed
        if isinstance(one, Pairs)
        for ends, offset, matrix in zip(one.ends.tolist(), one.offsets, one.matrices, strict=True)
    ]
    shape = np.broadcast_to(dipolar[0].demagnetisation or 0.0, 3).tolist() if dipolar else None
    return Listing(
        program=f"phaselab's own file, with {convention}",
        vectors=vectors,
        atoms=tuple(atoms),
        pairs=pairs_of(rows),
        tensors=tuple(one for one in placed if isinstance(one, TensorTerm)),
        dipolar=shape and tuple(shape),
        is_exact=True,
    )


def _placed(
    terms: list[Term], lengths: tuple[float, ...], lattice: Lattice, convention: _Convention
) -> list[Pairs | TensorTerm]:
    """Each term on all its places, in meV and with the minus sign."""
    scale, found = ENERGIES[convention.unit] * (-1 if convention.sign == "plus" else 1), []
    for term in terms:
        factor = 2 * scale if convention.bonds == "twice" and term.on_bonds else scale
        if term.parameters:
            raise PhaselabError(f"A strength must be a number here, not {term.strength!r}.")
        found += [
            one.scaled(factor) for one in Terms([term], lengths=lengths).further_terms(lattice)
        ]
    return found


def _crystal(stated: Any, magnetic: set[str], path: Path) -> tuple[Floats, list[Atom]]:
    if isinstance(stated, str):
        return read_cif(path.parent / stated, magnetic)
    crystal = build(_Crystal, stated, "crystal")
    vectors, atoms = np.array(crystal.vectors), [Atom(s.name, s.position) for s in crystal.sites]
    if not np.isfinite([*vectors, *(atom.position for atom in atoms)]).all() or not atoms:
        raise PhaselabError("The crystal needs sites, and finite numbers.")
    if crystal.space_group is None:
        return vectors, atoms
    own = crystal_cell(vectors, tuple(atoms), np.arange(len(atoms)), str(path))
    if space_group_number(own) == crystal.space_group:
        return vectors, atoms
    if (markers := group_markers(crystal.space_group, vectors, atoms)) is None:
        raise PhaselabError(
            f"No standard setting of space group {crystal.space_group} keeps this cell and these "
            "sites. List every site of the conventional cell, or also the atoms without a spin."
        )
    return vectors, atoms + markers

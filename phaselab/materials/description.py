"""What was understood of a material, and what follows from its couplings without any sampling."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.materials import bonds
from phaselab.materials.magnet import Magnet
from phaselab.materials.model import Material
from phaselab.materials.units import KELVIN
from phaselab.physics.boxes import favoured_waves
from phaselab.physics.crystallography import space_group_symbol
from phaselab.physics.further import Pairs
from phaselab.physics.modes import Modes
from phaselab.physics.space_group import crystal_operations
from phaselab.thresholds import ROUNDED_COUPLING

# J(q) is that of the infinite lattice, so any box will do.
_BOX = 4
_CUT_OFFS = 8


@dataclass(frozen=True, kw_only=True)
class BondClass:
    """Bonds that symmetry relates and that have equal couplings, in meV, for unit spins.

    Attributes:
        count: in one cell, each bond once.
        J, D, anisotropy: the isotropic part, the length of the DM vector, and the largest
            eigenvalue by size of the traceless symmetric part.
    """

    sites: tuple[str, str]
    length: float
    count: int
    J: float
    D: float
    anisotropy: float


@dataclass(frozen=True, kw_only=True)
class Description:
    """Temperatures are in kelvin.

    Attributes:
        moments: of the sites, by their labels, in μB. They are None where the file has none.
        wave_vector: a maximum of J(q), in the reciprocal axes of the file's cell.
        mean_field: T_c = 2λ/3, with λ the largest eigenvalue of J(q) without single-ion terms.
        cut_offs: that temperature from the bonds up to each of some lengths in Å.
        curie_weiss: Θ of χ = C/(T − Θ) for a powder, which is exact at high T.
    """

    source: str
    program: str
    equation: str
    space_group: str
    dimensions: int
    moments: dict[str, float | None]
    bonds: tuple[BondClass, ...]
    wave_vector: tuple[float, ...]
    mean_field: float
    cut_offs: tuple[tuple[float, float], ...]
    curie_weiss: float


def labels_of(magnet: Magnet) -> list[str]:
    """The sites' names, numbered within each kind."""
    names = [site.name for site in magnet.sites]
    return [f"{name}{names[: k + 1].count(name)}" for k, name in enumerate(names)]


@lru_cache(maxsize=4)
def describe(material: Material) -> Description:
    magnet, lattice = material.magnet, material.lattice(_BOX).build()
    modes = Modes.of(replace(material, B=0.0), lattice)
    waves = favoured_waves(modes, magnet.cell) if modes else np.zeros((1, magnet.cell.axes))
    lengths, exchange = bonds.lengths_of(magnet.pairs, magnet.cell), magnet.pairs.scaled(1 / KELVIN)
    frames, no_field = np.tile(np.eye(3), (lattice.basis, 1, 1)), np.zeros((lattice.basis, 3))
    coupled = Modes(modes.pairs[:-1], frames, no_field) if modes else None

    def mean_field(reach: float) -> float:
        near = lengths <= reach
        part = Pairs(exchange.ends[near], exchange.offsets[near], exchange.matrices[near])
        return 2 / 3 * float(Modes((part,), frames, no_field).heights(waves).max())

    shells = np.unique(np.ceil(100 * lengths + 0.1) / 100)
    reaches = (
        shells[np.unique(np.geomspace(1, len(shells), _CUT_OFFS).round().astype(int)) - 1]
        if len(shells)
        else shells
    )
    weights = np.prod(magnet.moments[exchange.ends], axis=1) / np.sum(magnet.moments**2)
    return Description(
        source=magnet.source,
        program=magnet.program,
        equation=_equation(magnet),
        space_group=space_group_symbol(magnet.crystal),
        dimensions=magnet.cell.axes,
        moments={
            k: s.moment and abs(s.moment)
            for k, s in zip(labels_of(magnet), magnet.sites, strict=True)
        },
        bonds=tuple(_classes(magnet)),
        wave_vector=tuple(waves[0].tolist()),
        mean_field=2 / 3 * float(coupled.heights(waves).max()) if coupled else 0.0,
        cut_offs=tuple((float(reach), mean_field(reach)) for reach in reaches),
        curie_weiss=2 / 9 * float(weights @ np.trace(exchange.matrices, axis1=1, axis2=2)),
    )


def _equation(magnet: Magnet) -> str:
    largest = bonds.sizes_of(magnet.pairs.matrices).max(initial=0)
    parts = "J e_i·e_j", "D·(e_i × e_j)", "e_i·Γ·e_j"
    sizes = (bonds.sizes_of(part).max(initial=0) for part in bonds.parts_of(magnet.pairs.matrices))
    present = [text for text, size in zip(parts, sizes, strict=True) if size > 1e-9 * largest]
    terms = [f"Σ_bonds [{' + '.join(present)}]"] if present else []
    for term in magnet.tensors:
        count, degree = len(set(term.sites)), len(term.sites)
        if (count, degree) == (1, 2):
            terms.append("Σ_i e_i·K·e_i")
        else:
            terms.append(f"Σ (a term of degree {degree} on {count} site{'s' if count > 1 else ''})")
    terms += ["(the dipolar coupling of the moments)"] if magnet.dipolar else []
    terms += ["B·Σ_i μ_i e_i"] if magnet.has_moments else []
    return "H = − " + " − ".join(dict.fromkeys(terms)) + ", with unit vectors e and each bond once"


def _classes(magnet: Magnet) -> Iterator[BondClass]:
    """From the shortest."""
    pairs, labels = magnet.pairs.scaled(2), labels_of(magnet)
    if not len(pairs.ends):
        return
    isotropic, antisymmetric, rest = bonds.parts_of(pairs.matrices)
    values = np.linalg.eigvalsh(rest)
    table = np.column_stack([
        isotropic[:, 0, 0],
        np.linalg.norm(antisymmetric, axis=(1, 2)) / np.sqrt(2),
        np.take_along_axis(values, np.abs(values).round(9).argmax(axis=1)[:, None], 1),
    ])  # fmt: skip
    lengths = bonds.lengths_of(pairs, magnet.cell)
    rounded = np.round(table / (ROUNDED_COUPLING**2 * np.abs(table).max())) + 0.0
    keys = np.column_stack([lengths.round(4), _orbits(magnet), rounded])
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    for row, count in zip(first, counts, strict=True):
        (source, target), (J, D, anisotropy) = pairs.ends[row], (table[row].round(9) + 0.0).tolist()
        yield BondClass(
            sites=(labels[source], labels[target]),
            length=float(lengths[row]),
            count=int(count) // 2,
            J=J,
            D=D,
            anisotropy=anisotropy,
        )


def _orbits(magnet: Magnet) -> Ints:
    """For each row of the pairs (rows,), the first row that the crystal's symmetry takes it to."""
    pairs = replace(magnet.pairs, offsets=magnet.pairs.offsets @ magnet.steps)
    count = len(pairs.ends)
    marks: Floats = np.arange(1.0, 1 + count)[:, None, None] * np.ones((3, 3))
    numbered, found = Pairs(pairs.ends, pairs.offsets, marks), np.arange(count)
    for operation in crystal_operations(magnet.crystal):
        image = bonds.image_of(pairs, operation, magnet.crystal)
        for one in (image, bonds.reversed_pairs(image)):
            rows = bonds.looked_up(numbered, one)[:, 0, 0].astype(int) - 1
            found = np.minimum(found, np.where(rows < 0, count, rows))
    return found

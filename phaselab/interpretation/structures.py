"""Describe a point's structure in words and numbers. Nothing here looks at another point."""

from dataclasses import dataclass, field, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.names import Names, Traits, customary, shared_traits
from phaselab.interpretation.spin_formula import shown_waves, spin_formula, standard_domain
from phaselab.interpretation.traits import charge_of, traits_of
from phaselab.order.findings import Dipoles, span
from phaselab.order.local import induced_spins, sharp_charge
from phaselab.order.observation import Observation
from phaselab.order.unbroken import dimensions
from phaselab.physics.crystallography import magnetic_space_group
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.reciprocal import periods
from phaselab.symmetry.group import wave_key
from phaselab.thresholds import NEGLIGIBLE, SYMMETRIC

_SHAPES = {1: "collinear", 2: "coplanar", 3: "non-coplanar"}


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The mean spins of one domain, with what a field induces.

    Attributes:
        arms: the pairs ±q of the leading star that the leading order has. It is 1 at q = 0.
        spin_dimensions: 1, 2 or 3 for collinear, coplanar or non-coplanar spins.
        magnetisation: the length of the mean spin.
        space_group: the BNS number, on a crystal that fixes the spins' directions.
        name: the customary one, or else the `description`, which is in plain words.
        candidates: where the samples do not choose, the names of all that they may be. The
            numbers are then those of the first, which most snapshots are nearest to.
        axis: of collinear spins, or the normal of coplanar ones, unless it can turn freely.
        charge: the skyrmion number of the whole lattice.
        text: each sublattice's spin in the cell r, with these `sizes` and `wave_vectors`.
    """

    arms: int
    spin_dimensions: int
    magnetisation: float
    space_group: str | None = None
    name: str
    description: str
    candidates: tuple[str, ...] = ()
    axis: tuple[float, ...] | None = None
    charge: float = 0.0
    text: str = ""
    sizes: dict[str, float] = field(default_factory=dict)
    wave_vectors: tuple[tuple[float, ...], ...] = ()


def domain_of(point: Observation) -> tuple[Dipoles, Floats] | None:
    """The spontaneous dipoles in their standard domain, and the induced spins (basis, 3)."""
    survey, symmetry = point.survey, point.symmetry
    induced = induced_spins(survey.local, symmetry, survey.independent)
    if survey.dipoles:
        return standard_domain(survey.dipoles[0], symmetry, survey.orders[0].drifts), induced
    zero, nothing = np.zeros((1, len(symmetry.lattice.shape))), 0j * induced[None]
    return (Dipoles(zero, nothing, nothing), induced) if induced.any() else None


def describe_structure(point: Observation, names: Names) -> Structure | None:
    """None where the spins have no mean dipole."""
    if (domain := domain_of(point)) is None:
        return None
    (dipoles, induced), survey, symmetry = domain, point.survey, point.symmetry
    block = periods(dipoles.in_use, symmetry.lattice.shape)
    spins = dipoles.at(cell_coordinates(block or symmetry.lattice.shape)) + induced
    axes, (text, sizes) = span(spins), spin_formula(dipoles, induced)
    found = Structure(
        arms=max(1, len(dipoles.arms)),
        spin_dimensions=len(axes),
        magnetisation=round(float(np.linalg.norm((dipoles.uniform + induced).mean(axis=0))), 4),
        space_group=_space_group(point, spins, block) if survey.dipoles else None,
        name="induced moment",
        description=f"q = 0, {_SHAPES[len(axes)]}, induced",
        axis=_axis(axes, point),
        text=text,
        sizes=sizes,
        wave_vectors=tuple(map(wave_key, dipoles.wave_vectors[shown_waves(dipoles)])),
    )
    if not survey.dipoles:
        return found
    charge = charge_of(dipoles, induced, symmetry) if len(axes) == 3 else 0.0
    counted = sharp_charge(survey.local)
    sign = -1 if counted is not None and counted[0] < 0 else 1
    return _named(replace(found, charge=sign * charge + 0.0), point, induced, names)


def _named(found: Structure, point: Observation, induced: Floats, names: Names) -> Structure:
    survey, lead = point.survey, point.survey.orders[0]
    known: Traits = {"drifts": lead.drifts, "domains": survey.unbroken.domains}
    if point.symmetry.assumed and (seen := lead.seen_axes):
        known |= {"easy": "plane"} if seen == "xy" else {"easy": "axis", "along": seen}
    each = [traits_of(one, induced, point.symmetry) | known for one in survey.dipoles]
    titles = [customary(names.structures, traits) or _in_words(traits) for traits in each]
    if len(set(titles)) == 1:
        titles = [_in_words(traits) for traits in each]
    description = _in_words(*each)
    name = customary(names.structures, shared_traits(each)) or customary(names.structures, each[0])
    candidates = tuple(dict.fromkeys(titles)) if len(set(titles)) > 1 else ()
    found = replace(found, space_group=None) if candidates else found
    return replace(found, name=name or description, description=description, candidates=candidates)


def _in_words(*candidates: Traits) -> str:
    """What is true of whichever candidate it is."""
    waves, shapes = {one["waves"] for one in candidates}, set()
    for one in candidates:
        along = one["dimensions"] == 1 and one.get("along")
        shapes.add(f"collinear along {along}" if along else _SHAPES[one["dimensions"]])
    parts = [" or ".join(sorted(own)) for own in (waves, shapes)]
    is_magnetised = all(one["moment"] == "spontaneous" for one in candidates)
    return ", ".join(parts + (["magnetised"] if is_magnetised else []))


def _axis(axes: Floats, point: Observation) -> tuple[float, ...] | None:
    axis, spin = axes[0] if len(axes) == 1 else np.cross(axes[0], axes[1]), point.symmetry.spin
    if len(axes) == 3 or np.any((spin.axes @ axis) ** 2 < 1 - SYMMETRIC):
        return None
    return tuple((np.round(axis * np.sign(axis[np.abs(axis).round(2).argmax()]), 2) + 0.0).tolist())


def _space_group(point: Observation, spins: Floats, block: tuple[int, ...] | None) -> str | None:
    """A free rotation would change it, and so would another box if the wave vector can drift."""
    symmetry, cell = point.symmetry, point.symmetry.lattice.cell
    if cell is None or dimensions(symmetry) < 3 or not cell.placed or not block or symmetry.assumed:
        return None
    is_free = np.any((symmetry.spin.axes @ span(spins).T) ** 2 < 1 - SYMMETRIC)
    if is_free or point.survey.orders[0].drifts or point.survey.unbroken.domains is None:
        return None
    tolerance = NEGLIGIBLE * np.linalg.norm(spins, axis=2).max()
    return magnetic_space_group(cell, block, spins, tolerance)

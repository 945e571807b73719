"""Give a learned direction its formula, its name and its simpler equivalents."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.formulas import Formula, formula, one_spin_formula
from phaselab.interpretation.order import OrderParameter, terms_of
from phaselab.interpretation.separation import Direction
from phaselab.physics.clusters import Layout
from phaselab.tensors.point_groups import PointGroup, stabiliser
from phaselab.tensors.sectors import Kind, sector
from phaselab.tensors.symmetric import traceless_part
from phaselab.thresholds import COLOUR_TOLERANCES, FORMULA_ERRORS, NEGLIGIBLE, SMALL_COORDINATE

PRODUCT = "product of spins"
MULTIPOLES = {1: "dipolar", 2: "quadrupolar", 3: "octupolar", 4: "hexadecapolar"}
_BY_SYMMETRY = {
    (2, "D∞h"): "uniaxial",
    (2, "D2h"): "biaxial",
    (3, "Td"): "tetrahedral",
    (4, "Oh"): "octahedral",
    (6, "Ih"): "icosahedral",
}


def from_direction(
    direction: Direction, kind: Kind, colours: tuple[str, ...], rank: int
) -> OrderParameter:
    """Turn a direction in a sector's colour basis into an order parameter with its formula."""
    signs = np.sign(sector(kind, len(colours), rank).colour_basis)
    tensor = (direction.coordinates @ signs).reshape((len(colours),) * rank)
    printed = formula(tensor, colours, kind, direction.exact)
    return OrderParameter(
        terms=terms_of(tensor, colours),
        colours=colours,
        rank=rank,
        kind=kind,
        name=kind.replace("_", " "),
        **direction.precision,
        text=printed.text,
        latex=printed.latex,
    )


def describe(order: OrderParameter, layout: Layout) -> OrderParameter:
    """Name a multipole, and add the forms that its cluster allows."""
    if order.kind != "multipole":
        return order
    tensor = order.coordinates()
    order = replace(order, name=MULTIPOLES.get(order.rank, f"rank-{order.rank} multipole"))
    if layout.site.components == 1 and len(order.colours) >= order.rank > 1:
        # Ising spins have no multipoles of their own.
        order = replace(order, name=PRODUCT)
    if order.rank == 1 and not layout.site.is_triad:
        order = replace(order, name=_magnetisation(tensor))
    if len(order.colours) == 1:
        text, latex = one_spin_formula(order.colours[0], order.rank)
        return replace(order, text=text, latex=latex, one_spin=text, one_spin_latex=latex)
    if not layout.is_one_triad or order.rank == 1:
        return order
    # The tensor and its image each have the error.
    noise = 0.0 if order.exact else 2 * FORMULA_ERRORS * order.uncertainty
    tolerance = float(np.clip(noise, *COLOUR_TOLERANCES))
    group = stabiliser([tensor], tolerance)
    order = replace(order, name=_BY_SYMMETRY.get((order.rank, group.name or ""), order.name))
    if spin := _one_spin(tensor, order.colours, group, tolerance):
        text, latex = one_spin_formula(spin, order.rank)
        order = replace(order, one_spin=text, one_spin_latex=latex)
    if order.exact and (short := _by_completeness(tensor, order.colours)):
        order = replace(order, simplified=short.text, simplified_latex=short.latex)
    return order


def _magnetisation(coordinates: Floats) -> str:
    if np.allclose(coordinates, 1, atol=NEGLIGIBLE):
        return "magnetisation" if len(coordinates) == 1 else "uniform magnetisation"
    if np.allclose(np.abs(coordinates), 1, atol=NEGLIGIBLE) and abs(coordinates.sum()) < 0.5:
        return "Néel vector" if len(coordinates) == 2 else "staggered magnetisation"
    return "sublattice magnetisation"


def _power(colour: int, rank: int) -> Floats:
    tensor = np.zeros((3,) * rank)
    tensor[(colour,) * rank] = 1
    return tensor


def _one_spin(
    tensor: Floats, colours: tuple[str, ...], group: PointGroup, tolerance: float
) -> str | None:
    """The spin whose own multipole, averaged over the order's symmetry, is the order itself."""
    unit = tensor / np.linalg.norm(tensor)
    best, best_overlap = None, SMALL_COORDINATE
    for colour, name in enumerate(colours):
        averaged = group.average(traceless_part(_power(colour, tensor.ndim)))
        overlap = float(np.sum(averaged * unit))
        parallel = np.linalg.norm(averaged - overlap * unit) < tolerance * abs(overlap)
        if parallel and abs(overlap) > (1 + NEGLIGIBLE) * best_overlap:
            best, best_overlap = name, abs(overlap)
    return best


def _by_completeness(tensor: Floats, colours: tuple[str, ...]) -> Formula | None:
    """Use ll + mm + nn = 1 to write the order with fewer terms, if pure powers are enough."""
    powers = np.array([_power(colour, tensor.ndim) for colour in range(3)])
    traceless = np.array([traceless_part(power).ravel() for power in powers])
    for count in range(1, min(4, int(np.count_nonzero(tensor)))):
        for chosen in map(list, combinations(range(3), count)):
            amounts = np.linalg.lstsq(traceless[chosen].T, tensor.ravel())[0]
            if np.allclose(amounts @ traceless[chosen], tensor.ravel(), atol=1e-9):
                short = np.tensordot(amounts.round(9), powers[chosen], axes=1)
                text, latex = formula(short, colours, "multipole", exact=True)
                return Formula(f"{text} − traces", latex + r" - \mathrm{traces}")
    return None

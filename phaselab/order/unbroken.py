"""Decide which ordered sectors break a new symmetry, and which only follow from the others.

A ferromagnet's quadrupole is ordered too, but every operation that keeps the magnetisation keeps
it. Such a sector is called trivial, and is no order parameter. This module also decides whether an
order can be long-ranged in the lattice's dimension.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np

from phaselab.order.actions import Action
from phaselab.order.findings import Sector
from phaselab.order.pinning import minima, pinning
from phaselab.order.presence import is_firm, is_locked
from phaselab.order.stabiliser import Orbit, Stabiliser
from phaselab.physics.sites import QUBIT
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import representation
from phaselab.thresholds import BKT_ETA, MOST_COMPARED, ORDERED, THIN


def dimensions(symmetry: Symmetry) -> int:
    """The number of directions in which the lattice extends."""
    sides = np.array(symmetry.lattice.shape)
    return int(np.sum(sides >= min(THIN, sides.max())))


def mark_trivial_orders(sectors: Sequence[Sector], symmetry: Symmetry) -> list[Sector]:
    """Return the sectors with `trivial`, `implied_by`, `long_range` and `marginal` filled in.

    Let H be the subgroup that keeps all the orders before a sector. The sector is trivial if H
    keeps it too. If not, it is a further order.

    Args:
        sectors: as tested at one point, from the lowest rank, with those of one peak together.
        symmetry: the Hamiltonian's group at that point.
    """
    orbits = [Orbit(Action(sector, symmetry)) for sector in sectors]

    @cache
    def stabiliser(numbers: tuple[int, ...]) -> Stabiliser:
        return Stabiliser([orbits[k] for k in numbers])

    def follows(number: int, *earlier: int) -> bool:
        return bool(earlier) and stabiliser(earlier).allows(orbits[number])

    found: list[Sector] = []
    # The soft modes of the first order are absent. They still count as explanations, so that their
    # own harmonics are not taken for new orders.
    soft: list[int] = []
    for _, alike in groupby(sectors, lambda sector: sector.peak):
        known = len(found)
        earlier = tuple(k for k in range(known) if found[k].is_order or k in soft)
        for number, sector in enumerate(alike, known):
            trivial = sector.state != "absent" and follows(number, *earlier)
            sector = replace(sector, trivial=trivial, long_range=_can_last(sector, symmetry))
            if orders := [other for other in found if other.is_order]:
                sector = _beside_orders(sector, orders, sectors)
                if sector.peak == orders[0].peak and _is_soft(sector, orders):
                    soft.append(number)
            elif sector.is_order:
                sector = _pinned(sector, orbits[number].action)
            found.append(sector)
        new = [
            k for k, s in enumerate(found) if k >= known and s.state != "absent" and not s.trivial
        ]
        for number in new if len(new) <= MOST_COMPARED else ():
            others = (other for other in new if other != number and found[other].is_order)
            implying = (other for other in others if follows(number, *earlier, other))
            found[number] = replace(found[number], implied_by=tuple(implying))
    return _with_remnant(found)


def _beside_orders(sector: Sector, orders: Sequence[Sector], sectors: Sequence[Sector]) -> Sector:
    """A sector that comes after some `orders`, among all of a point's `sectors`.

    If it breaks a further symmetry, it must be more than a soft Gaussian mode of the first order,
    or it is absent. It must also be in the same snapshots, or it is marginal, which makes the point
    uncertain.
    """
    if orders[0].minima and not orders[0].long_range:
        # What follows from an angle that wanders decays with it.
        sector = replace(sector, long_range=False)
    if _is_soft(sector, orders):
        return replace(sector, state="absent", marginal=False)
    is_present = _is_further(sector, orders) and sector.state == "present"
    is_mixed = is_present and not _coexists(sector, orders[0], sectors)
    return replace(sector, marginal=sector.marginal or is_mixed)


def _is_further(sector: Sector, orders: Sequence[Sector]) -> bool:
    """Whether it breaks a symmetry that the orders keep, and is no other domain of one of them."""
    return not sector.trivial and not any(are_rivals(sector, order) for order in orders)


def _is_soft(sector: Sector, orders: Sequence[Sector]) -> bool:
    return _is_further(sector, orders) and not is_firm(max(sector.ratio, ORDERED), sector.series)


def _coexists(further: Sector, leading: Sector, sectors: Sequence[Sector]) -> bool:
    """Whether a further order keeps its size in the snapshots that have the leading one.

    In one phase every order's size is sharp. On a first-order line, or where an anisotropy is too
    weak for the box, snapshots pass from one state to another, and their mean has both orders.
    """
    rivals = (sector for sector in sectors if are_rivals(sector, further))
    powers = [sector.powers.sum(axis=1) for sector in (further, *rivals)]
    # A survey keeps only the first snapshots of a sector that gets no formula.
    count = min(map(len, powers))
    sizes = np.sqrt(np.sum([own[:count] for own in powers], axis=0))
    return bool(is_locked(sizes[leading.held[:count]]))


def _pinned(sector: Sector, action: Action) -> Sector:
    """In two dimensions, decide whether a discrete order is long-ranged or only quasi-long-ranged.

    An angle with p minima is pinned if its exponent η is below 4/p². See `pinning`.
    """
    symmetry, lattice = action.symmetry, action.symmetry.lattice
    if not sector.long_range or symmetry.assumed or not lattice.cell or dimensions(symmetry) != 2:
        return sector
    count = minima(action)
    if count is None or 4 / count**2 >= BKT_ETA:
        return sector
    # η reaches its value at the transition only as 1/ln L.
    excess, doubt = pinning(sector, count, lattice), 1 + 1 / np.log(max(lattice.shape))
    is_marginal = sector.marginal or bool(1 / doubt < excess < doubt)
    return replace(sector, minima=count, long_range=bool(excess > 1), marginal=is_marginal)


def _with_remnant(sectors: list[Sector]) -> list[Sector]:
    """If every order decays with distance, promote the simplest trivial sector that does not.

    For example, stripes of Heisenberg spins in a plane have no long-range order at T > 0. Their
    direction, a bond nematic, does. It follows from the stripes on a finite lattice, but on the
    infinite one it is the order parameter. A wave whose q can drift is never promoted, since it
    decays with the order that induces it.
    """
    for number, sector in sorted(enumerate(sectors), key=lambda pair: pair[1].field.is_product):
        if any(other.is_order and other.long_range for other in sectors):
            break
        sizes = np.sqrt(sector.powers.sum(axis=1))
        lasts = sector.long_range and not sector.drifts
        if sector.state == "present" and lasts and is_locked(sizes):
            sectors[number] = replace(sector, trivial=False)
    return sectors


def are_rivals(sector: Sector, other: Sector) -> bool:
    """Whether two stars can be domains of one order, each in some of the snapshots."""
    are_cousins = any(np.allclose(q, other.wave_vector) for q in sector.cousins)
    alike = sector.field == other.field and sector.peak != other.peak
    return alike and (are_cousins or (sector.drifts and other.drifts))


def _can_last(sector: Sector, symmetry: Symmetry) -> bool:
    """Mermin and Wagner forbid a continuous order in a plane, and a chain has none at T > 0."""
    # The ground state of qubits orders as a classical system with one more dimension does.
    extent = dimensions(symmetry) + (symmetry.site == QUBIT)
    if symmetry.assumed or symmetry.lattice.cell is None or extent >= 3:
        return True
    action = representation(sector.field, symmetry)
    return extent == 2 and not action.is_continuous(sector.spaces[0])

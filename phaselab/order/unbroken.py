"""Which orders break something new, and what is left of the group after all of them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.order.findings import Sector, Unbroken
from phaselab.order.presence import is_firm, is_locked
from phaselab.order.stabiliser import Orbit, Stabiliser
from phaselab.physics.sites import QUBIT
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import representation
from phaselab.tensors.point_groups import axial_name, distinct, finite_name
from phaselab.thresholds import ORDERED, THIN, UNBROKEN

T = TypeVar("T", bound=Hashable)

# Sectors of one peak that are compared with each other. More are a frame fixed in every way.
_MOST_COMPARED = 4
# Matrices further apart than this are different elements: under half of what a seventh turn gives.
_APART = 0.6
# The search can miss a few elements of a larger group than this, which their products fill in.
_MOST_WITHOUT_GAPS = 48


def dimensions(symmetry: Symmetry) -> int:
    """The number of directions in which the lattice extends."""
    sides = np.array(symmetry.lattice.shape)
    return int(np.sum(sides >= min(THIN, sides.max())))


def descend(sectors: Sequence[Sector], symmetry: Symmetry) -> tuple[list[Sector], Unbroken]:
    """Break the symmetry peak by peak, in the order given, and mark what is trivial.

    What outlasts the orders that it follows from is no echo of them. Stripes in a plane have no
    true order, so their bond nematic is news.
    """
    orbits: list[Orbit] = []
    stabilisers: dict[tuple[int, ...], Stabiliser] = {}

    def stabiliser(numbers: tuple[int, ...]) -> Stabiliser:
        if numbers not in stabilisers:
            stabilisers[numbers] = Stabiliser([orbits[k] for k in numbers], symmetry)
        return stabilisers[numbers]

    def allows(numbers: tuple[int, ...], orbit: Orbit) -> bool:
        return bool(numbers) and stabiliser(numbers).allows(orbit)

    found: list[Sector] = []
    for _, alike in groupby(sectors, lambda sector: sector.peak):
        known = len(found)
        earlier = tuple(k for k in range(known) if found[k].is_order)
        for sector in alike:
            long_range = _can_be_long_range(sector, symmetry)
            orbits.append(Orbit(sector, symmetry))
            trivial = sector.state != "absent" and allows(earlier, orbits[-1])
            lasting = tuple(k for k in earlier if found[k].long_range)
            if (
                trivial
                and long_range
                and lasting != earlier
                and is_locked(np.sqrt(sector.powers.sum(axis=1)))
            ):
                trivial = allows(lasting, orbits[-1])
            orders = [other for other in found if other.is_order]
            is_further = not trivial and orders and not any(_are_rivals(sector, o) for o in orders)
            if is_further and not is_firm(max(sector.ratio, ORDERED), sector.series):
                sector = replace(sector, state="absent", marginal=False)
            found.append(replace(sector, long_range=long_range, trivial=trivial))
        new = [
            k
            for k in range(known, len(found))
            if found[k].state != "absent" and not found[k].trivial
        ]
        for number in new if len(new) <= _MOST_COMPARED else ():
            implying = (
                other
                for other in new
                if other != number
                and found[other].is_order
                and allows((*earlier, other), orbits[number])
            )
            found[number] = replace(found[number], implied_by=tuple(implying))
    final = tuple(number for number, sector in enumerate(found) if sector.is_order)
    return found, _summary(stabiliser(final)) if final else Unbroken(symmetry.spin.name)


def _are_rivals(sector: Sector, other: Sector) -> bool:
    """Whether two stars can be domains of one order, each in some of the snapshots."""
    are_cousins = any(np.allclose(q, other.wave_vector) for q in sector.cousins)
    alike = sector.field == other.field and sector.peak != other.peak
    return alike and (are_cousins or (sector.drifts and other.drifts))


def _can_be_long_range(sector: Sector, symmetry: Symmetry) -> bool:
    """Mermin and Wagner forbid a continuous order in a plane, and a chain has none at T > 0."""
    # The ground state of qubits orders as a classical system with one more dimension does.
    extent = dimensions(symmetry) + (symmetry.site == QUBIT)
    if symmetry.assumed or symmetry.lattice.cell is None or extent >= 3:
        return True
    action = representation(sector.field, symmetry)
    return extent == 2 and not action.is_continuous(sector.spaces[0])


def _summary(stabiliser: Stabiliser) -> Unbroken:
    examples = np.flatnonzero(stabiliser.held.any(axis=0))
    examples = examples if len(examples) else np.zeros(1, dtype=int)
    both = [_of_snapshot(stabiliser, int(snapshot)) for snapshot in examples]
    each = [one for one, _ in both]
    kept: list[bool] = []
    lost: list[bool] = []
    for block in zip(*(profile for _, profile in both), strict=True):
        defects = np.sort(block, axis=1)
        breaks = is_locked(defects, UNBROKEN / 2) & (defects.min(axis=0) > UNBROKEN)
        keeps = np.median(defects, axis=0) < UNBROKEN
        # A state that wanders is always near some symmetry, so it vouches for none of that kind.
        kept += (keeps & np.all(keeps | breaks)).tolist()
        lost += breaks.tolist()
    return Unbroken(
        name=_agreed([one.name for one in each], 0.5),
        kept=tuple(kept),
        lost=tuple(lost),
        broken=_agreed([one.broken for one in each], 0.0) or (),
        domains=_agreed([one.domains for one in each], 0.5),
        texture=_agreed([one.texture for one in each], 0.7),
    )


def _agreed(values: Sequence[T], share: float) -> T | None:
    """The most common value, if more than `share` of them are it."""
    value, count = Counter(values).most_common(1)[0] if values else (None, 0)
    return value if count > share * len(values) else None


def _of_snapshot(stabiliser: Stabiliser, snapshot: int) -> tuple[Unbroken, list[Floats]]:
    """What one snapshot keeps, and its defects for each kind of element."""
    symmetry = stabiliser.symmetry
    free, axis, stiffness = (values[snapshot] for values in stabiliser.free_axes)
    own = stabiliser.turning.snapshots == snapshot
    turning, turning_defects = stabiliser.turning[own], stabiliser.turning_defects[own]
    own = stabiliser.moving.snapshots == snapshot
    moving, defects = stabiliser.moving[own], stabiliser.moving_defects[own]

    kept = turning.rotations[np.argsort(turning_defects)][: np.sum(turning_defects < UNBROKEN)]
    kept = np.concatenate([np.eye(3)[None], kept])
    name: str | None
    if free == 3:
        name = "O(3)" if np.linalg.det(kept).min() < 0 else "SO(3)"
    else:
        name = axial_name(axis, kept) if free == 1 else finite_name(kept := distinct(kept, _APART))
    if (
        name is None
        and symmetry.spin.dimension == 3
        and not free
        and len(kept) > _MOST_WITHOUT_GAPS
    ):
        name = finite_name(distinct((kept[:, None] @ kept[::8]).reshape(-1, 3, 3), _APART))

    # Each operation with its best translation and rotation, and then with no rotation at all.
    best = np.full(len(symmetry.operations), 2.0)
    np.minimum.at(best, moving.operations, defects)
    alone = _without_turning(stabiliser, snapshot)
    arms = _active_arms(stabiliser, snapshot)
    drifts = any(orbit.sector.drifts for orbit in stabiliser.orbits)
    pieces = np.full(len(symmetry.spin.pieces), 2.0)
    np.minimum.at(pieces, np.append(turning.pieces, 0), np.append(turning_defects, 0.0))
    # A drifting wave vector passes lattice symmetries by accident, so only count its directions.
    directions = (
        1.0 * (np.arange(arms.shape[1]) < np.linalg.matrix_rank(arms, 1e-6))
        if arms.size
        else np.zeros(arms.shape[1])
    )
    profile = [stiffness, pieces, *([directions] if drifts else [best, alone])]

    unbroken = int(np.sum(defects < UNBROKEN))
    everything = symmetry.order * len(stabiliser.steps)
    countable = stabiliser.complete and not drifts and unbroken and not everything % unbroken
    held = [orbit.sector for orbit in stabiliser.orbits if orbit.held[snapshot]]
    few = not symmetry.spin.dimension and len(kept) < len(symmetry.spin.pieces)
    odd = any(sector.field.rank % 2 for sector in held) and symmetry.has_reversal
    turns = symmetry.site.components > 1 and len(symmetry.spin.pieces) > 1 + symmetry.has_reversal
    lost = {
        "spin rotations": free < symmetry.spin.dimension or (few and turns),
        "spin reversal": odd,
        "spin reflections": (pieces >= UNBROKEN).any() and not (odd or (few and turns)),
        "translations": arms.any(),
        "lattice rotations": (best >= UNBROKEN).any(),
        "the exchange of sublattices": symmetry.lattice.basis > 1
        and not arms.any()
        and (alone >= UNBROKEN).any(),
    }
    return Unbroken(
        name=name,
        broken=tuple(words for words, is_lost in lost.items() if is_lost),
        domains=everything // unbroken if countable else None,
        texture=_texture(stabiliser, snapshot),
    ), profile


def _without_turning(stabiliser: Stabiliser, snapshot: int) -> Floats:
    """The least defect (pure operations,) over the translations, with the spins left alone."""
    symmetry = stabiliser.symmetry
    worst = np.zeros((len(symmetry.pure), len(stabiliser.steps)))
    for orbit in stabiliser.orbits:
        if orbit.held[snapshot]:
            # Undo the turn that came with the operation.
            products = orbit.products[snapshot, symmetry.pure]
            traces = np.einsum(
                "oaij,oji->oa", products, orbit.turner.turning(symmetry.turns[symmetry.pure])
            )
            worst = np.maximum(worst, 1 - (traces @ orbit.phases(stabiliser.steps).T).real)
    return worst.min(axis=1)


def _active_arms(stabiliser: Stabiliser, snapshot: int) -> Floats:
    """The wave vectors (count, axes) that carry the snapshot's orders, nearest to zero."""
    arms = []
    for orbit in stabiliser.orbits:
        powers = orbit.sector.powers[snapshot]
        arms.append(orbit.sector.arms[(powers > UNBROKEN * powers.max()) & orbit.held[snapshot]])
    found = np.concatenate(arms)
    return found - np.round(found)


def _texture(stabiliser: Stabiliser, snapshot: int) -> int | None:
    """1 for collinear dipoles at the leading peak, 2 for coplanar ones, and 3 for others."""
    sectors = [orbit.sector for orbit in stabiliser.orbits if orbit.held[snapshot]]
    if not sectors:
        return None
    field = sectors[0].field
    if field.rank != 1 or field.site.is_triad:
        return None
    pattern = sum(s.placed()[snapshot] for s in sectors if s.peak == sectors[0].peak)
    rows = np.reshape(pattern, (-1, field.components))
    sizes = np.linalg.eigvalsh((rows.conj().T @ rows).real)
    sizes /= sizes.max()
    return (
        None
        if np.any((sizes > UNBROKEN / 4) & (sizes < UNBROKEN))
        else int(np.sum(sizes > UNBROKEN))
    )

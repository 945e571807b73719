"""A point's structure, which is one domain of its ordered state, and the group that it keeps."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.order.actions import Action
from phaselab.order.aligning import AlignedSnapshots
from phaselab.order.findings import Dipoles, Sector, Unbroken
from phaselab.order.stabiliser import Stabiliser
from phaselab.order.unbroken import are_rivals
from phaselab.symmetry.group import Symmetry
from phaselab.tensors.point_groups import axial_name, distinct, finite_name
from phaselab.thresholds import FEWEST_TESTED, ROUNDING, SYMMETRIC, UNBROKEN

T = TypeVar("T", bound=Hashable)

# Matrices further apart than this are different elements: under half of what a seventh turn gives.
_APART = 0.6
# The search can miss a few elements of a larger group than this, which their products fill in.
_MOST_WITHOUT_GAPS = 48


def structure_of(
    sectors: Sequence[Sector], symmetry: Symmetry
) -> tuple[Unbroken, tuple[Dipoles, ...]]:
    """The unbroken group, and the mean spins of each candidate structure.

    `sectors` are as `mark_trivial_orders` returns them.
    """
    orders = [sector for sector in sectors if sector.is_order]
    if not orders:
        return Unbroken(symmetry.spin.name), ()
    harmonics = [s for s in sectors if s.state == "present" and s.trivial and _is_dipole(s)]
    rows = np.flatnonzero(orders[0].held)
    rows = rows[np.unique(np.arange(FEWEST_TESTED) * len(rows) // FEWEST_TESTED)]
    # Snapshots whose waves lie on another star are left out, and so are the orders of that star.
    aligned = AlignedSnapshots(
        [Action(s, symmetry) for s in (*orders, *harmonics) if s.held[rows].mean() > 0.5], rows
    )
    candidates = aligned.candidates()
    return _unbroken(aligned.search(candidates)), _dipoles(aligned, candidates, rows)


def _is_dipole(sector: Sector) -> bool:
    return sector.field.rank == 1 and not sector.field.site.is_triad


def _dipoles(aligned: AlignedSnapshots, candidates: Floats, rows: Ints) -> tuple[Dipoles, ...]:
    sectors, parts = [action.sector for action in aligned.actions], aligned.split(candidates)
    if not _is_dipole(lead := sectors[0]):
        return ()
    stars = {sector.peak: sector.arms for sector in sectors if _is_dipole(sector)}
    starts = dict(zip(stars, np.cumsum([0, *map(len, stars.values())]), strict=False))
    wave_vectors = np.concatenate(list(stars.values()))
    found: Complexes = np.zeros(
        (2, len(candidates), len(wave_vectors), lead.field.slots, 3), complex
    )
    for sector, part in zip(sectors, parts, strict=True):
        if _is_dipole(sector):
            size = np.sqrt(sector.powers[rows].sum(axis=1)).mean()
            values = size * np.einsum("and,cad->can", sector.spaces, part)
            values = values.reshape(*values.shape[:2], lead.field.slots, -1)
            is_leading = sector.peak == lead.peak or (sector.is_order and are_rivals(sector, lead))
            is_primary = sector is lead or (is_leading and not sector.implied_by)
            waves = slice(starts[sector.peak], starts[sector.peak] + len(sector.arms))
            found[: 1 + is_primary, :, waves, :, lead.field.harmonics] += values
    shape = aligned.actions[0].symmetry.lattice.shape
    return tuple(
        Dipoles(wave_vectors, *_unblurred(own, wave_vectors, shape)) for own in found.swapaxes(0, 1)
    )


def _unblurred(amplitudes: Complexes, waves: Floats, shape: tuple[int, ...]) -> Complexes:
    """Where waves lie under one grid step apart, keep the largest: the box cannot resolve them.

    The amplitudes (2, waves, basis, 3) are those of all dipoles and those of the leading order.
    """
    for wave in np.argsort(-np.linalg.norm(amplitudes[0], axis=(1, 2)), kind="stable"):
        apart = np.stack([waves - waves[wave], waves + waves[wave]])
        steps = np.max(np.abs(apart - apart.round()) * shape, axis=2).min(axis=0)
        if amplitudes[0, wave].any():
            amplitudes[:, (steps > ROUNDING) & (steps < 1 - ROUNDING)] = 0
    return amplitudes


def _unbroken(search: Stabiliser) -> Unbroken:
    each, profiles = zip(
        *(_of_state(search, k, own) for k, own in enumerate(search.stiffness())), strict=True
    )
    defects = np.hstack([np.sort(block, axis=1) for block in zip(*profiles, strict=True)])
    return Unbroken(
        name=_agreed([one.name for one in each]),
        kept=tuple(np.all(defects < SYMMETRIC, axis=0).tolist()),
        lost=tuple(np.all(defects > UNBROKEN, axis=0).tolist()),
        broken=tuple(kind for kind in each[0].broken if all(kind in one.broken for one in each)),
        domains=_agreed([one.domains for one in each]),
    )


def _agreed(values: Sequence[T]) -> T | None:
    return values[0] if len(set(values)) == 1 else None


def _of_state(search: Stabiliser, state: int, curvature: Floats) -> tuple[Unbroken, list[Floats]]:
    """What one candidate keeps, and its defects for each kind of element.

    `curvature` (generators, generators) is its entry of `Stabiliser.stiffness`.
    """
    symmetry, spin = search.symmetry, search.symmetry.spin
    stiffness, axes = np.linalg.eigh(curvature)
    turning, moving = (own[own.states == state] for own in (search.turning, search.moving))
    turning_defects, defects = search.defects(turning), search.defects(moving)
    kept = turning.rotations[np.argsort(turning_defects)][: np.sum(turning_defects < SYMMETRIC)]
    kept, free = np.concatenate([np.eye(3)[None], kept]), np.sum(stiffness < SYMMETRIC)
    name = _spin_group_name(kept, axes.T[:free] @ spin.axes, spin.dimension)

    # Each operation with its best translation and rotation, and each piece of the spin group.
    best, pieces = np.full(len(symmetry.operations), 2.0), np.full(len(spin.pieces), 2.0)
    np.minimum.at(best, moving.operations, defects)
    np.minimum.at(pieces, np.append(turning.pieces, 0), np.append(turning_defects, 0.0))
    # A drifting wave vector passes lattice symmetries by accident. Its slides count instead.
    drifts = any(orbit.sector.drifts for orbit in search.orbits)
    if drifts:
        profile = [np.linalg.eigvalsh(search.stiffness(sliding=True)[state])]
    else:
        profile = [best, _without_turning(search, state)]

    unbroken, everything = int(np.sum(defects < SYMMETRIC)), symmetry.order * len(search.steps)
    countable = search.complete and not drifts and unbroken and not everything % unbroken
    flips, fields = symmetry.flips, [orbit.sector.field for orbit in search.orbits]
    by_flip = best.reshape(-1, len(flips.uniform) if flips else 1)
    # The snapshots were taken in one of the images under flips that differ from cell to cell.
    images = max(len(flips.patterns(field.motifs[0])) for field in fields) if flips else 1
    is_modulated = any(orbit.sector.wave_vector.any() for orbit in search.orbits)
    # Such a flip may do to a modulated order what a translation does.
    countable = countable and not (is_modulated and images > 1)
    turns = symmetry.site.components > 1 and len(spin.pieces) > 1 + symmetry.has_reversal
    turns &= not spin.dimension and bool(np.any(pieces > SYMMETRIC))
    odd = any(orbit.sector.field.rank % 2 for orbit in search.orbits) and symmetry.has_reversal
    is_uniform = symmetry.lattice.basis == 1 or is_modulated or profile[-1].max() < SYMMETRIC
    lost = {
        "spin rotations": free < spin.dimension or turns,
        "spin reversal": odd,
        "spin reflections": np.any(pieces > SYMMETRIC) and not (odd or turns),
        "translations": is_modulated,
        "lattice rotations": np.any(by_flip.min(axis=1) > SYMMETRIC),
        "flips of some sites": np.any(by_flip[0] > SYMMETRIC) or images > 1,
        "the exchange of sublattices": not is_uniform,
    }
    return Unbroken(
        name=name,
        broken=tuple(words for words, is_lost in lost.items() if is_lost),
        domains=images * everything // unbroken if countable else None,
    ), [stiffness, pieces, *profile]


def _spin_group_name(kept: Floats, free_axes: Floats, dimension: int) -> str | None:
    """Of the rotations about the free axes (count, 3), with the elements (count, 3, 3)."""
    if len(free_axes) == 3:
        return "O(3)" if np.linalg.det(kept).min() < 0 else "SO(3)"
    if len(free_axes):
        return axial_name(free_axes[0], kept)
    name = finite_name(kept := distinct(kept, _APART))
    if name is None and dimension == 3 and len(kept) > _MOST_WITHOUT_GAPS:
        return finite_name(distinct((kept[:, None] @ kept[::8]).reshape(-1, 3, 3), _APART))
    return name


def _without_turning(search: Stabiliser, state: int) -> Floats:
    """The least defect (pure operations,) over the translations, with the spins left alone."""
    pure = search.symmetry.pure
    worst = np.zeros((len(pure), len(search.steps)))
    for orbit in search.orbits:
        # Undo the turn that came with the operation.
        turns = orbit.action.turner.turning(search.symmetry.turns[pure])
        traces = np.einsum("oaij,oji->oa", orbit.products[state, pure], turns)
        worst = np.maximum(worst, 1 - (traces @ orbit.action.phases(search.steps).T).real)
    return worst.min(axis=1)

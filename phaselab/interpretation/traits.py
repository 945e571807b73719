"""What can be said of a structure in any domain. Its names go by these traits."""

from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phaselab.arrays import Bools, Floats, Ints
from phaselab.features.waves import real_numbers
from phaselab.interpretation.names import Traits
from phaselab.order.findings import Dipoles, span
from phaselab.order.local import skyrmion_numbers
from phaselab.physics.cell import TOLERANCE, Bond
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.reciprocal import directions, name_of, periods
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import ALIGNED, NEGLIGIBLE, RESOLVED, SYMMETRIC

_MULTIPLES = {1: "single-q", 2: "double-q", 3: "triple-q"}
_MOST_SUBLATTICES, _MOST_SHELLS, _TILTED_COPIES = 12, 6, 4


def traits_of(dipoles: Dipoles, induced: Floats, symmetry: Symmetry) -> Traits:
    """Of spontaneous dipoles on top of an `induced` spin on each sublattice (basis, 3)."""
    lattice, cell, arms = symmetry.lattice, symmetry.lattice.cell, dipoles.arms
    waves, block = dipoles.wave_vectors[arms], periods(dipoles.in_use, lattice.shape)
    cells = cell_coordinates(block or lattice.shape)
    own = dipoles.at(cells)
    spins, mean = own + induced, dipoles.uniform.mean(axis=0)
    least = RESOLVED * np.mean(np.sum(own**2, axis=2))
    moment, is_spontaneous = mean + induced.mean(axis=0), mean @ mean > least
    # The order is what varies from site to site, unless all of it is uniform.
    level = mean * (np.mean((own - mean) ** 2) > SYMMETRIC * np.mean(own**2))
    order, bonds = own - level, _nearest_bonds(lattice)
    ends = [(order[:, b.source], dipoles.at(cells + b.offset)[:, b.target] - level) for b in bonds]
    cosines = np.array([np.sum(_units(a) * _units(b), axis=1) for a, b in ends]).ravel()
    order_axes, axes = span(order), span(spins)
    has_moment = is_spontaneous or moment @ moment > least
    heights = _units(spins) @ _units(moment) * has_moment
    period, in_plane = periods(waves, lattice.shape), np.sum((order_axes @ _units(moment)) ** 2)
    is_texture = len(axes) == 3 and len(arms) > 1
    return {
        "arms": len(arms),
        "waves": _MULTIPLES.get(len(arms), f"{len(arms)}-q") if waves.any() else "q = 0",
        "period": period and int(np.lcm.reduce(period)),
        "point": name_of(cell, waves[0]) if cell and cell.placed else None,
        "dimensions": len(axes),
        "order_dimensions": len(order_axes),
        "moment": "spontaneous" if is_spontaneous else "induced" if has_moment else "none",
        "with_moment": _share(heights > 1 - RESOLVED),
        "on_axis": _share(np.abs(heights) > 1 - RESOLVED),
        "against_moment": _share(heights < RESOLVED - 1),
        "empty": _share(~_units(spins).any(axis=2)),
        "is_parallel": len(axes) == 1 and np.ptp(np.sign(_units(spins) @ axes[0])) < 2,
        "is_conical": len(order_axes) == 2 and has_moment and in_plane < SYMMETRIC,
        "opposed": _share(cosines < 0) if len(order_axes) == 1 and len(cosines) else None,
        "cosines": np.unique(cosines.round(1) + 0.0).tolist(),
        "sublattices": _distinct(spins),
        "three_sublattices": _has_three_sublattices(waves, lattice),
        "spiral": _spiral(dipoles, symmetry),
        "skyrmions": is_texture and charge_of(dipoles, induced, symmetry) != 0,
        **(_direction(order_axes[0], symmetry) if len(order_axes) == 1 else {}),
        "axes": sum(side > 1 for side in lattice.shape) if cell else None,
        "basis": lattice.basis,
        "neighbours": 2 * len(bonds) / lattice.basis if cell else None,
        "components": symmetry.site.components,
        "has_reversal": symmetry.has_reversal,
    }


def charge_of(dipoles: Dipoles, induced: Floats, symmetry: Symmetry) -> float:
    """The size of the lattice's skyrmion number, or 0 if it is no plane or a tilt changes it."""
    spins = dipoles.at(cell_coordinates(symmetry.lattice.shape)) + induced
    # Opposite neighbours leave the solid angle between them undefined.
    tilts = np.random.default_rng(0).normal(0, SYMMETRIC, (_TILTED_COPIES, *spins.shape))
    copies = _units(_units(spins) + tilts).reshape(len(tilts), -1, 1, 3)
    charges = skyrmion_numbers(copies, symmetry)
    is_sure = charges is not None and np.ptp(charges) < 1 / 2
    return float(abs(round(charges[0]))) if charges is not None and is_sure else 0.0


def _units(spins: Floats) -> Floats:
    """Spins (…, 3) scaled to the length 1. One that is far shorter than the others becomes 0."""
    lengths = np.linalg.norm(spins, axis=-1, keepdims=True)
    return spins / np.where(lengths > NEGLIGIBLE * lengths.max(), lengths, np.inf)


def _share(flags: Bools | np.bool_) -> float:
    return round(float(np.mean(flags)), 2)


def _distinct(spins: Floats) -> int | None:
    """The number of different spins among some (…, 3), if they are few."""
    rest, apart = spins.reshape(-1, 3), SYMMETRIC * np.sum(spins**2, axis=-1).max()
    for count in range(1, _MOST_SUBLATTICES + 1):
        if not len(rest := rest[np.sum((rest - rest[0]) ** 2, axis=1) > apart]):
            return count
    return None


@lru_cache(maxsize=16)
def _nearest_bonds(lattice: Lattice) -> list[Bond]:
    """The shortest bonds that connect the lattice. Without positions, a cell's own are nearest."""
    if (cell := lattice.cell) is None:
        pairs = np.transpose(np.triu_indices(lattice.basis, 1)).tolist()
        return [Bond(a, b, (0,) * len(lattice.shape)) for a, b in pairs]
    if not cell.placed:
        return [bond for bond in cell.bonds if bond.kind == "cell"] or list(cell.bonds)
    bonds: list[Bond] = []
    is_flat = np.array(lattice.shape) == 1
    block = tuple(np.where(is_flat, 1, _MOST_SHELLS).tolist())
    for shell in range(1, _MOST_SHELLS + 1):
        bonds += [bond for bond in cell.shell(shell) if not np.any(bond.offset * is_flat)]
        ends: Ints | list[int] = (
            Lattice.tiled(cell, block, (False,) * cell.axes, bonds).bonds if bonds else []
        )
        graph = coo_array(
            (np.ones(len(ends)), tuple(np.reshape(ends, (-1, 2)).T)), [cell.basis * prod(block)] * 2
        )
        # A few sites at the block's corners may be cut off.
        if np.bincount(connected_components(graph, directed=False)[1]).max() > graph.shape[0] / 2:
            break
    return bonds


def _has_three_sublattices(waves: Floats, lattice: Lattice) -> bool:
    """Whether one wave (1, axes) gives the sites of each triangle of a plane three phases.

    A plane that is known by its shape alone may be a triangular one.
    """
    if (cell := lattice.cell) is None or lattice.basis > 1 or len(waves) > 1 or cell.axes < 2:
        return False
    thirds, (a, b) = (3 * waves[0, :2]).round(4), cell.vectors[:2]
    sides = np.linalg.norm([a, b, a - np.sign(a @ b) * b], axis=1)
    is_triangular = a @ b and np.ptp(sides) < TOLERANCE * sides[0]
    if np.any(thirds % 1) or not np.all(thirds % 3):
        return False
    return bool((thirds[0] - np.sign(a @ b) * thirds[1]) % 3) if is_triangular else not cell.placed


def _spiral(dipoles: Dipoles, symmetry: Symmetry) -> str | None:
    """How the plane of each wave lies, if it has one: `along q`, `across q` or `free`."""
    planes, cell = [span(dipoles.amplitudes[arm]) for arm in dipoles.arms], symmetry.lattice.cell
    is_real = real_numbers(dipoles.wave_vectors[dipoles.arms[0]]) == 1
    if cell is None or is_real or any(len(plane) != 2 for plane in planes):
        return None
    if not cell.placed or len(symmetry.pure) == len(symmetry.operations):
        return "free"
    pairs = zip(planes, directions(dipoles.wave_vectors[dipoles.arms], cell), strict=True)
    shares = np.array([np.sum((plane @ along) ** 2) for plane, along in pairs])
    if shares.min() > ALIGNED:
        return "along q"
    return "across q" if shares.max() < 1 - ALIGNED else None


def _direction(axis: Floats, symmetry: Symmetry) -> Traits:
    """Where a collinear order with this axis (3,) points, as far as the Hamiltonian fixes that."""
    spin = symmetry.spin
    if symmetry.assumed or spin.dimension == 3 or symmetry.site.components < 3:
        return {}
    if spin.dimension:
        height = (axis @ spin.axes[0]) ** 2
        if height < 1 - SYMMETRIC:
            return {"easy": "plane"} if height < SYMMETRIC else {}
        return {"easy": "axis", "along": _axis_name(spin.axes[:1])}
    return {"along": _axis_name((spin.pieces[:, None] @ symmetry.turns @ axis).reshape(-1, 3))}


def _axis_name(images: Floats) -> str | None:
    """Of an axis with these images (count, 3), if one has small indices.

    >>> _axis_name(np.array([[1, -1, 1], [1, 1, 1]]) / 3**0.5), _axis_name(np.eye(3)[2:])
    ('⟨111⟩', 'z')
    """
    indices = np.array(list(product(range(-2, 3), repeat=3)))
    indices = indices[np.gcd.reduce(indices, axis=1) == 1]
    units = indices / np.linalg.norm(indices, axis=1, keepdims=True)
    fitting = indices[np.max((images @ units.T) ** 2, axis=0) > 1 - 2 * RESOLVED]
    if not len(fitting):
        return None
    simplest = max(fitting.tolist(), key=lambda k: (min(k) >= 0, k))
    text = "".join(map(str, simplest)).replace("-", "−")
    if np.min((images @ images[0]) ** 2) < 1 - SYMMETRIC:
        return f"⟨{text}⟩"
    return {"100": "x", "010": "y", "001": "z"}.get(text, f"[{text}]")

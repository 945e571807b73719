"""The arrays from which a phase's structure, snapshot and structure factor are drawn."""

from itertools import permutations, product

import numpy as np
from scipy.spatial import KDTree

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.interpretation.structures import domain_of
from phaselab.order.findings import Dipoles
from phaselab.order.observation import Observation
from phaselab.physics.cell import TOLERANCE, Cell
from phaselab.physics.crystallography import conventional_axes
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.reciprocal import in_first_zone, named_points, periods
from phaselab.physics.space_group import space_group

_SHORTEST_SIDE, _LONGEST_SIDE = 8, 32
# By the lattice's axes, the fewest and the most cells along a side of the structure's picture.
_SIDES = {1: (8, 48), 2: (3, 16), 3: (1, 12)}
_PIXELS = 121


def portrait_of(point: Observation) -> dict[str, Floats] | None:
    """The arrays of `layer_of`, `_magnetic_cell` and `_plane`. None without geometry."""
    lattice, survey = point.symmetry.lattice.with_own_bonds, point.survey
    if lattice.cell is None or survey.example is None or survey.structure_factor is None:
        return None
    long_period = any(s.drifts for s in survey.orders) or not survey.orders
    side = _LONGEST_SIDE if long_period and lattice.basis == 1 else _SHORTEST_SIDE
    found = layer_of(survey.example, lattice, side, headless=point.symmetry.local is not None)
    has_places = lattice.cell.placed or lattice.basis == 1
    if survey.dipoles and has_places and (domain := domain_of(point)):
        found |= _magnetic_cell(*domain, lattice.cell)
    arms = np.round((survey.orders or survey.sectors)[0].arms * lattice.shape) / lattice.shape
    return found | _plane(survey.structure_factor, lattice, arms)


def _magnetic_cell(dipoles: Dipoles, induced: Floats, cell: Cell) -> dict[str, Floats]:
    """The `cell_places` and `cell_spins` (sites, 3) of one period in the conventional axes, with
    its `cell_bonds` (bonds, 2, axes). The places of a plane or a chain have two coordinates."""
    axes, (fewest, most) = conventional_axes(cell), _SIDES[cell.axes]
    waves = dipoles.in_use @ axes.T
    sides = np.array([(periods(q[:, None], (most,)) or (most,))[0] for q in waves.T])
    sides *= -(-fewest // sides)
    reach = int(np.abs(sides[:, None] * axes).sum(axis=0).max()) + 1
    cells = cell_coordinates((2 * reach + 1,) * cell.axes) - reach
    shares = (cells[:, None] + cell.fractional) @ np.linalg.inv(axes) / sides
    inside = np.all((shares > -TOLERANCE) & (shares < 1 + TOLERANCE), axis=2)
    cells, inside = cells[inside.any(axis=1)], inside[inside.any(axis=1)]
    places = ((cells @ cell.vectors)[:, None] + cell.positions)[inside]
    places = places if cell.axes == 3 else places @ _frame(cell.vectors)[:2].T
    nearest = np.linalg.norm(cell.vector(cell.shell(1)[0])) * (1 + 2 * TOLERANCE)
    return {
        "cell_places": places,
        "cell_spins": (dipoles.at(cells) + induced)[inside],
        "cell_bonds": places[KDTree(places).query_pairs(nearest, output_type="ndarray")],
    }


def _frame(vectors: Floats) -> Floats:
    """Orthonormal rows (3, 3), the first of which span the `vectors` (1 or 2, 3)."""
    frame = np.linalg.qr(np.vstack([vectors, np.eye(3)]).T)[0].T
    frame[:2] *= np.where(np.sum(frame[:2] * np.vstack([vectors, frame])[:2], axis=1) < 0, -1, 1)[
        :, None
    ]
    return np.vstack([frame[:2], np.cross(frame[0], frame[1])])


def layer_of(
    spins: Floats, lattice: Lattice, side: int, headless: bool = False
) -> dict[str, Floats]:
    """Up to `side` cells a side of one snapshot (sites, colours, 3), without its empty sites.

    It gives `places` (sites, 2), `spins` (sites, 3), and the segments `bonds` (bonds, 2, 2).
    """
    assert lattice.cell is not None
    shape, cells = np.array(lattice.shape), cell_coordinates(lattice.shape)
    grid = spins[:, -1].reshape(*shape[::-1], -1)
    # Show the two long axes along which the snapshot changes most.
    change = [
        np.mean((grid - np.roll(grid, 1, axis=-2 - k)) ** 2) + (n > 2) + (n > 1)
        for k, n in enumerate(shape)
    ]
    axes = np.sort(np.argsort(-np.round(change, 1), kind="stable")[:2])
    limits = np.ones(len(shape), dtype=int)
    limits[axes] = side
    # The middle is where a shaped sample is.
    cells = cells - np.maximum(shape - limits, 0) // 2
    shown = np.repeat(np.all((cells >= 0) & (cells < limits), axis=1), lattice.basis)
    shown &= spins[:, -1].any(axis=1) | ~spins[shown, -1].any()
    frame = _frame(lattice.cell.vectors[axes])
    places = lattice.positions @ frame[:2].T
    if not lattice.cell.placed:
        places = places + np.tile(np.arange(lattice.basis), len(cells))[:, None] / lattice.basis
    segments = places[lattice.bonds[shown[lattice.bonds].all(axis=1)]]
    lengths = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1)
    short = (
        lengths < 1.5 * max(np.linalg.norm(lattice.cell.vector(b)) for b in lattice.cell.bonds)
        if len(lengths)
        else lengths > 0
    )
    return {
        "places": places[shown],
        "spins": spins[shown, -1].astype(float),
        "bonds": segments[short],
        "headless": np.array([headless], dtype=float),
    }


def _plane(factor: Complexes, lattice: Lattice, arms: Floats) -> dict[str, Floats]:
    """S(q) on a plane through one of a star's `arms` (count, axes).

    `power` (rows, columns) is S at the Cartesian `waves` (rows, columns, 2). `zone` (corners, 2) is
    the zone's boundary, and `points` (count, 2) are those with the `letters` (count,). In three
    dimensions, the plane is `origin` + h `axes[0]` + l `axes[1]` in the conventional reciprocal
    axes, and `units` (2,) are the lengths of those two.
    """
    assert lattice.cell is not None
    cell, shape = lattice.cell, np.array(lattice.shape)
    found: dict[str, Floats] = {}
    origin: Floats = np.zeros(3)
    frame = _frame(cell.vectors[:2])
    if cell.axes == 3:
        reciprocal = np.linalg.inv(conventional_axes(cell)).T @ cell.reciprocal
        near = in_first_zone(arms, cell, every=True) @ cell.reciprocal
        axes, origin = _axes_through(near, reciprocal)
        frame, units = _frame(axes @ reciprocal), np.linalg.norm(axes @ reciprocal, axis=1)
        found = {"axes": axes, "origin": origin @ np.linalg.inv(reciprocal), "units": units}
    zone = _zone(cell, origin, frame[:2])
    # Sublattices show in the outer zones only.
    reach = np.abs(zone).max() * (2.2 if lattice.basis > 1 and cell.placed else 1.25)
    steps = _in_plane(lattice, origin, frame, reach)
    places = (steps / shape @ cell.reciprocal - origin) @ frame[:2].T
    matrices = factor[cell_numbers(steps, lattice.shape)] * np.prod(shape) / lattice.basis
    phases = np.exp(-2j * np.pi * steps / shape @ cell.fractional.T)
    power = np.einsum("uss->u", matrices).real
    if cell.placed:
        power = np.einsum("us,ust,ut->u", phases, matrices, phases.conj()).real
    if cell.axes == 1:
        return {"waves": places[:, None], "power": power[:, None]}
    ticks = np.linspace(-reach, reach, _PIXELS)
    waves = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1)
    pixels = power[KDTree(places).query(waves)[1]]
    # On a large lattice a peak is narrower than a pixel.
    nearest = np.round((places + reach) / (ticks[1] - ticks[0])).astype(int)
    np.maximum.at(pixels, tuple(nearest.T), power)
    return found | {"waves": waves, "power": pixels, "zone": zone} | _named(cell, origin, frame)


def _in_plane(lattice: Lattice, origin: Floats, frame: Floats, reach: float) -> Ints:
    """The box's wave vectors, in steps (count, axes), within a square of a plane.

    The plane has this `origin` (3,), and the rows of `frame` (3, 3) end with its normal.
    """
    assert lattice.cell is not None
    shape, unit = np.array(lattice.shape), lattice.cell.reciprocal / np.c_[list(lattice.shape)]
    lengths = np.linalg.norm(lattice.cell.vectors, axis=1)
    limits = np.ceil(reach * lengths / np.pi * shape).astype(int) * (shape > 1)
    # The plane is crossed once by each line along the axis that is steepest to it.
    steep = int(np.abs(unit @ frame[2]).argmax())
    limits[steep] *= len(shape) < 3
    steps = cell_coordinates(tuple(2 * limits + 1)) - limits
    if len(shape) == 3:
        steps[:, steep] = np.round((origin - steps @ unit) @ frame[2] / (unit[steep] @ frame[2]))
    limit = [reach, reach, TOLERANCE * np.linalg.norm(unit, axis=1).min()]
    return steps[np.all(np.abs((steps @ unit - origin) @ frame.T) <= limit, axis=1)]


def _axes_through(arms: Floats, reciprocal: Floats) -> tuple[Floats, Floats]:
    """Two directions (2, 3) at right angles, and the origin (3,) of a plane that holds an arm.

    The origin and `arms` (count, 3) are Cartesian, and the directions in the `reciprocal` axes.
    """
    unit, orders = np.eye(3), list(permutations(range(3)))
    planes = [unit[[a, b]] for a, b, _ in orders if a < b]
    planes += [np.array([unit[a] + unit[b], unit[c]]) for a, b, c in orders if a < b]
    planes.insert(1, np.array([[1.0, 1, 0], [-1, 1, 0]]))
    squares = [p for p in planes if abs(np.dot(*(p @ reciprocal))) < TOLERANCE] or planes
    normals = [_frame(plane @ reciprocal)[2] for plane in squares]
    heights = np.array([arms @ normal for normal in normals]).round(6)
    plane, arm = np.unravel_index(np.abs(heights).argmin(), heights.shape)
    return squares[plane], heights[plane, arm] * normals[plane]


def _zone(cell: Cell, origin: Floats, frame: Floats) -> Floats:
    """Where a plane with this origin (3,) and these axes (2, 3) leaves the first zone."""
    whole = np.array(list(product(range(-2, 3), repeat=cell.axes)))
    # The zone is that of the primitive lattice.
    centres = cell.fractional[[op.sites[0] for op in space_group(cell) if not op.turns]]
    whole = whole[
        ~np.any((whole @ (centres - centres[0]).T).round(2) % 1, axis=1) & whole.any(axis=1)
    ]
    angles = np.linspace(0, 2 * np.pi, 361 if cell.axes > 1 else 3)
    rays, others = np.column_stack([np.cos(angles), np.sin(angles)]), whole @ cell.reciprocal
    room = np.sum(others**2, axis=1) / 2 - others @ origin + TOLERANCE
    return rays / np.max(rays @ frame @ others.T / room, axis=1)[:, None]


def _named(cell: Cell, origin: Floats, frame: Floats) -> dict[str, Floats]:
    """Each named point that lies in the plane, once."""
    matrices, points, letters = np.array([op.matrix for op in space_group(cell)]), [], []
    for name, point in named_points(cell).items() if cell.placed else ():
        star = point @ np.concatenate([matrices, -matrices]) @ cell.reciprocal
        images = (star - origin) @ frame.T
        if len(images := images[np.abs(images[:, 2]) < TOLERANCE, :2]):
            points.append(images[np.argmax(images @ [1, 0.5])])
            letters.append(ord(name))
    return {"points": np.reshape(points, (-1, 2)), "letters": np.array(letters, dtype=float)}

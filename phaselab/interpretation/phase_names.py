"""The usual name of an order, from its pattern on the lattice and never from the model's name."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.features.waves import one_of_each_pair
from phaselab.interpretation.order import OrderParameter
from phaselab.order.findings import Sector
from phaselab.order.local import induced_moment, sharp_charge
from phaselab.order.observation import Observation
from phaselab.order.presence import is_locked
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.reciprocal import name_of
from phaselab.thresholds import EXAMPLES, ROUNDING, SAME_NAME

_MULTIPLE = {2: "double-q ", 3: "triple-q "}
_FCC_TYPES = {"X": "type-I", "L": "type-II", "W": "type-III"}


def name_of_peak(
    sectors: Sequence[Sector], orders: Sequence[OrderParameter], point: Observation
) -> str:
    """Name the order that some sectors of one peak make, given the formulas learned there."""
    field, lattice = sectors[0].field, point.symmetry.lattice
    modulated = bool(sectors[0].wave_vector.any())
    if field.site.is_triad and field.on_sites:
        return "modulated " * modulated + " + ".join(dict.fromkeys(order.name for order in orders))
    if field.is_product:
        return orders[0].name.replace("product", "order")
    if field.kind == "scalar":
        return (
            "bond order"
            if modulated or not _breaks_rotations(sectors[0], lattice)
            else "bond nematic"
        )
    if field.kind != "multipole":
        return field.name
    if field.rank > 1:
        uniform = not modulated and all(set(order.terms.values()) == {1} for order in orders)
        headless = point.symmetry.local is not None
        plain = {2: "quadrupolar", 3: "octupolar", 4: "hexadecapolar"}.get(field.rank, field.name)
        if field.rank == 2 and uniform:
            return "nematic" if headless else "spin nematic"
        return plain if uniform else f"staggered {plain}"
    names = [
        _dipolar(sectors, snapshot, point)
        for snapshot in range(min(EXAMPLES, point.survey.snapshots))
    ]
    return _with_components(Counter(names).most_common(1)[0][0], orders, point)


def _breaks_rotations(sector: Sector, lattice: Lattice) -> bool:
    """Whether a uniform pattern on the bonds picks a direction."""
    assert lattice.cell is not None
    sites = np.array(sector.field.motifs)
    places = lattice.cell.positions[sites[..., 0]] + sites[..., 1:] @ lattice.cell.vectors
    steps = places[:, 1] - places[:, 0]
    return bool(np.abs(np.einsum("jd,ja,jb->dab", sector.spaces[0], steps, steps)).max() > 1e-3)


def _with_components(name: str, orders: Sequence[OrderParameter], point: Observation) -> str:
    """Say along what an order points, where the Hamiltonian has one axis."""
    axes, spin = "".join(orders[0].components), point.symmetry.spin
    if (
        point.symmetry.site.components < 3
        or axes == "xyz"
        or not (spin.dimension == 1 or point.symmetry.assumed)
    ):
        return name
    if name == "ferromagnet":
        return ("easy-plane " if len(axes) == 2 else "easy-axis ") + name
    if name != "Néel":
        return name
    if len(axes) == 1:
        return f"Néel along {axes}"
    return (
        "transverse Néel"
        if np.linalg.norm(induced_moment(point.survey.local, point.symmetry))
        else "easy-plane Néel"
    )


def _dipolar(sectors: Sequence[Sector], snapshot: int, point: Observation) -> str:
    lattice, lead = point.symmetry.lattice, sectors[0]
    amplitudes = np.zeros((len(lead.arms), lead.field.slots, 3), dtype=complex)
    amplitudes[..., lead.field.harmonics] = sum(sector.placed()[snapshot] for sector in sectors)
    powers = np.sum(np.abs(amplitudes) ** 2, axis=(1, 2))
    active = sorted(one_of_each_pair(lead.arms), key=lambda arm: -powers[arm])[
        : _arms_in_use(sectors, lattice)
    ]
    waves = np.exp(2j * np.pi * cell_coordinates(lattice.shape) @ lead.arms[active].T)
    spins = np.tensordot(waves, amplitudes[active], 1).real.reshape(-1, 3)
    sizes, axes = np.linalg.eigh(spins.T @ spins)
    texture = int(np.sum(sizes > SAME_NAME * sizes.max()))
    q, bonds = lead.arms[active[0]], _nearest_bonds(lattice)
    net = _net_moment(point, snapshot)
    if (
        lattice.basis == 1
        and len(q) > 1
        and len(active) == 1
        and _has_three_sublattices(q, lattice)
    ):
        return _three_sublattices(spins, axes, texture, net)
    if lead.drifts and not _is_commensurate_star(spins, bonds):
        return _modulated(q, len(active), texture, axes[:, 0], net, point)
    lengths = np.linalg.norm(spins, axis=1)
    units = spins / np.maximum(lengths, 1e-12)[:, None]
    bonds = bonds[np.all(lengths[bonds] > SAME_NAME * lengths.max(), axis=1)]
    cosines = np.sum(units[bonds[:, 0]] * units[bonds[:, 1]], axis=1)
    uniform = np.linalg.norm(spins.mean(axis=0)) / max(lengths.mean(), 1e-12)
    if uniform > 1 - SAME_NAME / 4:
        return "ferromagnet"
    if (
        uniform > SAME_NAME
        and texture == 1
        and abs(units.mean(axis=0) @ axes[:, -1]) < 1 - SAME_NAME
    ):
        is_collinear = np.allclose(np.abs(units @ axes[:, -1]), 1, atol=1e-2)
        if is_collinear or np.ptp(lengths) > SAME_NAME * lengths.max():
            return "ferrimagnet"
    if not len(cosines):
        return "antiferromagnet"
    if np.all(cosines < SAME_NAME - 1):
        is_canted = not q.any() and uniform > 0.01 and any(_has_net_moment(s) for s in sectors)
        return "canted Néel (weak ferromagnet)" if is_canted else "Néel"
    if texture == 2 and np.allclose(cosines, -1 / 2, atol=SAME_NAME):
        return "120°"
    if texture == 3 and np.allclose(cosines, -1 / 3, atol=SAME_NAME):
        return "tetrahedral" if q.any() or point.symmetry.spin.dimension else "all-in-all-out"
    if uniform > SAME_NAME:
        return "canted ferromagnet"
    if texture > 1 or len(active) > 1:
        kind = {1: "collinear", 2: "coplanar", 3: "non-coplanar"}[texture]
        return f"{_MULTIPLE.get(len(active), '')}{kind} antiferromagnet"
    return _collinear(q, float(np.mean(cosines < 0)), lattice)


def _arms_in_use(sectors: Sequence[Sector], lattice: Lattice) -> int:
    """The pairs ±q that every snapshot has. A state that wanders is named as single-q."""
    pairs = one_of_each_pair(sectors[0].arms)
    arms, powers = sectors[0].arms[pairs], np.sum([s.powers for s in sectors], axis=0)[:, pairs]
    # The box cannot resolve two arms that are under a step apart, so they are one wave.
    apart = np.stack([arms[:, None] - arms, arms[:, None] + arms])
    steps = np.abs(apart - apart.round()) * lattice.shape
    blurred = np.any(steps.max(axis=-1) < 1 - ROUNDING, axis=0)
    powers = powers * (powers >= np.max(powers[:, None] * blurred, axis=2))
    shares = np.sort(powers, axis=1) / np.maximum(powers.max(axis=1, keepdims=True), 1e-30)
    return max(1, int(np.sum(is_locked(np.sqrt(shares), 0.5))))


def _nearest_bonds(lattice: Lattice) -> Ints:
    """The sites (bonds, 2) that names go by. Without positions, a cell's own sites are nearest."""
    own, cell = lattice.with_own_bonds, lattice.cell
    if cell is None:
        first, second = np.triu_indices(lattice.basis, 1)
        return np.stack([first, second], axis=1)
    if cell.placed:
        return Lattice.tiled(cell, own.shape, (False,) * cell.axes, cell.shell(1)).bonds
    inside = [bond for bond in cell.bonds if bond.kind == "cell"]
    return Lattice.tiled(cell, own.shape, (False,) * cell.axes, inside or None).bonds


def _has_net_moment(sector: Sector) -> bool:
    """Whether the sector's own pattern, and not just noise in it, has a uniform part."""
    space = sector.spaces[0].reshape(sector.field.slots, -1)
    return bool(np.linalg.norm(space.mean(axis=0)) > 0.01 * np.linalg.norm(space[0]))


def _net_moment(point: Observation, snapshot: int) -> Floats:
    """The mean spin (3,) that goes with a modulated order, whether induced or not."""
    net = induced_moment(point.survey.local, point.symmetry)
    for sector in point.survey.present:
        if sector.field.rank == 1 and not sector.wave_vector.any():
            net[sector.field.harmonics] += sector.placed()[snapshot, 0].mean(axis=0).real
    return net


def _has_three_sublattices(q: Floats, lattice: Lattice) -> bool:
    """Whether the wave has period three, and no neighbours in its plane are alike."""
    assert lattice.cell is not None
    turns = np.array([bond.offset for bond in lattice.cell.bonds if not any(bond.offset[2:])]) @ q
    return (
        np.allclose(3 * q[:2], np.round(3 * q[:2])) and not np.isclose(turns, turns.round()).any()
    )


def _three_sublattices(spins: Floats, axes: Floats, texture: int, net: Floats) -> str:
    """`spins` (sites, 3) is the modulated part, with principal `axes` (3, 3), largest last."""
    size = np.linalg.norm(net)
    along = np.abs(net @ axes) / size if size > SAME_NAME / 4 else None
    if texture > 1:
        if along is None:
            return "120°"
        return "120° umbrella" if along[0] > 1 - SAME_NAME else "Y state"
    # Two sublattices alike give a third moment, which (+, −, 0) does not have.
    heights = spins @ axes[:, -1]
    skew = abs(np.mean(heights**3)) / np.mean(heights**2) ** 1.5 > 2**-1.5
    if along is None or along[-1] > 1 - SAME_NAME / 10:
        return "up-up-down" if skew else "partially disordered antiferromagnet"
    return "V state" if skew else "fan"


def _is_commensurate_star(spins: Floats, bonds: Ints) -> bool:
    units = spins / np.maximum(np.linalg.norm(spins, axis=1, keepdims=True), 1e-12)
    return len(bonds) > 0 and np.allclose(
        np.sum(units[bonds[:, 0]] * units[bonds[:, 1]], axis=1), -0.5, atol=SAME_NAME / 3
    )


def _modulated(
    q: Floats, arms: int, texture: int, normal: Floats, net: Floats, point: Observation
) -> str:
    if sharp_charge(point.survey.local) is not None and arms > 1:
        return "skyrmion crystal"
    if arms > 1:
        return _MULTIPLE.get(arms, "multiple-q ") + (
            "spin-density wave" if texture == 1 else "spiral"
        )
    if point.symmetry.site.components == 1 and not point.symmetry.has_reversal:
        # Without a symmetry between up and down, the harmonics decide the pattern.
        period = next((n for n in range(2, 13) if np.allclose(n * q, np.round(n * q))), None)
        return f"period-{period} density wave" if period else "density wave"
    if texture == 1:
        period_four = np.allclose(4 * q, np.round(4 * q)) and point.symmetry.site.components == 1
        return "up-up-down-down" if period_four else "spin-density wave"
    cell, name = point.symmetry.lattice.cell, "helix"
    if (
        cell is not None
        and cell.placed
        and len(point.symmetry.pure) < len(point.symmetry.operations)
    ):
        direction = (q - np.round(q)) @ cell.reciprocal
        name = "cycloid" if abs(direction @ normal) < 0.5 * np.linalg.norm(direction) else name
    return f"conical {name}" if abs(net @ normal) > SAME_NAME else name


def _collinear(q: Floats, opposed: float, lattice: Lattice) -> str:
    """`opposed` is the share of the nearest bonds whose spins are antiparallel."""
    cell = lattice.cell
    if cell is None or not q.any():
        return "collinear antiferromagnet"
    neighbours = cell.coordination()
    if cell.axes == 2 and neighbours == 3:
        return "zigzag" if opposed < 0.5 else "stripy"
    if cell.axes == 3 and neighbours == 6 and cell.basis == 1:
        return (
            "layered (A-type) antiferromagnet"
            if opposed < 0.5
            else "columnar (C-type) antiferromagnet"
        )
    if cell.axes == 3 and neighbours == 12 and (kind := _FCC_TYPES.get(name_of(cell, q) or "")):
        return f"{kind} antiferromagnet"
    return "stripe" if cell.axes == 2 else "collinear antiferromagnet"

"""Whether a discrete symmetry holds an order of two components in place, in two dimensions.

The order's angle θ has a stiffness, so that its correlations fall as r^(−η), and a potential with p
minima. That potential pins θ only if η < 4/p² (José, Kadanoff, Kirkpatrick and Nelson, Phys. Rev. B
16, 1217). Vortices destroy the order above η = ¼. So for p > 4, quasi-order lies between the two.
"""

import numpy as np

from phaselab.order.actions import Action, Elements
from phaselab.order.findings import Sector
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.symmetry.representation import distinct_rows
from phaselab.thresholds import RESOLVED


def minima(action: Action) -> int | None:
    """p, the lowest power of exp(iθ) whose mean over the group is not 0.

    None unless the order has exactly two real components. No continuous rotation may turn it.
    """
    sector, symmetry = action.sector, action.symmetry
    if sector.amplitudes[0].size > 2:
        return None
    steps = cell_coordinates(symmetry.lattice.shape)
    steps = steps[distinct_rows(action.phases(steps))[0]]
    counts = len(symmetry.operations), len(steps), len(symmetry.spin.pieces)
    operations, shifts, pieces = np.indices(counts).reshape(3, -1)
    every = Elements(0 * pieces, operations, steps[shifts], pieces, symmetry.spin.pieces[pieces])
    # A mixture of snapshots lies at no special angle.
    mixed = np.tensordot(np.random.default_rng(0).normal(size=len(action.units)), action.units, 1)
    images = action.moved(mixed[None].astype(complex), every).reshape(len(pieces), -1)
    coordinates, sizes, _ = np.linalg.svd(np.hstack([images.real, images.imag]), False)
    if np.sum(sizes > RESOLVED * sizes[0]) != 2:
        return None
    angles = np.arctan2(coordinates[:, 1], coordinates[:, 0])
    means = np.exp(1j * np.outer(1 + np.arange(len(angles)), angles)).mean(axis=1)
    return 1 + int(np.argmax(np.abs(means) > RESOLVED))


def pinning(sector: Sector, count: int, lattice: Lattice) -> float:
    """4/p² over the sector's η, for p = `count` minima. Above 1, the order is pinned.

    Spin waves give S(q)/S(q + δq) = δq² A/(2π η) on the area A.
    """
    assert lattice.cell is not None
    plane = np.argsort(lattice.shape)[-2:]
    sides = (lattice.cell.vectors * np.c_[list(lattice.shape)])[plane]
    metric = sides @ sides.T
    eta = 2 * np.pi * np.linalg.inv(metric).diagonal().min() * np.sqrt(np.linalg.det(metric))
    return 4 / count**2 * sector.ratio / eta

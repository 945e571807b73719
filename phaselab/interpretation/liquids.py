"""Name a regime by its constraints and by its structure factor."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from phaselab.arrays import Floats
from phaselab.interpretation.constraints import Constraint, signature
from phaselab.interpretation.names import Names, Traits, customary, shared_traits
from phaselab.order.observation import Observation
from phaselab.thresholds import LEADING, SAME_DIRECTION, SHORT_RANGE


def liquid_name(
    constraints: Sequence[Constraint], points: Sequence[Observation], names: Names
) -> str:
    """Of points that have the same `constraints`. The plain name says where those hold."""
    clusters = sorted({constraint.cluster for constraint in constraints})
    rings = [has_ring(point) for point in points]
    traits = _traits(points[0]) | {
        "cluster": clusters[0] if len(clusters) == 1 else None,
        "vanishes": not any(constraint.value for constraint in constraints),
        "has_ring": 2 * sum(rings) >= len(rings),
    }
    return customary(names.regimes, traits) or f"{' and '.join(clusters)} constraint"


def _traits(point: Observation) -> Traits:
    """What all of a point's constrained clusters have in common."""
    found = [own for own in signature(point) if round(np.trace(own))]
    each = []
    for projector in found:
        blocks = projector.reshape(len(projector) // 3, 3, -1, 3)
        weights = np.einsum("iaia->i", blocks)
        # A constraint that ties one spin's x to the other's y neither aligns nor opposes them.
        tie = np.trace(blocks[0, :, 1])
        has_sign = tie**2 > SAME_DIRECTION * weights[0] * weights[1]
        magnet = None if not has_sign else "ferromagnet" if tie < 0 else "antiferromagnet"
        each.append({
            "size": len(blocks),
            "sums": round(np.trace(projector)),
            "site_dimensions": _dimensions(blocks[0, :, 0]),
            "is_even": bool(weights.min() > LEADING * weights.max()),
            "sign": magnet and f"{magnet}ic",
            "magnet": magnet,
        })  # fmt: skip
    return shared_traits(each) | {
        "per_site": sum(one["size"] for one in each) / point.symmetry.lattice.basis,
        "dimensions": _dimensions(np.sum([projector[:3, :3] for projector in found], axis=0)),
    }


def _dimensions(weights: Floats) -> int:
    """The directions that have over half of an even share of a spin's weights (3, 3)."""
    values = np.linalg.eigvalsh(weights)
    return int(np.sum(values > values.mean() / 2))


def has_ring(point: Observation) -> bool:
    """Whether S(q) is high on a closed line or surface, and far lower inside it."""
    factor, shape = point.survey.structure_factor, point.symmetry.lattice.shape
    if factor is None or len(shape) < 2:
        return False
    power = np.linalg.eigvalsh(factor)[:, -1].reshape(shape[::-1])
    # Four zones hold any ring whole. One that touches their edge is a network.
    power = np.tile(power, (2,) * len(shape))
    labels, count = ndimage.label(power > power.mean(), np.ones((3,) * len(shape)))
    inner = np.zeros(power.shape, dtype=bool)
    inner[(slice(1, -1),) * len(shape)] = True
    closed = np.isin(labels, np.setdiff1d(np.arange(1, count + 1), labels[~inner]))
    inside = ndimage.binary_fill_holes(closed) & ~closed
    return bool(inside.any() and np.median(power[closed]) > SHORT_RANGE * power[inside].min())

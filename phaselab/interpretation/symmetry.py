"""Relate a label's orders across ranks: which are new, and what symmetry they leave."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.order import OrderParameter
from phaselab.physics.clusters import Layout
from phaselab.physics.sites import RIGHT_HANDED_TRIAD
from phaselab.tensors.point_groups import PointGroup, stabiliser
from phaselab.tensors.symmetric import antisymmetric_basis

# A single snapshot's tensors carry finite-size noise that learned coordinates have averaged out.
_SNAPSHOT_TOLERANCE = 0.3
_SNAPSHOTS = 5


def colour_tolerance(orders: Sequence[OrderParameter]) -> float:
    """How far learned colour tensors may move under an operation that is a symmetry."""
    errors = [8 * order.uncertainty for order in orders if not order.exact]
    return min(max([0.08, *errors]), _SNAPSHOT_TOLERANCE)


def unbroken_symmetry(
    orders: Sequence[OrderParameter], features: Mapping[int, Floats], layout: Layout
) -> tuple[str | None, list[bool]]:
    """Name the point group that `orders` leave unbroken, and mark each that is trivial.

    An order is trivial if the group left by the lower ranks already allows it. For a triad the
    learned colour tensors say everything. Other clusters have no frame of their own, so there the
    orders are evaluated on the label's most ordered snapshots (φ by rank in `features`).
    """
    if layout.is_one_triad:
        tensors = [order.coordinates() for order in orders]
        # Triads of one hand have no improper operation to keep.
        handed = [antisymmetric_basis(3, 3).reshape(3, 3, 3)] * (layout.site == RIGHT_HANDED_TRIAD)
        return _descend(orders, tensors, colour_tolerance(orders), handed)
    # Planar and Ising spins single out the z axis before any order does.
    axis = [np.diag([-1.0, -1.0, 2.0])] * (layout.site.components < 3)
    values = [order.spatial_tensors(features[order.rank][-500:]) for order in orders]
    sizes = [np.linalg.norm(value.reshape(len(value), -1), axis=1) for value in values]
    best = np.argsort(np.min([size / size.mean() for size in sizes], axis=0))[-_SNAPSHOTS:]
    names, marks = zip(
        *(
            _descend(orders, [value[k] for value in values], _SNAPSHOT_TOLERANCE, axis)
            for k in best
        ),
        strict=True,
    )
    name, votes = Counter(names).most_common(1)[0]
    named = 2 * votes > len(best) and layout.site.components == 3
    return (name if named else None), [bool(share > 0.5) for share in np.mean(marks, axis=0)]


def _descend(
    orders: Sequence[OrderParameter],
    tensors: Sequence[Floats],
    tolerance: float,
    given: Sequence[Floats],
) -> tuple[str | None, list[bool]]:
    """Break the symmetry rank by rank. `given` are tensors that the sites fix from the start."""
    group: PointGroup | None = None
    breaking = list(given)
    trivial = [False] * len(orders)
    for rank in sorted({order.rank for order in orders}):
        known = len(breaking)
        for number, (order, tensor) in enumerate(zip(orders, tensors, strict=True)):
            if order.rank != rank:
                continue
            if group is not None:
                forbidden = np.linalg.norm(tensor - group.average(tensor))
                trivial[number] = bool(forbidden < max(tolerance, 0.2) * np.linalg.norm(tensor))
            if not trivial[number]:
                breaking.append(tensor)
        if len(breaking) > known:
            group = stabiliser(breaking, tolerance)
    return (group.name if group else None), trivial

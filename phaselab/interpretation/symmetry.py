"""Relate the orders of a user's clusters to what the survey found: which of them are new."""

import numpy as np

from phaselab.interpretation.order import OrderParameter
from phaselab.order.findings import Survey
from phaselab.order.observation import colour_tensors
from phaselab.physics.clusters import Layout
from phaselab.thresholds import SAME_DIRECTION


def is_trivial(order: OrderParameter, survey: Survey, layout: Layout) -> bool:
    """Whether a cluster's order is none of those that break the symmetry."""
    kinds = order.kind, "product"
    alike = [s for s in survey.orders if s.field.rank == order.rank and s.field.kind in kinds]
    if order.kind == "scalar" or not survey.orders:
        return False
    if not (alike and layout.is_one_triad and order.kind == "multipole"):
        return not alike
    span = np.concatenate([colour_tensors(sector) for sector in alike]).reshape(-1, 3**order.rank)
    tensor = order.coordinates().ravel()
    return bool(np.sum((span @ tensor) ** 2) < SAME_DIRECTION * np.sum(tensor**2))

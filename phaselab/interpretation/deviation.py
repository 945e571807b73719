"""δ, the distance of a learned C from the exact one, and C's elements in the paper's indexing."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.reading import Evidence
from phaselab.physics.clusters import Layout
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.multiplets import isotropic_part
from phaselab.tensors.symmetric import all_indices, multiplicities, positions


def deviation(evidence: Evidence, order_group: Floats | None) -> float | None:
    """δ = ‖C − C̃‖ / ‖C̃‖, both scaled to a largest |element| of 1, or None if no C̃ is known.

    C̃ is built from the invariant tensors of the group that `order_group` generates, shape
    (generators, site colours, site colours). Where there are several, symmetry does not fix
    their weights, and those that fit C best are taken.
    """
    group = _restricted(order_group, evidence.layout)
    if group is None:
        return None
    colours = group.shape[1]
    exact = isotropic_part(evidence.form, colours, evidence.rank, group).matrix()
    if np.linalg.norm(exact) <= 1e-9 * np.linalg.norm(evidence.matrix):
        return None
    norms = np.sqrt(multiplicities(3 * colours, evidence.rank))

    def largest(matrix: Floats) -> float:
        return max(
            np.abs(row / norms).max() / norm for row, norm in zip(matrix, norms, strict=True)
        )

    # In place, because each of these matrices is 72 MB at rank 6.
    exact *= largest(evidence.matrix) / largest(exact)
    size = np.linalg.norm(exact)
    exact -= evidence.matrix
    return float(np.linalg.norm(exact) / size)


def _restricted(group: Floats | None, layout: Layout) -> Floats | None:
    """The group's action on the chosen colours, if it does not mix them with the others."""
    if group is None or layout.members > 1:
        return None
    chosen = [layout.site.colours.index(colour) for colour in layout.chosen]
    part = np.asarray(group, dtype=float)[:, chosen][:, :, chosen]
    return part if np.allclose(np.linalg.norm(part, axis=2), 1) else None


def elements(form: QuadraticForm, colours: int, blocks: list[tuple[int, ...]]) -> Floats:
    """Expand C to the paper's elements for some colour multi-indices.

    Colour indices are the more significant. The result is square, of side len(blocks)·3**rank.
    """
    rank = len(blocks[0])
    indices = 3 * np.array(blocks)[:, None] + all_indices(3, rank)
    rows = positions(indices.reshape(-1, rank), 3 * colours)
    norms = np.sqrt(multiplicities(3 * colours, rank))[rows]
    return QuadraticForm(form.vectors[:, rows] / norms, form.weights).matrix()

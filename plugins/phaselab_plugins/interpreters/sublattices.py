"""What the orders of a cluster of several sites say about its sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.interpretation.naming import from_direction
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import Evidence, Reading
from phaselab.interpretation.separation import jackknife, separate
from phaselab.physics.clusters import Layout
from phaselab.tensors.sectors import sector
from phaselab.thresholds import SMALL_COORDINATE, SYMMETRIC, VANISHING


@dataclass(frozen=True)
class Sublattices:
    """Report local constraints, the angles between sublattices, and a needlessly large cluster.

    It reads the order parameters found so far, so list it after `orders`.
    """

    def read(self, evidence: Evidence, reading: Reading) -> Reading:
        if evidence.layout.members == 1 or evidence.basis:
            return reading
        multipoles = [order for order in reading.order_parameters if order.kind == "multipole"]
        constraints = _constraints(evidence) if evidence.rank == 2 and evidence.separable else ()
        breaking = [order for order in reading.order_parameters if order.kind != "scalar"]
        notes = [_angles(multipoles), _smaller_cluster(breaking, evidence.layout)]
        return replace(
            reading, constraints=constraints, notes=(*reading.notes, *filter(None, notes))
        )


def _constraints(evidence: Evidence) -> tuple[OrderParameter, ...]:
    """The null vectors of ⟨S^α·S^β⟩ on the positive side."""
    colours = evidence.layout.colours
    size = len(colours)
    scalars = sector("scalar", size, 2)
    products = np.sqrt(3) * scalars.amplitudes(evidence.positive)[:, :, 0] @ scalars.colour_basis
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(products, 10)])
    errors = jackknife((batches.sum(axis=0) - batches) / 9).reshape(10, size, size)
    gram = products.mean(axis=0).reshape(size, size)
    # Flip the spectrum, so that the smallest eigenvalues are the ones that stand out.
    values, vectors = np.linalg.eigh(gram)
    flipped = (vectors * np.maximum(1 - values, 0)) @ vectors.T
    found = []
    for direction in separate(flipped, errors, np.ones(size), 1 - VANISHING):
        length = float(np.sqrt(max(direction.coordinates @ gram @ direction.coordinates, 0.0)))
        constraint = from_direction(direction, "multipole", colours, rank=1)
        found.append(replace(constraint, name="local constraint", magnitudes=(0.0, length)))
    return tuple(found)


def _angles(orders: Sequence[OrderParameter]) -> str | None:
    """At rank 1, W is the Gram matrix of the sublattice moments."""
    dipoles = [order for order in orders if order.rank == 1 and order.weight > 0]
    if len(dipoles) < 2:
        return None
    units = np.array(
        [order.coordinates() / np.linalg.norm(order.coordinates()) for order in dipoles]
    )
    gram = (units.T * [order.weight for order in dipoles]) @ units
    lengths = np.sqrt(gram.diagonal())
    ordered = lengths > 2 * SMALL_COORDINATE * lengths.max()
    cosines = gram[np.ix_(ordered, ordered)] / np.outer(lengths[ordered], lengths[ordered])
    angles = np.sort(np.degrees(np.arccos(cosines[np.triu_indices(len(cosines), 1)].clip(-1, 1))))
    resolved = np.degrees(np.arccos(1 - SYMMETRIC))
    groups = np.split(angles, np.flatnonzero(np.diff(angles) > resolved) + 1)
    listed = ", ".join(f"{group.mean():.0f}°" for group in groups if group.mean() > resolved)
    return f"The sublattice moments are at {listed} to each other." if listed else None


def _smaller_cluster(orders: Sequence[OrderParameter], layout: Layout) -> str | None:
    """Sites that every order treats alike could be one site of a smaller cluster."""
    if not orders:
        return None
    tensors = [order.coordinates() for order in orders]

    def alike(first: int, second: int) -> bool:
        """Either only the two sites' sum enters, or each enters alone and in the same way."""
        swap = np.arange(len(layout.colours)).reshape(layout.members, -1)
        one, other = swap[[first, second]]
        swap[[first, second]] = other, one
        for tensor in tensors:
            summed = np.abs(tensor[one] - tensor[other]).max() < SMALL_COORDINATE
            mirrored = (
                np.abs(tensor[np.ix_(*[swap.ravel()] * tensor.ndim)] - tensor).max()
                < SMALL_COORDINATE
            )
            alone = tensor.ndim > 1 and np.abs(tensor[one][:, other]).max() < SMALL_COORDINATE
            if not (summed or (mirrored and alone)):
                return False
        return True

    classes: list[list[int]] = []
    for member in range(layout.members):
        match = next((known for known in classes if alike(known[0], member)), None)
        if match is None:
            classes.append([member])
        else:
            match.append(member)
    if len(classes) == layout.members:
        return None
    if len(classes) == 1:
        return "All sites of the cluster enter alike, so a cluster of one site would do."
    named = "; ".join(", ".join(layout.member_names[m] for m in known) for known in classes)
    return f"The sites form {len(classes)} sublattices ({named}), so one site of each would do."

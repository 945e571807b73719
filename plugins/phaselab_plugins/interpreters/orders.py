"""Separate C into order parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import ABOVE_NOISE, Evidence, Reading
from phaselab.interpretation.separation import jackknife, separate
from phaselab.tensors.multiplets import isotropic_part, traced
from phaselab.tensors.sectors import Kind, sector, sector_kinds
from phaselab_plugins.interpreters.naming import describe, from_direction

_BATCHES = 24
_ANISOTROPIC = 0.4
_MOST_FEATURES_FOR_COMPONENTS = 330


@dataclass(frozen=True)
class OrderParameters:
    """Trace C over its spatial indices, sector by sector, and diagonalise what is left.

    An eigenvector is reported if its weight is significant, is at least `min_weight` of its
    sector's largest, and belongs to a quantity that really differs between the two labels.
    """

    min_weight: float = 0.05

    def __post_init__(self) -> None:
        if not 0 <= self.min_weight < 1:
            raise PhaselabError(f"min_weight must lie in [0, 1), not {self.min_weight}.")

    def read(self, evidence: Evidence, reading: Reading) -> Reading:
        if not evidence.separable:
            return reading
        colours = evidence.layout.colours
        orders = [
            order
            for kind in sector_kinds(len(colours), evidence.rank)
            for order in self._orders(evidence, kind, colours)
        ]
        reading = replace(
            reading,
            order_parameters=_relative([describe(order, evidence.layout) for order in orders]),
            residual=_residual(evidence, orders),
        )
        if not orders:
            note = "What separates the labels is no new tensor of this rank. See the lower ranks."
            return replace(reading, notes=(*reading.notes, note))
        return self._with_components(evidence, reading)

    def _orders(
        self, evidence: Evidence, kind: Kind, colours: tuple[str, ...]
    ) -> list[OrderParameter]:
        part = sector(kind, len(colours), evidence.rank)
        reduce = _linear_term(part.colour_basis) if kind == "scalar" else np.asarray
        matrix = reduce(traced(part.amplitudes(evidence.form.vectors), evidence.form.weights))
        left_out = _left_out(part.amplitudes(evidence.support), evidence.dual)
        errors = jackknife(np.array([reduce(estimate) for estimate in left_out]))
        floor = self.min_weight * float(np.linalg.norm(matrix, 2))
        orders = (
            _measured(from_direction(direction, kind, colours, evidence.rank), evidence)
            for direction in separate(matrix, errors, part.colour_basis.max(axis=1), floor)
        )
        return [order for order in orders if order is not None]

    def _with_components(self, evidence: Evidence, reading: Reading) -> Reading:
        colours = evidence.layout.colours
        part = sector("multipole", len(colours), evidence.rank)
        top = part.projector @ (part.projector @ evidence.matrix).T
        size = len(part.colour_basis)
        spatial_trace = np.einsum("imjm->ij", top.reshape(size, part.components, size, -1))
        isotropic = np.kron(spatial_trace, np.eye(part.components)) / part.components
        anisotropy = float(np.linalg.norm(top - isotropic) / (np.linalg.norm(top) or 1.0))
        reading = replace(reading, anisotropy=anisotropy)
        multipoles = any(order.kind == "multipole" for order in reading.order_parameters)
        if anisotropy < _ANISOTROPIC or not multipoles:
            return reading
        if evidence.layout.site.components == 3:
            note = (
                "C is not isotropic. Either the Hamiltonian picks directions, or the samples show "
                "only a few, which more samples or data.rotate=true would cure."
            )
            reading = replace(reading, notes=(*reading.notes, note))
        if len(evidence.matrix) > _MOST_FEATURES_FOR_COMPONENTS:
            return reading
        # Traces are constants or lower-rank orders, and would blur the eigenvectors.
        keep = (part.projector.T @ part.projector).toarray()
        form = replace(evidence.form, vectors=evidence.form.vectors @ keep)
        names = tuple(f"{colour}_{axis}" for colour in colours for axis in "xyz")
        traceless = replace(evidence, form=form, support=evidence.support @ keep)
        return replace(reading, components=_relative(self._orders(traceless, "component", names)))


def _linear_term(colour_basis: Floats) -> Callable[[Floats], Floats]:
    """In the scalar sector each S·S is constant, which makes d linear in the other products."""
    is_square = colour_basis.max(axis=1) == 1

    def reduce(matrix: Floats) -> Floats:
        slope = np.where(is_square, 0.0, matrix[:, is_square].mean(axis=1))
        return np.outer(slope, slope) / (np.linalg.norm(slope) or 1.0)

    return reduce


def _left_out(amplitudes: Floats, dual: Floats) -> Floats:
    """W with each batch of neighbouring support vectors left out, shape (batches, basis, basis)."""
    sides = [np.flatnonzero(dual < 0), np.flatnonzero(dual > 0)]
    batches = max(2, min(_BATCHES, *map(len, sides)))
    estimates = np.zeros((batches, amplitudes.shape[1], amplitudes.shape[1]))
    for side in sides:
        chunks = np.array_split(side, batches)
        parts = np.array([traced(amplitudes[chunk], dual[chunk]) for chunk in chunks])
        total = dual[side].sum()
        remaining = total - np.array([dual[chunk].sum() for chunk in chunks])
        rescale = np.divide(total, remaining, out=np.zeros(batches), where=remaining != 0)
        estimates += (parts.sum(axis=0) - parts) * rescale[:, None, None]
    return estimates


def _measured(order: OrderParameter, evidence: Evidence) -> OrderParameter | None:
    """Measure `order` on both labels, and drop it if they differ by no more than noise."""
    mean, fluctuations = evidence.disorder
    noise = np.mean(np.sum(order.amplitudes(fluctuations) ** 2, axis=1))
    # Planar and Ising spins have even moments without any order.
    baseline = 0.0 if evidence.layout.site.components == 3 else order.amplitudes(mean[None])
    sides = [order.amplitudes(side) for side in (evidence.negative, evidence.positive)]
    negative, positive = (np.mean(np.sum((side - baseline) ** 2, axis=1)) for side in sides)
    if order.kind == "scalar":
        order = replace(order, weight=float(np.copysign(order.weight, positive - negative)))
    if np.sign(order.weight) * (positive - negative) < ABOVE_NOISE * noise + _smallest(order):
        return None
    # Fluctuations near a transition are well above the noise, but far below the ordered side.
    threshold = max(ABOVE_NOISE * noise, 0.15 * max(negative, positive))
    sizes = [float(np.sqrt(np.mean(np.sum(side**2, axis=1)))) for side in sides]
    return replace(
        order,
        magnitudes=(sizes[0], sizes[1]),
        present=(bool(negative > threshold), bool(positive > threshold)),
    )


def _smallest(order: OrderParameter) -> float:
    """A floor for quantities that are constant by construction, such as l·m, and so noiseless."""
    return 1e-8 * float(np.sum(order.coordinates() ** 2))


def _relative(orders: list[OrderParameter]) -> tuple[OrderParameter, ...]:
    largest = max((abs(order.weight) for order in orders), default=1.0)
    return tuple(
        replace(order, weight=order.weight / largest, weight_error=order.weight_error / largest)
        for order in orders
    )


def _residual(evidence: Evidence, orders: list[OrderParameter]) -> float:
    colours = len(evidence.layout.colours)
    # With only the identity to respect, this keeps every part that is not a scalar.
    whole = isotropic_part(evidence.form, colours, evidence.rank, np.eye(colours)[None])
    explained = sum(
        order.weight**2 * (1 - order.residual**2) ** 2 * components
        for order in orders
        if (components := sector(order.kind, colours, order.rank).components) > 1
    )
    return float(np.sqrt(max(0.0, 1 - explained / (np.sum(whole.weights**2) or 1.0))))

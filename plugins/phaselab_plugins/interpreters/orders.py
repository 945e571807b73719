"""Separate C into order parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.interpretation.naming import PRODUCT, describe, from_direction
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import Basis, Evidence, Reading
from phaselab.interpretation.separation import jackknife, separate
from phaselab.tensors.multiplets import isotropic_weight, traced
from phaselab.tensors.sectors import Kind, sector, sector_kinds
from phaselab.tensors.symmetric import sorted_indices
from phaselab.thresholds import ANISOTROPIC, ROUNDING
from phaselab_plugins.interpreters.presence import measured

_BATCHES = 24
_MOST_INEXACT_TERMS = 9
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
        if evidence.basis is not None:
            written = [order for order in self._read(evidence, evidence.basis) if order.weight > 0]
            return replace(reading, order_parameters=(*reading.order_parameters, *written))
        colours = evidence.layout.colours
        candidates = [
            order
            for kind in sector_kinds(len(colours), evidence.rank)
            for order in self._orders(evidence, kind, colours)
        ]
        orders = [order for order in candidates if order.kind == "scalar" or any(order.present)]
        reading = replace(
            reading,
            short_range=bool(candidates) and all(order.kind == "scalar" for order in orders),
            order_parameters=_relative([describe(order, evidence.layout) for order in orders]),
            residual=_residual(evidence, orders),
        )
        if not candidates:
            note = "What separates the labels is no new tensor of this rank. See the lower ranks."
            return replace(reading, notes=(*reading.notes, note))
        return self._with_components(evidence, reading)

    def _orders(
        self, evidence: Evidence, kind: Kind, colours: tuple[str, ...]
    ) -> list[OrderParameter]:
        part = sector(kind, len(colours), evidence.rank)
        basis = Basis(
            part.amplitudes,
            part.colour_basis.max(axis=1),
            partial(from_direction, kind=kind, colours=colours, rank=evidence.rank),
            _linear_term(part.colour_basis) if kind == "scalar" else np.asarray,
            # Between sites, symmetry gives only the simplest ratios. Others depend on couplings.
            finest=16 if evidence.layout.members == 1 else 4,
        )
        return measured(self._read(evidence, basis), evidence)

    def _read(self, evidence: Evidence, basis: Basis) -> list[OrderParameter]:
        """The formulas of W's significant eigenvectors."""
        form = evidence.form
        matrix = basis.reduce(traced(basis.amplitudes(form.vectors), form.weights))
        left_out = _left_out(basis.amplitudes(evidence.support), evidence.dual)
        errors = jackknife(np.array([basis.reduce(estimate) for estimate in left_out]))
        floor = (10 * ROUNDING if basis.is_tested else self.min_weight) * np.linalg.norm(matrix, 2)
        directions = separate(
            matrix, errors, basis.scales, float(floor), basis.finest, basis.is_tested
        )
        return [order for order in map(basis.write, directions) if order is not None]

    def _with_components(self, evidence: Evidence, reading: Reading) -> Reading:
        colours = evidence.layout.colours
        part = sector("multipole", len(colours), evidence.rank)
        top = replace(evidence.form, vectors=(part.projector @ evidence.form.vectors.T).T)
        rows = top.vectors.reshape(len(top.vectors), len(part.colour_basis), part.components)
        # The isotropic part is an orthogonal projection, so the squares of the norms add.
        isotropic = part.components * float(np.sum(traced(rows, top.weights) ** 2))
        anisotropy = (
            float(np.sqrt(max(0.0, 1 - isotropic / size**2))) if (size := top.norm()) else 0.0
        )
        reading = replace(reading, anisotropy=anisotropy)
        multipoles = any(order.kind == "multipole" for order in reading.order_parameters)
        if anisotropy < ANISOTROPIC or not multipoles:
            return reading
        if evidence.layout.site.components == 3:
            note = (
                "C is not isotropic. Either the Hamiltonian picks directions, or the samples show "
                "only a few, which more samples or data.rotate=true would cure."
            )
            reading = replace(reading, notes=(*reading.notes, note))
        elif evidence.rank % 2 == 0 and not all(map(_is_product, reading.order_parameters)):
            note = (
                "For these spins an even multipole is not zero without order. See the components."
            )
            reading = replace(reading, notes=(*reading.notes, note))
        if evidence.form.vectors.shape[1] > _MOST_FEATURES_FOR_COMPONENTS:
            return reading
        # Traces are constants or lower-rank orders, and would blur the eigenvectors.
        keep = (part.projector.T @ part.projector).toarray()
        # The projection brings in axes that planar and Ising spins do not have.
        axes = {1: [2], 2: [0, 1], 3: [0, 1, 2]}[evidence.layout.site.components]
        keep *= np.isin(sorted_indices(3 * len(colours), evidence.rank) % 3, axes).all(axis=1)
        form = replace(evidence.form, vectors=evidence.form.vectors @ keep)
        names = tuple(f"{colour}_{axis}" for colour in colours for axis in "xyz")
        traceless = replace(evidence, form=form, support=evidence.support @ keep)
        found = [
            order for order in self._orders(traceless, "component", names) if any(order.present)
        ]
        # Samples that happen to show few directions give long sums with arbitrary coefficients.
        if not all(order.exact or len(order.terms) <= _MOST_INEXACT_TERMS for order in found):
            return reading
        return replace(reading, components=_relative(found))


def _is_product(order: OrderParameter) -> bool:
    return order.name == PRODUCT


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
    estimates = np.zeros((batches, amplitudes.shape[1], amplitudes.shape[1]), amplitudes.dtype)
    for side in sides:
        chunks = np.array_split(side, batches)
        parts = np.array([traced(amplitudes[chunk], dual[chunk]) for chunk in chunks])
        total = dual[side].sum()
        remaining = total - np.array([dual[chunk].sum() for chunk in chunks])
        rescale = np.divide(total, remaining, out=np.zeros(batches), where=remaining != 0)
        estimates += (parts.sum(axis=0) - parts) * rescale[:, None, None]
    return estimates


def _relative(orders: list[OrderParameter]) -> tuple[OrderParameter, ...]:
    largest = max((abs(order.weight) for order in orders), default=1.0)
    return tuple(
        replace(order, weight=order.weight / largest, weight_error=order.weight_error / largest)
        for order in orders
    )


def _residual(evidence: Evidence, orders: list[OrderParameter]) -> float:
    colours = len(evidence.layout.colours)
    whole = isotropic_weight(evidence.form, colours, evidence.rank)
    explained = sum(
        order.weight**2 * (1 - order.residual**2) ** 2 * components
        for order in orders
        if (components := sector(order.kind, colours, order.rank).components) > 1
    )
    return float(np.sqrt(max(0.0, 1 - explained / (whole or 1.0))))

"""The interface of `interpreter` plugins: what they are shown, and what they return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.names import Names
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.separation import Direction
from phaselab.learning.training import Learner, as_monomials, from_monomials, learn_peak
from phaselab.learning.verdicts import Criteria
from phaselab.order.observation import Observation, free_spins, of_features
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.sites import ISING
from phaselab.tensors.forms import QuadraticForm
from phaselab.thresholds import STANDARD_ERRORS

# Sizes differ once they are this many times the fluctuation of independent spins apart.
ABOVE_NOISE = STANDARD_ERRORS


@dataclass(frozen=True, eq=False)
class Basis:
    """One way to read C: as a matrix W over the coordinates of a formula.

    Attributes:
        amplitudes: takes rows of features to the shape (rows, coordinates, components). W is C,
            traced over the components.
        scales: the coefficient that a unit of each coordinate stands for, shape (coordinates,).
        write: gives an eigenvector of W its formula, or None if it is no order.
        reduce: what is done to W first, such as its average over a group.
        finest: the largest denominator that symmetry can give a coefficient.
        is_tested: whether all of W has passed the test for order, so that no weight is too small.
    """

    amplitudes: Callable[[Floats], Any]
    scales: Floats
    write: Callable[[Direction], OrderParameter | None]
    reduce: Callable[[Any], Any] = np.asarray
    finest: int = 4
    is_tested: bool = False


@dataclass(frozen=True, eq=False)
class Evidence:
    """A trained classifier and its samples. It holds nothing about the model.

    Attributes:
        form: the coefficient matrix C.
        negative, positive: φ of each label, shape (samples, features).
        support, dual: the support vectors' φ (support, features) and λ·y (support,).
        separable: whether the labels differ by an order at all. If not, C is noise.
        observations: what was found at the points of the (negative, positive) label.
        basis: set where C separates the amplitudes at a peak from those beside it. φ then holds
            each amplitude as the z component of one spin, and `basis` says what they stand for.
    """

    layout: Layout
    rank: int
    form: QuadraticForm
    negative: Floats
    positive: Floats
    support: Floats
    dual: Floats
    separable: bool = True
    observations: tuple[Sequence[Observation], Sequence[Observation]] | None = None
    basis: Basis | None = None

    @cached_property
    def matrix(self) -> Floats:
        """C, of shape (features, features)."""
        return self.form.matrix()

    @cached_property
    def disorder(self) -> tuple[Floats, Floats]:
        """The mean φ (features,) of independent spins, and its fluctuations (draws, features)."""
        return free_spins(self.layout, self.rank)

    @cached_property
    def _sides(self) -> Sequence[Sequence[Observation]]:
        sides = self.negative, self.positive
        return self.observations or [[of_features({self.rank: phi}, self.layout)] for phi in sides]

    def present(self, order: OrderParameter) -> tuple[bool, bool]:
        """Whether most points of the (negative, positive) label have this order spontaneously."""
        negative, positive = (
            2
            * sum(
                point.shows(order.amplitudes, self.rank, order.kind == "scalar") for point in side
            )
            > len(side)
            for side in self._sides
        )
        return negative, positive

    def exceeds_noise(self) -> bool:
        """Whether the labels differ by more than the finite-size fluctuations of free spins.

        An antiferromagnet has a smaller uniform magnetisation than a paramagnet, and a classifier
        can see that. It is no order, since both vanish in a large system.
        """
        gap = self.form(self.positive).mean() - self.form(self.negative).mean()
        return bool(gap > ABOVE_NOISE * np.sqrt(np.mean(self.form(self.disorder[1]) ** 2)))


@dataclass(frozen=True)
class Blocks:
    """The weights of C's colour blocks, by sum and by Frobenius norm, each scaled to at most 1.

    Both are tables over `names`. Blocks whose colours are a reordering of these are equal to them.
    """

    names: list[str]
    sums: list[list[float]]
    norms: list[list[float]]


@dataclass(frozen=True)
class Contractions:
    """One diagonal colour block of C as a sum of products of Kronecker deltas.

    `weights[s]` is the weight of each product with s self-contractions on either side, so the
    first is that of the proper contractions. The block is scaled to a largest element of 1.
    """

    block: str
    colour_indices: tuple[int, ...]
    weights: list[float]
    residual: float


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the interpreters found in one C.

    Attributes:
        short_range: the labels differ in an operator that the group keeps, and show no order.
        residual: the share of C's isotropic part, by norm, that `order_parameters` leave over.
        anisotropy: the share of C's multipole sector, by norm, that rotations change.
        components: the eigenvectors of C itself, where it is not isotropic.
        constraints: sums of spins that vanish in every cluster on the positive side.
    """

    order_parameters: tuple[OrderParameter, ...] = ()
    short_range: bool = False
    residual: float | None = None
    anisotropy: float | None = None
    components: tuple[OrderParameter, ...] = ()
    constraints: tuple[OrderParameter, ...] = ()
    blocks: Blocks | None = None
    contractions: Contractions | None = None
    notes: tuple[str, ...] = ()


class Interpreter(Protocol):
    """An `interpreter` plugin. Those selected run in turn, each adding to the reading."""

    def read(self, evidence: Evidence, reading: Reading) -> Reading: ...


@dataclass(frozen=True, eq=False)
class Method:
    """How samples become interpreted classifiers.

    `order_group` is the model's (see `Model.order_group`). It gives δ, and no interpreter sees it.
    """

    learner: Learner
    criteria: Criteria
    interpreters: tuple[Interpreter, ...]
    order_group: Floats | None = None
    names: Names = field(default_factory=Names)

    def read(self, evidence: Evidence, reading: Reading) -> Reading:
        for interpreter in self.interpreters:
            reading = interpreter.read(evidence, reading)
        return reading

    def read_peak(self, noise: Floats, signal: Floats, basis: Basis) -> tuple[OrderParameter, ...]:
        """The formulas of what separates amplitudes at a peak from those beside it (samples, n).

        There are none if the SVM finds no margin, or if no interpreter writes any.
        """
        scale = np.sqrt(np.mean(signal**2) * signal.shape[1]) or 1.0
        if (machine := learn_peak(noise / scale, signal / scale, self.learner)) is None:
            return ()
        evidence = Evidence(
            Layout(ISING, ISING.colours, Cluster("cell"), (1,), signal.shape[1]),
            1,
            machine.form,
            as_monomials(noise / scale),
            as_monomials(signal / scale),
            machine.support,
            machine.dual,
            basis=replace(basis, amplitudes=lambda rows: basis.amplitudes(from_monomials(rows))),
        )
        return self.read(evidence, Reading()).order_parameters

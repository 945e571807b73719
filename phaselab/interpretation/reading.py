"""The interface of `interpreter` plugins: what they are shown, and what they return."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.order import OrderParameter
from phaselab.physics.clusters import Layout
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import features

# A difference counts as order once it is this many times the fluctuation of independent spins.
ABOVE_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """A trained classifier and its samples. It holds nothing about the model.

    Attributes:
        form: the coefficient matrix C.
        negative, positive: φ of each label, shape (samples, features).
        support, dual: the support vectors' φ (support, features) and λ·y (support,).
        separable: whether the labels differ by an order at all. If not, C is noise.
    """

    layout: Layout
    rank: int
    form: QuadraticForm
    negative: Floats
    positive: Floats
    support: Floats
    dual: Floats
    separable: bool = True

    @cached_property
    def matrix(self) -> Floats:
        """C, of shape (features, features)."""
        return self.form.matrix()

    @cached_property
    def disorder(self) -> tuple[Floats, Floats]:
        """The mean φ (features,) of independent spins, and (draws, features) of its fluctuations.

        Fluctuations shrink as 1/√clusters, so small systems are drawn and scaled.
        """
        spins = self.layout.random_clusters(256, 16, np.random.default_rng(0))
        drawn = features(spins, self.rank)
        mean = drawn.mean(axis=0)
        fluctuations = (drawn - mean) * np.sqrt(16 / self.layout.clusters)
        return np.where(np.abs(mean) > 5 * drawn.std(axis=0) / 16, mean, 0.0), fluctuations

    def exceeds_noise(self) -> bool:
        """Whether the labels differ by more than the finite-size fluctuations of free spins.

        An antiferromagnet has a smaller uniform magnetisation than a paramagnet, and a classifier
        can see that. It is no order, since both vanish in a large system.
        """
        gap = self.form(self.positive[-500:]).mean() - self.form(self.negative[-500:]).mean()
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
        short_range: the labels differ in correlations only, and neither breaks a symmetry.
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

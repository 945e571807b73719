"""What finite-size scaling returns. `result.json` holds the same fields."""

from dataclasses import dataclass, field
from typing import Literal

TransitionKind = Literal["continuous", "first_order", "bkt", "crossover", "undecided"]


@dataclass(frozen=True, kw_only=True)
class SizeCurves:
    """One order on one lattice, at some `positions` of the line's parameter.

    `values` and `errors` have the same keys, and the last is there for simulations only:

        moment            √⟨m²⟩, with m the size of the learned order in a snapshot
        xi                the second-moment correlation length over the side, ξ/L
        correlation_ratio 1 − S(q + δq)/S(q)
        binder            1 − ⟨m⁴⟩/3⟨m²⟩²
        susceptibility    N(⟨m²⟩ − ⟨m⟩²)
        specific_heat     on one site

    Attributes:
        size: the side L, in cells.
        source: `measured` at these positions, or `reweighted` or `interpolated` between such.
    """

    order: str
    size: float
    source: Literal["measured", "reweighted", "interpolated"]
    positions: list[float]
    values: dict[str, list[float]]
    errors: dict[str, list[float]]


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """Where a `quantity` is the same on two sizes, and its `height` there."""

    quantity: str
    sizes: tuple[float, float]
    value: float
    error: float
    height: float


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """The distribution of a `quantity` on one size, where it comes closest to two equal peaks.

    `barrier` is the logarithm of their height over that of the valley, and `gap` their distance.
    """

    size: float
    quantity: str
    centres: list[float]
    density: list[float]
    barrier: float
    barrier_error: float
    gap: float


@dataclass(frozen=True, kw_only=True)
class Transition:
    """A place on the line where an order sets in, or the state jumps.

    Attributes:
        value: of `parameter` on the infinite lattice. For a crossover, where ξ = L/2.
        error: one standard error, from the chains' scatter and the drift with size together.
        point: all the parameters of the line there.
        order: the learned order parameter, or None where no symmetry changes.
        nu, eta: None where the kind of transition has no such exponent. Those of an `undecided`
            one hold at these sizes only.
        classes: the universality classes that symmetry and exponents allow, the nearest first.
        evidence: what the kind rests on, in sentences.
        collapse: the root-mean-square mismatch of ln ξ/L between the sizes, after rescaling.
    """

    parameter: str
    value: float
    error: float
    kind: TransitionKind
    nu: float | None = None
    nu_error: float | None = None
    eta: float | None = None
    eta_error: float | None = None
    statistical_error: float | None = None
    point: dict[str, float] = field(default_factory=dict)
    order: str | None = None
    order_latex: str | None = None
    classes: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()
    collapse: float | None = None
    crossings: tuple[Crossing, ...] = ()
    histograms: tuple[Histogram, ...] = field(default=(), repr=False)
    curves: tuple[SizeCurves, ...] = field(default=(), repr=False)

    @property
    def is_vague(self) -> bool:
        """Whether it is only a stretch of the line, in which no crossing or jump was placed."""
        return self.kind == "undecided" and self.nu is None


@dataclass(frozen=True, kw_only=True)
class Scan:
    """The whole line on every size.

    Attributes:
        sizes: the sides L in cells, along the `dimensions` axes that grow.
        samples: how many were measured in all.
        sites: of each size.
        sweeps: those over which the samples were taken, summed over all chains. Data has none.
        curves: each order on each size, at every position that was measured.
    """

    parameter: str
    sizes: tuple[float, ...]
    dimensions: int
    samples: int
    sites: tuple[int, ...] = ()
    sweeps: int | None = None
    curves: tuple[SizeCurves, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Suggestion:
    """The `command`, for the shell or for Python, that would scale a `boundary` of a map."""

    boundary: str
    command: str

"""An order parameter: its coordinates, its formulas and its value on spins."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.features.waves import Waves
from phaselab.tensors import monomials
from phaselab.tensors.sectors import Kind, sector
from phaselab.tensors.symmetric import antisymmetric_basis

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class Domain:
    """An order at one arm of its star."""

    wave_vector: tuple[float, ...]
    text: str


@dataclass(frozen=True)
class OrderParameter:
    """O = Σ terms[α] ⟨S^α1 ⊗ … ⊗ S^αn⟩, projected on the spatial tensors of its `kind`.

    Attributes:
        terms: the nonzero coordinates by colour multi-index, with a leading one scaled to 1.
        colours: the spins of a cluster, or for kind `component` their components.
        weight: its weight in C relative to the largest. Negative: it grows towards the negative
            label.
        exact: whether the coordinates are small rationals within their `uncertainty`.
        residual: the relative distance between `terms` and the direction that was learned.
        magnitudes: its root-mean-square norm on the (negative, positive) label.
        present: whether each of the two labels has this order.
        text, latex: the formula. `one_spin` and `simplified` are equivalent ones, if any.
        where: defines the local axes that the formula has, if any.
        trivial: whether it follows from the orders of lower rank.

    An order that was learned at a peak of a structure factor has these as well:
        wave_vectors: its star, in units of the reciprocal axes. `terms` hold at the first,
            and are those of the formula's first row.
        angles: the phases of `terms` in degrees, where they are not all real.
        components: the spin components that it lies in.
        domains: its formula at each pair ±q of the star.
        moment: its root-mean-square size on one site or bond.
        correlation_ratio: 1 − S(q + δq)/S(q).
        long_range: False if it decays with distance, however slowly.
        waves: what `measure` needs.

    >>> order = OrderParameter({"SS": 1.0}, ("S",), rank=2)
    >>> order.evaluate(np.array([[[[0.0, 0.0, 1.0]]]]))[0].diagonal().round(3)
    array([-0.333, -0.333,  0.667])
    """

    terms: dict[str, float]
    colours: tuple[str, ...]
    rank: int
    kind: Kind = "multipole"
    name: str = ""
    weight: float = 1.0
    weight_error: float = 0.0
    exact: bool = True
    uncertainty: float = 0.0
    residual: float = 0.0
    magnitudes: tuple[float, float] = (0.0, 0.0)
    present: tuple[bool, bool] = (False, True)
    text: str = ""
    latex: str = ""
    one_spin: str | None = None
    one_spin_latex: str | None = None
    simplified: str | None = None
    simplified_latex: str | None = None
    trivial: bool = False
    wave_vectors: tuple[tuple[float, ...], ...] = ()
    angles: dict[str, float] | None = None
    components: tuple[str, ...] = ()
    domains: tuple[Domain, ...] = ()
    moment: float | None = None
    correlation_ratio: float | None = None
    long_range: bool = True
    waves: Waves | None = field(default=None, repr=False)
    where: str | None = None

    @property
    def is_cluster_average(self) -> bool:
        """Whether it is a tensor of one cluster's spins, which their features φ give."""
        return self.waves is None or self.waves.is_site_average

    def measure(self, spins: Floats, shape: tuple[int, ...] | None = None) -> Floats:
        """The `moment` of each whole snapshot (samples, sites, colours, 3). Shape (samples,).

        `shape` counts the cells along each axis, if the lattice is not the one it was learned on.
        """
        if self.waves is None:
            raise PhaselabError("This order is a cluster average. Use `magnitude` on the clusters.")
        return np.linalg.norm(self.waves.amplitudes(check_spins(spins), shape), axis=1)

    def __str__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"

    def coordinates(self) -> Floats:
        """The colour tensor c, of shape (colours,) * rank, or (colours,) if those are its terms."""
        if self.terms.keys() <= set(self.colours):
            return np.array([self.terms.get(colour, 0.0) for colour in self.colours])
        tensor = np.zeros((len(self.colours),) * self.rank)
        for key, value in self.terms.items():
            names = key.split() if _separator(self.colours) else key
            tensor[tuple(self.colours.index(name) for name in names)] = value
        return tensor

    def expression(self) -> "sympy.Expr":
        """The summand of the cluster average as a SymPy expression, with free indices a, b, …"""
        from phaselab.interpretation.symbolic import expression, named_sum

        if not self.is_cluster_average:
            return named_sum(self.terms, self.angles, self.wave_vectors[0], self.exact)
        return expression(self)

    def evaluate(self, spins: Floats) -> Floats:
        """The order parameter of each sample in `spins`, shape (samples, clusters, colours, 3).

        A multipole has shape (samples, 3, …, 3), a vector chirality (samples, 3), and the other
        kinds (samples,). An order that is no cluster average takes whole snapshots, and gives its
        real amplitudes (samples, count).
        """
        if self.waves is not None and not self.is_cluster_average:
            return self.waves.amplitudes(check_spins(spins))
        colours = len(self.colours) // 3 if self.kind == "component" else len(self.colours)
        spins = check_spins(spins, colours)
        tensors = self.spatial_tensors(monomials.features(spins, self.rank))
        flat = tensors.reshape(len(tensors), -1)
        if self.kind == "vector_chirality":
            return tensors[:, [1, 2, 0], [2, 0, 1]]
        if self.kind == "scalar":
            return np.trace(tensors, axis1=1, axis2=2) / 2
        if self.kind == "scalar_chirality":
            return flat @ antisymmetric_basis(3, 3)[0] / np.sqrt(6)
        return tensors

    def magnitude(self, spins: Floats) -> Floats:
        """The Frobenius norm of `evaluate`, shape (samples,)."""
        values = self.evaluate(spins)
        return np.linalg.norm(values.reshape(len(values), -1), axis=1)

    def amplitudes(self, features: Floats) -> Floats:
        """Orthonormal components (samples, components), from φ of shape (samples, features).

        Their norm is that of `evaluate`.
        """
        scale = {"vector_chirality": 2**-0.5, "scalar": 3**0.5 / 2, "scalar_chirality": 6**-0.5}
        return self._project(features) * scale.get(self.kind, 1.0)

    def spatial_tensors(self, features: Floats) -> Floats:
        """O with all its spatial indices, shape (samples, 3, …, 3), from φ (samples, features)."""
        if self.kind == "component":
            return self._project(features)[:, 0]
        basis = sector(self.kind, len(self.colours), self.rank).spatial_basis
        return (self._project(features) @ basis).reshape(len(features), *(3,) * self.rank)

    def _project(self, features: Floats) -> Floats:
        part = sector(self.kind, len(self.colours), self.rank)
        mixture = part.colour_basis @ self.coordinates().ravel()
        return features @ (part.projector.T @ np.kron(mixture[:, None], np.eye(part.components)))


def terms_of(tensor: Floats, colours: tuple[str, ...]) -> dict[str, float]:
    """The nonzero entries of a tensor of shape (colours,) * rank, as `OrderParameter.terms`."""
    indices = sorted(map(tuple, np.argwhere(tensor)), key=lambda index: tensor[index] != 1)
    return {index_name(index, colours): float(tensor[index]) for index in indices}


def index_name(index: tuple[int, ...], colours: tuple[str, ...]) -> str:
    """Spell a colour multi-index: `lmm`, or `lA mB` where the colours' names are longer."""
    return _separator(colours).join(colours[colour] for colour in index)


def check_spins(spins: Floats, colours: int | None = None) -> Floats:
    """Return `spins` as an array of shape (samples, clusters, colours, 3), or say what is wrong."""
    spins = np.asarray(spins)
    if spins.ndim != 4 or spins.shape[3] != 3 or not spins.size:
        raise PhaselabError(
            f"Spins must have shape (samples, clusters, spins per cluster, 3), not {spins.shape}."
            + (" For one spin a cluster, pass spins[:, :, None]." if spins.ndim == 3 else "")
        )
    if colours not in (None, spins.shape[2]):
        raise PhaselabError(f"This needs {colours} spins per cluster, not {spins.shape[2]}.")
    if spins.dtype.kind not in "fiu" or not np.isfinite(spins).all():
        raise PhaselabError("Spins must be finite real numbers, without NaN.")
    return spins


def _separator(colours: tuple[str, ...]) -> str:
    return " " if max(map(len, colours)) > 1 else ""

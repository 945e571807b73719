"""What a run says about a material, as plain values."""

from dataclasses import dataclass, field

from phaselab.materials.description import Description


@dataclass(frozen=True, kw_only=True)
class MagneticStructure:
    """The mean moments of one phase, at the point where it is most ordered.

    Attributes:
        point: the number of that point.
        wave_vectors: the propagation vectors, in the reciprocal axes of the file's cell.
        moments: the root-mean-square ordered moment of each site, in μB. Where the file gives no
            moments, these are shares of the full one.
        space_group: the BNS number, unless the spins can turn freely or their wave vector drift.
        as_assumed: whether the order is that of the file's own moments. None if it has none.
        mcif: the text of its file, if it is commensurate.
    """

    phase: int
    point: int
    wave_vectors: tuple[tuple[float, ...], ...]
    moments: dict[str, float]
    space_group: str | None
    as_assumed: bool | None
    mcif: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class Thermodynamics:
    """Curves on one finite box. Each is a list of values with one of errors, at the temperatures T.

    Attributes:
        moments: the ordered moment of each kind of sublattice, in μB.
        susceptibility: N ⟨δM²⟩/(3 k_B T), with M the mean moment, in μB/T a site.
        curie_constant: C of χ = C/(T − Θ), in μB K/T.
        specific_heat: dE/dT in k_B a site, between each two temperatures.
    """

    sites: int
    T: list[float]
    moments: dict[str, tuple[list[float], list[float]]]
    susceptibility: tuple[list[float], list[float]]
    curie_constant: float
    specific_heat: tuple[list[float], list[float]]


@dataclass(frozen=True, kw_only=True)
class MaterialAnswer:
    """`quantum_factor` is (S + 1)/S, where all sites have one known S."""

    description: Description
    quantum_factor: float | None = None
    is_isotropic: bool = False
    structures: tuple[MagneticStructure, ...] = ()
    thermodynamics: Thermodynamics | None = None

"""Forms of Hamiltonian that have fast updates. A model offers one as plain data."""

from dataclasses import dataclass, field

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.further_tables import FurtherTables


@dataclass(frozen=True, eq=False)
class Gauged:
    """A bond's energy is −tr(R_iᵀ diag(J) U R_j), where U fluctuates over a finite group.

    Attributes:
        group: all its elements, shape (order, 3, 3). They commute with diag(J).
        J: shape (3,).
    """

    group: Floats
    J: Floats

    @property
    def factorises(self) -> bool:
        """Whether U amounts to an independent sign for each coupled colour."""
        coupled = np.flatnonzero(self.J)
        rows = self.group[:, coupled]
        signs = rows[:, np.arange(len(coupled)), coupled]
        if not np.allclose(np.abs(signs), 1):
            return False
        return len({tuple(row) for row in signs > 0}) == 2 ** len(coupled)


@dataclass(frozen=True, eq=False)
class Quadrupolar:
    """A bond's energy is −Σ_α J_α P₂(S_i^α·S_j^α), with J of shape (colours,)."""

    J: Floats


@dataclass(frozen=True, eq=False)
class Bilinear:
    """A bond's energy is −S_i·M·S_j, and a site's −h·S − S·A·S. For sites with one spin.

    Attributes:
        matrices: M for each of the lattice's bond kinds, shape (kinds, 3, 3).
        zeeman: h, shape (3,).
        anisotropy: A, shape (3, 3).
    """

    matrices: Floats
    zeeman: Floats = field(default_factory=lambda: np.zeros(3))
    anisotropy: Floats = field(default_factory=lambda: np.zeros((3, 3)))


@dataclass(frozen=True, eq=False)
class Quartic:
    """The energy of `bilinear`, with −B (S_i·S_j)² on each bond and −C Σ_a S_a⁴ on each site.

    Attributes:
        biquadratic: B for each of the lattice's bond kinds, shape (kinds,).
        cubic: C.
    """

    bilinear: Bilinear
    biquadratic: Floats
    cubic: float = 0.0


@dataclass(frozen=True, eq=False)
class Extended:
    """The energy of `base`, with a model's further terms, for spins that may be discrete.

    Attributes:
        axes: for Ising spins that lie along local axes, those of the sublattices (basis, 3).
    """

    base: Bilinear | Quartic
    further: FurtherTables | None
    axes: Floats | None = None


Interaction = Gauged | Quadrupolar | Bilinear | Quartic | Extended

"""The bilinear-biquadratic model: a ferromagnet for large J, a spin nematic for large K."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from phaselab import Model
from phaselab.arrays import Floats


@dataclass(frozen=True)
class Biquadratic(Model):
    """A bond's energy is −J S_i·S_j − K (S_i·S_j)²."""

    J: float = 0.0
    K: float = 1.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "K", "T")

    @property
    def isotropic(self) -> bool:
        return True

    def couplings(self, kind: str) -> Sequence[float]:
        return (self.J, self.K)

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        overlap = a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2]
        return -couplings[0] * overlap - couplings[1] * overlap**2

"""The kernel of Liu, Greitemann and Pollet, Phys. Rev. B 99, 104410 (2019)."""

from dataclasses import dataclass

from phaselab.learning.kernel import Kernel


@dataclass(frozen=True)
class Tensorial(Kernel):
    """K = (φ·φ′)². It assumes no symmetry, so C may come out anisotropic."""

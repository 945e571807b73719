"""The tensorial kernel, averaged over global rotations."""

from dataclasses import dataclass

from phaselab.arrays import Floats
from phaselab.learning.kernel import Kernel
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.multiplets import invariant_count, isotropic_part, rotation_invariants


@dataclass(frozen=True)
class Isotropic(Kernel):
    """K = ∫ dΩ (φ(x)·φ(Ωx′))², a linear kernel on the rotation invariants of φ⊗φ.

    C is isotropic by construction, so fewer samples give a clean pattern. That is right only if
    the Hamiltonian is O(3)-symmetric. Above rank 4 the invariants of a triad outnumber its
    monomials, and the tensorial kernel is the cheaper one.
    """

    degree = 1
    needs_isotropy = True

    def width(self, colours: int, rank: int) -> int:
        return invariant_count(colours, rank)

    def embed(self, features: Floats, colours: int, rank: int) -> Floats:
        return rotation_invariants(features, colours, rank)

    def coefficients(self, support: Floats, dual: Floats, colours: int, rank: int) -> QuadraticForm:
        return isotropic_part(QuadraticForm(support, dual), colours, rank)

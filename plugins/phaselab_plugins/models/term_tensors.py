"""The tensors of the terms that have no free axis, and of a polynomial in one spin."""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.expressions import evaluate, names_in
from phaselab.physics.sites import TURNS
from phaselab.thresholds import EXACT_SYMMETRY, HIGHEST_RANK

_ONE = np.eye(3)
_DOTS = np.einsum("ab,cd->abcd", _ONE, _ONE)

FIXED_TENSORS = {
    "cubic": np.einsum("ab,ac,ad->abcd", _ONE, _ONE, _ONE),
    "chirality": -TURNS,
    "four_spin": _DOTS,
    "ring": _DOTS + _DOTS.transpose(0, 2, 3, 1) - _DOTS.transpose(0, 2, 1, 3),
}
_COMPONENTS = {f"{prefix}{axis}": k for k, axis in enumerate("xyz") for prefix in ("", "S", "S_")}


@lru_cache(maxsize=64)
def polynomial_tensors(formula: str) -> list[Floats]:
    """A tensor for each degree that a polynomial in x, y and z has, but for its constant.

    The coefficients are those that reproduce its values, so the formula may have any shape.

    >>> [tensor.shape for tensor in polynomial_tensors("(x - y)**2 + z**3")]
    [(3, 3), (3, 3, 3)]
    """
    if unknown := sorted(set(names_in(formula)) - set(_COMPONENTS)):
        raise PhaselabError(
            f"The formula {formula!r} has {unknown[0]!r}, but may only hold the spin's components "
            "x, y and z. Put a parameter in the term's strength."
        )
    degrees = range(HIGHEST_RANK + 1)
    monomials = [axes for n in degrees for axes in combinations_with_replacement(range(3), n)]
    points = np.random.default_rng(0).uniform(-1, 1, (3 * len(monomials), 3))
    design = np.transpose([points[:, list(axes)].prod(axis=1) for axes in monomials])
    values = [evaluate(formula, {n: p[k] for n, k in _COMPONENTS.items()}) for p in points.tolist()]
    coefficients, least = np.linalg.lstsq(design, values)[0], EXACT_SYMMETRY * np.ptp(values)
    tensors = [np.zeros((3,) * degree) for degree in degrees]
    for axes, coefficient in zip(monomials, coefficients, strict=True):
        tensors[len(axes)][axes] = float(f"{coefficient:.11g}") * (abs(coefficient) > least)
    if not least or np.abs(design @ coefficients - values).max() > least:
        raise PhaselabError(
            f"The formula {formula!r} must be a polynomial in x, y and z, of degree 1 to "
            f"{HIGHEST_RANK}."
        )
    return [tensor for tensor in tensors[1:] if tensor.any()]

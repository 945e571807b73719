"""Elementary functions and vector algebra on lanes, accurate to float32 rounding."""

import math

import numba

from phaselab.arrays import Floats
from phaselab.lanes import (
    Lanes,
    Stream,
    Vectors,
    binary_exponent,
    power_of_two,
    split,
    sqrt,
    uniform,
    vector,
    where,
)

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")
# Python never calls these, and leaving out the wrappers halves the time to compile them.
inlined = numba.njit(  # type: ignore[call-overload]
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy"
)

_LN2 = math.log(2)


@inlined
def exp(x: Lanes) -> Lanes:
    """eˣ, with x clipped to ±40 so that products of results stay normal numbers."""
    x = where(x < -40.0, -40.0, x)
    x = where(x < 40.0, x, 40.0)
    whole, power = power_of_two(x * (1 / _LN2))
    r = x - whole * _LN2
    square = r * r
    tail = (1 / 24 + r * (1 / 120)) + square * (1 / 720)
    return power * ((1.0 + r) + square * ((0.5 + r * (1 / 6)) + square * tail))


@inlined
def log(x: Lanes) -> Lanes:
    whole, fraction = binary_exponent(x)
    r = (fraction - 1.0) / (fraction + 1.0)
    square = r * r
    return whole * _LN2 + r * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@inlined
def dot(a: Vectors, b: Vectors) -> Lanes:
    x, y, z = split(a * b)
    return x + y + z


@inlined
def times(matrices: Floats, index: int, spin: Vectors) -> Vectors:
    """One of some matrices (count, 3, 3), applied to a spin."""
    x, y, z = split(spin)
    return (
        vector(matrices[index, 0, 0], matrices[index, 1, 0], matrices[index, 2, 0]) * x
        + vector(matrices[index, 0, 1], matrices[index, 1, 1], matrices[index, 2, 1]) * y
        + vector(matrices[index, 0, 2], matrices[index, 1, 2], matrices[index, 2, 2]) * z
    )


@inlined
def normalised(a: Vectors) -> Vectors:
    return a * (1.0 / sqrt(dot(a, a)))


@inlined
def renormalised(a: Vectors) -> Vectors:
    """Remove the rounding error from a vector of nearly unit length."""
    return a * (1.5 - 0.5 * dot(a, a))


@inlined
def on_circle(stream: Stream) -> tuple[Lanes, Lanes]:
    """The cosine and sine of a uniform angle, by doubling a quarter of it twice."""
    t = (uniform(stream) - 0.5) * (math.pi / 2)
    tt = t * t
    sin = t * (1.0 + tt * (-1 / 6 + tt * (1 / 120 + tt * (-1 / 5040 + tt * (1 / 362880)))))
    cos = 1.0 + tt * (-1 / 2 + tt * (1 / 24 + tt * (-1 / 720 + tt * (1 / 40320))))
    cos, sin = cos * cos - sin * sin, 2.0 * cos * sin
    return cos * cos - sin * sin, 2.0 * cos * sin


@inlined
def around(axis: Vectors, drop: Lanes, stream: Stream) -> Vectors:
    """A unit vector at a uniform azimuth, whose cosine with the unit `axis` is 1 − drop."""
    x, y, z = split(axis)
    sign = where(z < 0.0, -1.0, 1.0)
    # The reflection in this normal takes ∓z to the axis, and the xy plane to its normal plane.
    normal = vector(x, y, z + sign)
    cos, sin = on_circle(stream)
    sideways = vector(cos, sin, 0.0) - normal * ((x * cos + y * sin) / (1.0 + sign * z))
    square = drop * (2.0 - drop)
    return axis * (1.0 - drop) + sideways * sqrt(where(square < 0.0, 0.0, square))

"""Order parameters as SymPy expressions with spatial indices."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from math import factorial
from typing import Protocol

import numpy as np
import sympy

from phaselab.arrays import Floats

INDICES = sympy.symbols("a b c d e f", integer=True)


class Coordinates(Protocol):
    """The part of an `OrderParameter` that its expression is made from."""

    @property
    def kind(self) -> str: ...
    @property
    def colours(self) -> tuple[str, ...]: ...
    @property
    def rank(self) -> int: ...
    @property
    def exact(self) -> bool: ...
    def coordinates(self) -> Floats: ...


def number(value: float, exact: bool) -> sympy.Expr:
    """A coordinate as a rational if it is `exact`, and otherwise as it was learned."""
    return sympy.Rational(value).limit_denominator(10_000) if exact else sympy.Float(value)


def trace_coefficient(rank: int, deltas: int) -> sympy.Expr:
    """The weight of each term with this many Kronecker deltas in a symmetric traceless tensor."""
    double = sympy.factorial2
    return (-1) ** deltas * double(2 * rank - 2 * deltas - 1) / double(2 * rank - 1)


def pairings(
    slots: tuple[int, ...], pairs: int
) -> Iterator[tuple[list[tuple[int, int]], list[int]]]:
    """Every way to choose `pairs` disjoint pairs of `slots`, each with the slots left over."""
    if not pairs:
        yield [], list(slots)
    elif len(slots) >= 2 * pairs:
        first, rest = slots[0], slots[1:]
        for chosen, free in pairings(rest, pairs):
            yield chosen, [first, *free]
        for partner in rest:
            for chosen, free in pairings(tuple(s for s in rest if s != partner), pairs - 1):
                yield [(first, partner), *chosen], free


def expression(order: Coordinates) -> sympy.Expr:
    """Write `order` in the components S[0], S[1], S[2] of its unit spins."""
    tensor = order.coordinates()
    if order.kind == "component":
        names = [name.rsplit("_", 1) for name in order.colours]
        factors = [sympy.IndexedBase(spin)["xyz".index(axis)] for spin, axis in names]
        return sympy.Add(*(
            number(tensor[tuple(index)], order.exact) * sympy.Mul(*(factors[i] for i in index))
            for index in np.argwhere(tensor)
        ))  # fmt: skip
    spins = [sympy.IndexedBase(name) for name in order.colours]
    terms = []
    for index in np.argwhere(tensor):
        chosen = [spins[colour] for colour in index]
        coefficient = number(tensor[tuple(index)], order.exact)
        if order.kind == "multipole":
            terms.append(coefficient * _traceless(chosen, order.colours == ("l", "m", "n")))
        elif order.kind == "scalar":
            terms.append(coefficient * _dot(*chosen) / 2)
        else:
            terms.append(coefficient * _levi_civita(chosen) / factorial(order.rank))
    return sympy.Add(*terms)


def named_sum(
    terms: dict[str, float], angles: dict[str, float] | None, wave: Sequence[float], exact: bool
) -> sympy.Expr:
    """Terms, each a symbol, times exp(2πi q·r) in the cell's coordinates x, y, z."""
    turns = sum(
        sympy.nsimplify(q, tolerance=1e-6, rational=True) * sympy.Symbol(axis, integer=True)
        for q, axis in zip(wave, "xyz", strict=False)
    )
    parts = (
        number(value, exact)
        * sympy.exp(sympy.I * sympy.rad((angles or {}).get(name, 0)))
        * sympy.Symbol(name)
        for name, value in terms.items()
    )
    return sympy.exp(2 * sympy.pi * sympy.I * turns) * sympy.Add(*parts)


def _dot(first: sympy.IndexedBase, second: sympy.IndexedBase) -> sympy.Expr:
    return sympy.Add(*(first[axis] * second[axis] for axis in range(3)))


def _levi_civita(spins: Sequence[sympy.IndexedBase]) -> sympy.Expr:
    free = INDICES[: 3 - len(spins)]
    return sympy.Add(*(
        sympy.LeviCivita(*free, *axes) * sympy.Mul(*map(sympy.IndexedBase.__getitem__, spins, axes))
        for axes in permutations(range(3), len(spins))
    ))  # fmt: skip


def _traceless(spins: Sequence[sympy.IndexedBase], orthonormal: bool) -> sympy.Expr:
    """One product of spins less its traces. Summed over a symmetric c, it is symmetric too."""
    rank, terms = len(spins), []
    for deltas in range(rank // 2 + 1):
        weight = trace_coefficient(rank, deltas)
        for pairs, free in pairings(tuple(range(rank)), deltas):
            crossed = [(spins[i], spins[j]) for i, j in pairs if spins[i] != spins[j]]
            if not (crossed and orthonormal):
                factors = [sympy.KroneckerDelta(INDICES[i], INDICES[j]) for i, j in pairs]
                factors += [_dot(*pair) for pair in crossed] + [spins[i][INDICES[i]] for i in free]
                terms.append(weight * sympy.Mul(*factors))
    return sympy.Add(*terms)

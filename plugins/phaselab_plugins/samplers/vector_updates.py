"""Updates of single spins with bilinear or quartic couplings, in lanes.

`spins` has shape (sites, 1, 3, WIDTH). Couplings come divided by T.
"""

from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.lanes import (
    WIDTH,
    Lanes,
    Stream,
    Vectors,
    load_vectors,
    split,
    spread,
    sqrt,
    store,
    total,
    uniform,
    vector,
    where,
)
from phaselab_plugins.samplers.further_updates import (
    bending,
    bending_gain,
    linear_field,
    partner_field,
)
from phaselab_plugins.samplers.lane_math import (
    around,
    dot,
    exp,
    inlined,
    kernel,
    log,
    normalised,
    on_circle,
    renormalised,
    times,
)


@inlined
def _heat_bath(field: Vectors, size: Lanes, stream: Stream) -> Vectors:
    """A unit vector drawn with weight exp(field·S), by inverting the distribution of its cosine."""
    u = uniform(stream)
    exact = -log(u + (1.0 - u) * exp(-2.0 * size)) / size
    # In a weak field that quotient is mostly rounding error, and its series is better.
    series = 2.0 * (1.0 - u) * (1.0 - size * u * (1.0 - size * (2 / 3) * (2.0 * u - 1.0)))
    return renormalised(around(field / size, where(size < 0.02, series, exact), stream))


@inlined
def _nudged(spin: Vectors, stiffness: Lanes, components: int, stream: Stream) -> Vectors:
    """A symmetric step, about as wide as the thermal spread."""
    if components == 2:
        cos, sin = on_circle(stream)
        direction = vector(cos, sin, 0.0)
    else:
        direction = around(vector(0.0, 0.0, 1.0), 2.0 * uniform(stream), stream)
    return normalised(spin + direction * (2.3 / sqrt(stiffness + 1.0)))


@kernel
def visit_vectors(
    spins: Floats,
    pulls: Floats,
    starts: Ints,
    others: Ints,
    kinds: Ints,
    couplings: Floats,
    zeeman: Floats,
    anisotropy: Floats,
    partners: Any,
    monomials: Any,
    components: int,
    thermal: bool,
    stream: Stream,
) -> float:
    """Over-relax every planar or three-component spin, or if `thermal`, draw it afresh.

    Both moves are exact for the part of the energy that is linear in the spin. A Metropolis test
    corrects them for the anisotropy. Returns the acceptance rate.

    Args:
        pulls: a further field for each site and lane, shaped like `spins`, or with no sites.
        kinds: for each entry of the neighbour table, its row of `couplings`.
        couplings: numbers of shape (rows,), or matrices of shape (rows, 3, 3).
        anisotropy: shape (1, 3, 3).
        partners, monomials: see `further_updates`.
    """
    common = np.float32(0)
    for element in anisotropy.flat:
        common += abs(element)
    accepted = 0.0
    for site in range(len(spins)):
        # The tiny term gives a spin without a field an axis.
        field = vector(zeeman[0] + np.float32(1e-12), zeeman[1], zeeman[2])
        field += linear_field(spins, site, partners, monomials)
        if len(pulls):
            field += load_vectors(pulls, site)
        field += partner_field(spins, site, starts, others, kinds, couplings)
        spin, square = load_vectors(spins, site), dot(field, field) + 1e-36
        moved, strength = spread(1.0), common + bending(site, monomials)
        if not thermal or components == 3:
            if thermal:
                trial = _heat_bath(field, sqrt(square), stream)
            else:
                trial = field * (2.0 * dot(field, spin) / square) - spin
            if strength:
                gain = dot(trial - spin, times(anisotropy, 0, trial + spin))
                gain += bending_gain(trial, site, monomials) - bending_gain(spin, site, monomials)
                trial = where(uniform(stream) < exp(gain), trial, spin)
            spin = trial
        if thermal and (components == 2 or strength):
            # Needed in the plane, and where a strong anisotropy vetoes the moves above.
            trial = _nudged(spin, sqrt(square) + 2.0 * strength, components, stream)
            gain = dot(trial - spin, field + times(anisotropy, 0, trial + spin))
            gain += bending_gain(trial, site, monomials) - bending_gain(spin, site, monomials)
            taken = uniform(stream) < exp(gain)
            spin, moved = renormalised(where(taken, trial, spin)), where(taken, 1.0, 0.0)
        store(spins, site, spin)
        if thermal:
            accepted += total(moved)
    return accepted / (WIDTH * len(spins))


@inlined
def _applied(rows: tuple[Vectors, Vectors, Vectors], spin: Vectors) -> Vectors:
    x, y, z = split(spin)
    return rows[0] * x + rows[1] * y + rows[2] * z


@inlined
def _gain(
    spin: Vectors, field: Vectors, rows: tuple[Vectors, Vectors, Vectors], cubic: float
) -> Lanes:
    """Minus the energy of one spin, over T."""
    square = spin * spin
    return dot(spin, field + _applied(rows, spin)) + dot(square, square) * cubic


@kernel
def visit_quartic(
    spins: Floats,
    pulls: Floats,
    starts: Ints,
    others: Ints,
    kinds: Ints,
    couplings: Floats,
    zeeman: Floats,
    anisotropy: Floats,
    partners: Any,
    monomials: Any,
    biquadratic: Floats,
    cubic: float,
    components: int,
    thermal: bool,
    stream: Stream,
) -> float:
    """As `visit_vectors`, with `biquadratic` of shape (rows,). Every move takes a Metropolis test.

    A spin's energy is a field and a quadratic form, which its neighbours set. It is turned half
    round the axis that they favour. A thermal pass instead tries its reverse, a step of thermal
    size, and a uniform direction, which reach the other minima of a quartic energy.
    """
    accepted = 0.0
    for site in range(len(spins)):
        field = vector(zeeman[0], zeeman[1], zeeman[2])
        field += linear_field(spins, site, partners, monomials)
        if len(pulls):
            field += load_vectors(pulls, site)
        first = times(anisotropy, 0, vector(1.0, 0.0, 0.0))
        second = times(anisotropy, 0, vector(0.0, 1.0, 0.0))
        third = times(anisotropy, 0, vector(0.0, 0.0, 1.0))
        other = vector(1.0, 0.0, 0.0)
        for entry in range(starts[site], starts[site + 1]):
            other = load_vectors(spins, others[entry])
            if couplings.ndim == 1:
                field += other * couplings[kinds[entry]]
            else:
                field += times(couplings, kinds[entry], other)
            x, y, z = split(other * biquadratic[kinds[entry]])
            first, second, third = first + other * x, second + other * y, third + other * z
        rows = first, second, third
        spin = load_vectors(spins, site)
        gain = _gain(spin, field, rows, cubic) + bending_gain(spin, site, monomials)
        for move in range(3 if thermal else 1):
            if not thermal:
                # Any axis is valid that does not depend on the spin itself.
                axis = field + other * 1e-3
                for _ in range(2):
                    unit = axis * (1.0 / sqrt(dot(axis, axis) + 1e-30))
                    axis = field + _applied(rows, unit) * 2.0 + unit * 1e-3
                trial = axis * (2.0 * dot(axis, spin) / (dot(axis, axis) + 1e-30)) - spin
            elif move == 0:
                trial = where(uniform(stream) < 0.5, spin * -1.0, spin)
            elif move == 1:
                curvature = sqrt(dot(first, first) + dot(second, second) + dot(third, third))
                stiffness = sqrt(dot(field, field)) + 2.0 * curvature + 4.0 * abs(cubic)
                stiffness += 2.0 * bending(site, monomials)
                trial = _nudged(spin, stiffness, components, stream)
            else:
                trial = _nudged(spin * 0.0, spread(0.0), components, stream)
            reached = _gain(trial, field, rows, cubic) + bending_gain(trial, site, monomials)
            taken = uniform(stream) < exp(reached - gain)
            spin, gain = where(taken, trial, spin), where(taken, reached, gain)
            if move == 1:
                accepted += total(where(taken, 1.0, 0.0))
        store(spins, site, renormalised(spin))
    return accepted / (WIDTH * len(spins))

"""Updates of triads, in lanes: the gauge model and the quadrupolar models.

`frames` has shape (sites, 3, 3, WIDTH). Couplings come divided by T. Turning a triad by t about one
of its own axes changes its log-weight as A cos t + B sin t in the gauge model, and as
A cos 2t + B sin 2t in the quadrupolar ones, so both can be over-relaxed exactly.
"""

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.lanes import (
    WIDTH,
    Lanes,
    Stream,
    Vectors,
    load,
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
from phaselab_plugins.samplers.lane_math import dot, exp, inlined, kernel, log, renormalised

Triad = tuple[Vectors, Vectors, Vectors]

# Added to A, so that a triad without a field has an angle to be reflected in.
_TINY = 1e-12


@inlined
def load_triad(frames: Floats, site: int) -> Triad:
    first = 3 * site
    return (
        load_vectors(frames, first),
        load_vectors(frames, first + 1),
        load_vectors(frames, first + 2),
    )


@inlined
def store_triad(frames: Floats, site: int, x: Vectors, y: Vectors, z: Vectors, tidy: bool) -> None:
    if tidy:
        # Rounding would otherwise pull the triad out of shape, in a random walk.
        z = renormalised(z)
        x = renormalised(x - z * dot(x, z))
        y = renormalised(y - z * dot(y, z) - x * dot(y, x))
    store(frames, 3 * site, x)
    store(frames, 3 * site + 1, y)
    store(frames, 3 * site + 2, z)


@inlined
def _trial_angle(stiffness: Lanes, stream: Stream) -> tuple[Lanes, Lanes]:
    """1 − cos t and sin t of a symmetric step, about as wide as the thermal spread.

    The turn does not change the stiffness, so fitting the step to it keeps detailed balance.
    """
    tangent = (uniform(stream) - 0.5) * (2.6 / sqrt(stiffness + 0.5))
    sin = 2.0 * tangent / (1.0 + tangent * tangent)
    return tangent * sin, sin


@inlined
def _turn_in_field(
    a: Vectors, b: Vectors, field_a: Vectors, field_b: Vectors, thermal: bool, stream: Stream
) -> tuple[Vectors, Vectors, Lanes]:
    """Over-relax a and b in their plane, and if `thermal`, add a Metropolis step."""
    drop = step = allowance = spread(0.0)
    if thermal:
        # None of this waits for the previous turn, so the processor overlaps the two.
        stiffness = sqrt(1.5 * (dot(field_a, field_a) + dot(field_b, field_b)))
        drop, step = _trial_angle(stiffness, stream)
        allowance = -log(uniform(stream))
    along = dot(field_a, a) + dot(field_b, b) + _TINY
    across = dot(field_a, b) - dot(field_b, a)
    scale = 2.0 * across / (along * along + across * across)
    cos, sin = 1.0 - scale * across, scale * along
    accepted = spread(0.0)
    if thermal:
        accepted = where(along * drop + across * step < allowance, 1.0, 0.0)
        keep, step = 1.0 - accepted * drop, accepted * step
        cos, sin = cos * keep - sin * step, sin * keep + cos * step
    return a * cos + b * sin, b * cos - a * sin, accepted


@kernel
def draw_signs(frames: Floats, links: Floats, bonds: Ints, J: Floats, stream: Stream) -> None:
    """Heat bath for U = diag(±1, ±1, ±1). `links` (bonds, 3, WIDTH) gets the diagonal of J·U."""
    for bond in range(len(bonds)):
        i, j = 3 * bonds[bond, 0], 3 * bonds[bond, 1]
        for colour in range(3):
            if J[colour] != 0:
                coupling = spread(J[colour])
                overlap = dot(load_vectors(frames, i + colour), load_vectors(frames, j + colour))
                plus = uniform(stream) * (1.0 + exp(-2.0 * coupling * overlap)) < 1.0
                store(links, 3 * bond + colour, where(plus, coupling, -coupling))


@kernel
def draw_elements(
    frames: Floats, links: Floats, bonds: Ints, elements: Floats, stream: Stream
) -> None:
    """Heat bath over a group's `elements` J·U (order, 3, 3), into `links` (bonds, 3, 3, WIDTH)."""
    order = len(elements)
    weights = np.empty((order, WIDTH), np.float32)
    chosen = np.empty(WIDTH, np.float32)
    for bond in range(len(bonds)):
        x, y, z = load_triad(frames, bonds[bond, 0])
        u, v, w = load_triad(frames, bonds[bond, 1])
        with_x = vector(dot(x, u), dot(x, v), dot(x, w))
        with_y = vector(dot(y, u), dot(y, v), dot(y, w))
        with_z = vector(dot(z, u), dot(z, v), dot(z, w))
        largest = spread(-np.inf)
        for g in range(order):
            first, second, third = split(
                with_x * vector(elements[g, 0, 0], elements[g, 0, 1], elements[g, 0, 2])
                + with_y * vector(elements[g, 1, 0], elements[g, 1, 1], elements[g, 1, 2])
                + with_z * vector(elements[g, 2, 0], elements[g, 2, 1], elements[g, 2, 2])
            )
            exponent = first + second + third
            store(weights, g, exponent)
            largest = where(largest < exponent, exponent, largest)
        running = spread(0.0)
        for g in range(order):
            running += exp(load(weights, g) - largest)
            store(weights, g, running)
        target, passed = uniform(stream) * running, spread(0.0)
        for g in range(order - 1):
            passed += where(load(weights, g) < target, 1.0, 0.0)
        store(chosen, 0, passed)
        for lane in range(WIDTH):
            g = int(chosen[lane])
            for row in range(3):
                for column in range(3):
                    links[bond, row, column, lane] = elements[g, row, column]


@inlined
def _mix(links: Floats, first: int, stride: int, u: Vectors, v: Vectors, w: Vectors) -> Vectors:
    return (
        u * load(links, first)
        + v * load(links, first + stride)
        + w * load(links, first + 2 * stride)
    )


@inlined
def gauged_fields(
    frames: Floats,
    links: Floats,
    starts: Ints,
    others: Ints,
    bonds: Ints,
    outgoing: Bools,
    site: int,
) -> Triad:
    """What the neighbours, seen through the links, exert on each axis of a site."""
    on_x = on_y = on_z = vector(0.0, 0.0, 0.0)
    for entry in range(np.uintp(starts[site]), np.uintp(starts[site + 1])):
        u, v, w = load_triad(frames, others[entry])
        if links.ndim == 3:
            first, second, third = split(load_vectors(links, bonds[entry]))
            on_x, on_y, on_z = on_x + u * first, on_y + v * second, on_z + w * third
        else:
            # Against the bond's direction, the link acts as its transpose.
            row, column = (3, 1) if outgoing[entry] else (1, 3)
            corner = 9 * bonds[entry]
            on_x += _mix(links, corner, column, u, v, w)
            on_y += _mix(links, corner + row, column, u, v, w)
            on_z += _mix(links, corner + 2 * row, column, u, v, w)
    return on_x, on_y, on_z


@kernel
def turn_gauged(
    frames: Floats,
    links: Floats,
    starts: Ints,
    others: Ints,
    bonds: Ints,
    outgoing: Bools,
    thermal: bool,
    stream: Stream,
) -> float:
    """Turn every triad about its three axes at fixed links. Returns the acceptance rate."""
    accepted = 0.0
    for site in range(len(frames)):
        on_x, on_y, on_z = gauged_fields(frames, links, starts, others, bonds, outgoing, site)
        x, y, z = load_triad(frames, site)
        y, z, about_x = _turn_in_field(y, z, on_y, on_z, thermal, stream)
        z, x, about_y = _turn_in_field(z, x, on_z, on_x, thermal, stream)
        x, y, about_z = _turn_in_field(x, y, on_x, on_y, thermal, stream)
        store_triad(frames, site, x, y, z, thermal)
        if thermal:
            accepted += total(about_x + about_y + about_z)
    return accepted / (3 * WIDTH * len(frames))


@inlined
def _quadrupole(
    frames: Floats, others: Ints, first: int, last: int, colour: int, coupling: float
) -> tuple[Vectors, Vectors]:
    """coupling · Σ S⊗S over the neighbours, as (xx, yy, zz) and (xy, yz, zx)."""
    diagonal = mixed = vector(0.0, 0.0, 0.0)
    if coupling != 0:
        for entry in range(first, last):
            spin = load_vectors(frames, 3 * others[entry] + colour)
            x, y, z = split(spin)
            diagonal += spin * spin
            mixed += spin * vector(y, z, x)
    return diagonal * coupling, mixed * coupling


@inlined
def _apply(diagonal: Vectors, mixed: Vectors, spin: Vectors) -> Vectors:
    x, y, z = split(spin)
    xy, yz, zx = split(mixed)
    return diagonal * spin + mixed * vector(y, z, x) + vector(zx * z, xy * x, yz * y)


@inlined
def _turn_in_quadrupole(
    a: Vectors, b: Vectors, diagonal: Vectors, mixed: Vectors, thermal: bool, stream: Stream
) -> tuple[Vectors, Vectors, Lanes]:
    """As `_turn_in_field`, given the quadrupole that acts on a less the one that acts on b."""
    on_a = _apply(diagonal, mixed, a)
    along = 0.5 * (dot(on_a, a) - dot(_apply(diagonal, mixed, b), b)) + _TINY
    across = dot(on_a, b)
    size = sqrt(along * along + across * across)
    cos, sin = along / size, across / size
    accepted = spread(0.0)
    if thermal:
        drop, step = _trial_angle(4.0 * size + 2.0, stream)
        gain = -2.0 * step * (along * step + across * (1.0 - drop))
        accepted = where(uniform(stream) < exp(gain), 1.0, 0.0)
        keep, step = 1.0 - accepted * drop, accepted * step
        cos, sin = cos * keep - sin * step, sin * keep + cos * step
    return a * cos + b * sin, b * cos - a * sin, accepted


@kernel
def turn_quadrupolar(
    frames: Floats, couplings: Floats, starts: Ints, others: Ints, thermal: bool, stream: Stream
) -> float:
    """As `turn_gauged`, for a bond's log-weight Σ_α couplings_α (S_i^α·S_j^α)²."""
    accepted = 0.0
    for site in range(len(frames)):
        first, last = starts[site], starts[site + 1]
        on_x, mixed_x = _quadrupole(frames, others, first, last, 0, couplings[0])
        on_y, mixed_y = _quadrupole(frames, others, first, last, 1, couplings[1])
        on_z, mixed_z = _quadrupole(frames, others, first, last, 2, couplings[2])
        x, y, z = load_triad(frames, site)
        y, z, about_x = _turn_in_quadrupole(y, z, on_y - on_z, mixed_y - mixed_z, thermal, stream)
        z, x, about_y = _turn_in_quadrupole(z, x, on_z - on_x, mixed_z - mixed_x, thermal, stream)
        x, y, about_z = _turn_in_quadrupole(x, y, on_x - on_y, mixed_x - mixed_y, thermal, stream)
        store_triad(frames, site, x, y, z, thermal)
        if thermal:
            accepted += total(about_x + about_y + about_z)
    return accepted / (3 * WIDTH * len(frames))

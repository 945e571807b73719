"""Updates of the gauge models whose links are three signs, U = diag(±1, ±1, ±1), in lanes.

`frames` has shape (sites, 3, 3, WIDTH), and `links` (bonds, 3, WIDTH) holds the diagonal of J·U/T.
Such links are cheap, so the turns are worth making cheap too. A turn is a long chain of dependent
steps, and the processor overlaps short loops better. So each step is taken for a block of sites
that share no bond, before the next.
"""

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.lanes import (
    WIDTH,
    Lanes,
    Stream,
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
from phaselab_plugins.samplers.lane_math import dot, exp, inlined, kernel, log, on_circle
from phaselab_plugins.samplers.triad_updates import gauged_fields, load_triad, store_triad

_BLOCK = 16
# Added to the field, so that a triad without one has an angle to be turned from.
_TINY = 1e-9


@kernel
def independent_blocks(starts: Ints, others: Ints) -> tuple[Ints, Ints]:
    """All sites (sites,), and the edges (blocks + 1,) of short runs in which none share a bond."""
    sites = len(starts) - 1
    order, edges = np.empty(sites, np.int64), np.zeros(sites + 1, np.int64)
    block_of = np.full(sites, -1)
    count = block = first = 0
    while count < sites:
        while block_of[first] >= 0:
            first += 1
        # A block looks only a little ahead, so that its neighbours are still in the cache.
        for site in range(first, min(first + 8 * _BLOCK, sites)):
            is_free = block_of[site] < 0 and count - edges[block] < _BLOCK
            for entry in range(starts[site], starts[site + 1] if is_free else 0):
                is_free &= block_of[others[entry]] != block
            if is_free:
                order[count], block_of[site] = site, block
                count += 1
        block += 1
        edges[block] = count
    return order, edges[: block + 1]


@kernel
def flip_signs(frames: Floats, links: Floats, bonds: Ints, J: Floats, stream: Stream) -> None:
    """A Metropolis step for every sign. It flips more often than a heat bath would."""
    for bond in range(len(bonds)):
        i, j = 3 * bonds[bond, 0], 3 * bonds[bond, 1]
        for colour in range(3):
            if J[colour] != 0:
                link = load(links, 3 * bond + colour)
                overlap = dot(load_vectors(frames, i + colour), load_vectors(frames, j + colour))
                flips = uniform(stream) < exp(-2.0 * link * overlap)
                store(links, 3 * bond + colour, where(flips, -link, link))


@kernel
def turn_blocks(
    frames: Floats,
    links: Floats,
    starts: Ints,
    others: Ints,
    bonds: Ints,
    outgoing: Bools,
    order: Ints,
    edges: Ints,
    heated: int,
    stream: Stream,
) -> float:
    """Draw each triad's angle about the axis `heated`, and over-relax it about the other two.

    Returns the acceptance rate. `order` and `edges` are from `independent_blocks`.
    """
    fields = np.empty((_BLOCK, 3, 3, WIDTH), np.float32)
    # Three numbers for each site of the block, handed from one loop to the next.
    notes = np.empty((_BLOCK, 3, WIDTH), np.float32)
    noise = np.empty((_BLOCK, WIDTH), np.float32)
    accepted = 0.0
    for block in range(len(edges) - 1):
        sites = order[edges[block] : edges[block + 1]]
        for k, site in enumerate(sites):
            on_x, on_y, on_z = gauged_fields(frames, links, starts, others, bonds, outgoing, site)
            store_triad(fields, k, on_x, on_y, on_z, False)
        for axis in range(3):
            p, q = (axis + 1) % 3, (axis + 2) % 3
            if axis != heated:
                for k, site in enumerate(sites):
                    along, across = _torque(frames, fields, 3 * site, 3 * k, p, q)
                    scale = 2.0 * across / (along * along + across * across)
                    _rotate(frames, 3 * site, p, q, 1.0 - scale * across, scale * along)
                continue
            for k, site in enumerate(sites):
                along, across = _torque(frames, fields, 3 * site, 3 * k, p, q)
                size = sqrt(along * along + across * across)
                store(notes, k, vector(size, size + along + 1e-3 * _TINY, across))
            accepted += _draw_angles(notes, noise, len(sites), stream)
            for k, site in enumerate(sites):
                _, cos, sin = split(load_vectors(notes, k))
                _rotate(frames, 3 * site, p, q, cos, sin)
        if heated == 0:
            for site in sites:
                x, y, z = load_triad(frames, site)
                store_triad(frames, site, x, y, z, True)
    return accepted / (WIDTH * len(frames))


@inlined
def _torque(
    frames: Floats, fields: Floats, row: int, field_row: int, p: int, q: int
) -> tuple[Lanes, Lanes]:
    """A and B of the log-weight A cos t + B sin t, for a turn by t from colour p towards q."""
    a, b = load_vectors(frames, row + p), load_vectors(frames, row + q)
    on_a, on_b = load_vectors(fields, field_row + p), load_vectors(fields, field_row + q)
    return dot(on_a, a) + dot(on_b, b) + _TINY, dot(on_a, b) - dot(on_b, a)


@inlined
def _rotate(frames: Floats, row: int, p: int, q: int, cos: Lanes, sin: Lanes) -> None:
    a, b = load_vectors(frames, row + p), load_vectors(frames, row + q)
    store(frames, row + p, a * cos + b * sin)
    store(frames, row + q, b * cos - a * sin)


@inlined
def _draw_angles(notes: Floats, noise: Floats, count: int, stream: Stream) -> float:
    """Turn each note (κ, κ + A, B), with κ² = A² + B², into (…, cos t, sin t). Counts successes.

    With θ the angle from the optimum, s = sin(θ/2) has the density exp(−2κs²) / √(1 − s²). The
    proposal s′ = (√(κ + 1) ξ − s) / (2κ + 1), with ξ normal, is in detailed balance with the first
    factor, and nearly forgets s where κ is large. The second factor decides whether it is taken.
    Otherwise s′ = −s, which is over-relaxation.
    """
    for k in range(0, count, 2):
        radius = sqrt(-2.0 * log(uniform(stream)))
        cos, sin = on_circle(stream)
        store(noise, k, radius * cos)
        store(noise, k + 1, radius * sin)
    for k in range(count):
        size, cos, sin = split(load_vectors(notes, k))
        scale = 1.0 / sqrt(cos * cos + sin * sin)
        proposed = (sqrt(size + 1.0) * load(noise, k) - sin * scale) / (2.0 * size + 1.0)
        store(notes, k, vector(proposed, cos * scale, sin * scale))
    accepted = spread(0.0)
    for k in range(count):
        new_sin, cos, sin = split(load_vectors(notes, k))
        # Beyond |s′| = 1 this is NaN, which fails the comparison.
        new_cos = sqrt(1.0 - new_sin * new_sin)
        taken = uniform(stream) * new_cos < cos
        new_cos, new_sin = where(taken, new_cos, cos), where(taken, new_sin, -sin)
        half_cos, half_sin = cos * new_cos + sin * new_sin, sin * new_cos - cos * new_sin
        store(notes, k, vector(0.0, 1.0 - 2.0 * half_sin * half_sin, 2.0 * half_sin * half_cos))
        accepted += where(taken, 1.0, 0.0)
    return total(accepted)

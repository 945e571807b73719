"""Updates of single spins with bilinear couplings, in lanes.

`spins` has shape (sites, 1, 3, WIDTH). Couplings come divided by T.
"""

import numpy as np

from phaselab.arrays import Floats, Ints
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
)
from phaselab_plugins.samplers.lanes import (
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


@inlined
def _times(matrices: Floats, index: int, spin: Vectors) -> Vectors:
    x, y, z = split(spin)
    return (
        vector(matrices[index, 0, 0], matrices[index, 1, 0], matrices[index, 2, 0]) * x
        + vector(matrices[index, 0, 1], matrices[index, 1, 1], matrices[index, 2, 1]) * y
        + vector(matrices[index, 0, 2], matrices[index, 1, 2], matrices[index, 2, 2]) * z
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
    starts: Ints,
    others: Ints,
    kinds: Ints,
    couplings: Floats,
    zeeman: Floats,
    anisotropy: Floats,
    components: int,
    thermal: bool,
    stream: Stream,
) -> float:
    """Over-relax every planar or three-component spin, or if `thermal`, draw it afresh.

    Both moves are exact for the part of the energy that is linear in the spin. A Metropolis test
    corrects them for the anisotropy. Returns the acceptance rate.

    Args:
        kinds: for each entry of the neighbour table, its row of `couplings`.
        couplings: numbers of shape (rows,), or matrices of shape (rows, 3, 3).
        anisotropy: shape (1, 3, 3).
    """
    strength = np.float32(0)
    for element in anisotropy.flat:
        strength += abs(element)
    accepted = 0.0
    for site in range(len(spins)):
        # The tiny term gives a spin without a field an axis.
        field = vector(zeeman[0] + np.float32(1e-12), zeeman[1], zeeman[2])
        for entry in range(starts[site], starts[site + 1]):
            if couplings.ndim == 1:
                field += load_vectors(spins, others[entry]) * couplings[kinds[entry]]
            else:
                field += _times(couplings, kinds[entry], load_vectors(spins, others[entry]))
        spin, square = load_vectors(spins, site), dot(field, field) + 1e-36
        moved = spread(1.0)
        if not thermal or components == 3:
            if thermal:
                trial = _heat_bath(field, sqrt(square), stream)
            else:
                trial = field * (2.0 * dot(field, spin) / square) - spin
            if strength:
                gain = dot(trial - spin, _times(anisotropy, 0, trial + spin))
                trial = where(uniform(stream) < exp(gain), trial, spin)
            spin = trial
        if thermal and (components == 2 or strength):
            # Needed in the plane, and where a strong anisotropy vetoes the moves above.
            trial = _nudged(spin, sqrt(square) + 2.0 * strength, components, stream)
            gain = dot(trial - spin, field + _times(anisotropy, 0, trial + spin))
            taken = uniform(stream) < exp(gain)
            spin, moved = renormalised(where(taken, trial, spin)), where(taken, 1.0, 0.0)
        store(spins, site, spin)
        if thermal:
            accepted += total(moved)
    return accepted / (WIDTH * len(spins))

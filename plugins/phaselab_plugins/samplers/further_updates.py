"""What a model's further terms add to the energy of one spin, in lanes.

`partners` and `monomials` are tuples like `Partners` and `SiteMonomials`, divided by T. A kernel
that gets None in their place is compiled without them.
"""

from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.lanes import WIDTH, Lanes, Vectors, load, load_vectors, split, spread, store, vector
from phaselab.physics.further_tables import FurtherTables
from phaselab_plugins.samplers.lane_math import inlined, times


def lane_tables(further: FurtherTables | None, beta: float) -> tuple[Any, Any]:
    """`partners` and `monomials`. The last has room for one site's coefficients, and their size."""
    partners = monomials = None
    if further and further.pairs:
        partners = *further.partners[:3], (beta * further.partners.couplings).astype(np.float32)
    if further and len(further.monomials.factors):
        starts, coefficients, powers, factors = further.by_site
        scratch = np.zeros((np.diff(starts).max(), WIDTH), np.float32)
        owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        bending = np.abs(beta * coefficients) * (powers.sum(axis=1) > 1)
        sizes = np.bincount(owners, bending, len(starts) - 1).astype(np.float32)
        monomials = (
            starts,
            (beta * coefficients).astype(np.float32),
            powers,
            factors,
            scratch,
            sizes,
        )
    return partners, monomials


@inlined
def partner_field(
    spins: Floats, site: int, starts: Ints, others: Ints, rows: Ints, couplings: Floats
) -> Vectors:
    """The field on one site from a table like `Partners`."""
    field = vector(0.0, 0.0, 0.0)
    for entry in range(np.uintp(starts[site]), np.uintp(starts[site + 1])):
        if couplings.ndim == 1:
            field += load_vectors(spins, others[entry]) * couplings[rows[entry]]
        else:
            field += times(couplings, rows[entry], load_vectors(spins, others[entry]))
    return field


@inlined
def linear_field(spins: Floats, site: int, partners: Any, monomials: Any) -> Vectors:
    """The field of the terms that are linear in a site's spin. It also prepares `bending_gain`."""
    field = vector(0.0, 0.0, 0.0)
    if partners is not None:
        field += partner_field(spins, site, *partners)
    if monomials is not None:
        first, coefficients, powers, factors, scratch, _ = monomials
        for term in range(first[site], first[site + 1]):
            value = spread(coefficients[term])
            for column in range(factors.shape[1]):
                if factors[term, column] < 0:
                    break
                value = value * load(spins, factors[term, column])
            x, y, z = powers[term, 0], powers[term, 1], powers[term, 2]
            if x + y + z == 1:
                field += vector(x, y, z) * value
            else:
                store(scratch, term - first[site], value)
    return field


@inlined
def bending(site: int, monomials: Any) -> Any:
    """The most that the terms of higher degree in a site's spin can give, over T."""
    if monomials is None:
        return np.float32(0)
    return monomials[5][site]


@inlined
def bending_gain(spin: Vectors, site: int, monomials: Any) -> Lanes:
    """Minus the energy over T of the terms of higher degree in the spin, after `linear_field`."""
    gain = spread(0.0)
    if monomials is not None:
        first, _, powers, _, scratch, _ = monomials
        x, y, z = split(spin)
        for term in range(first[site], first[site + 1]):
            if powers[term, 0] + powers[term, 1] + powers[term, 2] > 1:
                value = load(scratch, term - first[site])
                for _ in range(powers[term, 0]):
                    value = value * x
                for _ in range(powers[term, 1]):
                    value = value * y
                for _ in range(powers[term, 2]):
                    value = value * z
                gain += value
    return gain

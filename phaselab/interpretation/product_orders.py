"""Write a product of spins that the SVM proposed as a formula."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from phaselab.arrays import Floats
from phaselab.features.fields import Field
from phaselab.features.waves import Waves, as_rows, real_numbers
from phaselab.interpretation import notation
from phaselab.interpretation.formulas import Formula, linear_combination
from phaselab.interpretation.order import Domain, OrderParameter
from phaselab.interpretation.reading import Basis, Method
from phaselab.interpretation.separation import Direction
from phaselab.interpretation.symbolic import pairings
from phaselab.order.domains import Domains
from phaselab.order.findings import Peak, Proposal
from phaselab.physics.motifs import Motif, anchored, rings
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.tensors.symmetric import antisymmetric_basis
from phaselab.thresholds import LEADING, SAME_DIRECTION


class _Terms(NamedTuple):
    """Formulas, and the tensors (terms, components, monomials) that they stand for."""

    formulas: Sequence[Formula]
    tensors: Floats


def product_orders(peak: Peak, symmetry: Symmetry, method: Method) -> list[OrderParameter]:
    """The operators that have a peak, from the largest. `magnitudes[1]` is each formula's rms."""
    motif = peak.field.motifs[peak.motif]
    signal, noise = peak.signal.real.astype(float), peak.noise.real.astype(float)
    options = _contractions(peak.field, motif, symmetry.lattice.basis)
    terms = next(
        (one for one in options if _hold(one, signal, noise)),
        _monomials(peak.field, motif, symmetry.lattice.basis),
    )
    # Dot products are not orthogonal, so coordinates come from the dual basis.
    dual = np.linalg.pinv(terms.tensors.reshape(-1, signal.shape[1]))
    basis = Basis(
        amplitudes=lambda rows: (rows @ dual).reshape(len(rows), *terms.tensors.shape[:2]),
        scales=np.ones(len(terms.formulas)),
        write=partial(_written, terms=terms, peak=peak, symmetry=symmetry),
    )
    return sorted(method.read_peak(noise, signal, basis), key=lambda order: -(order.moment or 0))


def motif_name(motif: Motif, symmetry: Symmetry) -> str:
    """What a product on it is a product of."""
    cell = symmetry.lattice.cell
    if cell is not None and motif in map(anchored, rings(cell)):
        return {3: "triangle", 4: "plaquette", 6: "hexagon"}.get(len(motif), "ring")
    return "pair" if len(motif) == 2 else f"{len(motif)}-site cluster"


def _monomials(field: Field, motif: Motif, basis: int) -> _Terms:
    choices = product("xyz"[field.site.axes], repeat=len(motif))
    formulas = [notation.monomial(motif, axes, basis) for axes in choices]
    return _Terms(formulas, np.eye(len(formulas))[:, None])


def _contractions(field: Field, motif: Motif, basis: int) -> list[_Terms]:
    """The scalars and vectors that dot and cross products make of a motif's spins."""
    d, n = field.site.components, len(motif)
    if d == 1:
        return []
    sites = notation.site_formulas(motif, basis)
    formulas, tensors, indices = [], [], np.indices((d,) * n).reshape(n, -1)
    for pairs, free in pairings(tuple(range(n)), n // 2):
        pattern = " ".join([f"{{{k}}}" for k in free] + [f"({{{a}}}·{{{b}}})" for a, b in pairs])
        formulas.append(notation.joined(pattern, sites))
        deltas = reduce(np.multiply, (indices[a] == indices[b] for a, b in pairs))
        tensors.append(deltas * np.eye(d)[:, indices[free[0]]] if free else deltas[None] * 1.0)
    found = [_Terms(formulas, np.array(tensors))]
    if d == 3 and n <= 3:
        formula = notation.joined("{}×{}" if n == 2 else "{}·({}×{})", sites)
        found.append(_Terms([formula], np.sign(antisymmetric_basis(3, 3)).reshape(1, -1, 3**n)))
    return found


def _hold(terms: _Terms, signal: Floats, noise: Floats) -> bool:
    """Whether they hold the leading directions of a peak, with as many as they have components."""
    span = np.linalg.qr(terms.tensors.reshape(-1, signal.shape[1]).T)[0]
    powers, vectors = np.linalg.eigh(signal.T @ signal - noise.T @ noise)
    leading = vectors[:, -terms.tensors.shape[1] :]
    is_full = powers[-leading.shape[1]] > (1 - LEADING) * powers[-1]
    return bool(is_full and np.mean(np.sum((span.T @ leading) ** 2, axis=0)) > LEADING)


def _written(
    direction: Direction, terms: _Terms, peak: Peak, symmetry: Symmetry
) -> OrderParameter | None:
    """None if the direction is not among those that were tested."""
    rows = np.tensordot(direction.coordinates, terms.tensors, 1)
    scale = float(np.linalg.norm(rows[0]))
    assert peak.operators is not None
    if np.linalg.norm(rows @ peak.operators, 2) ** 2 < SAME_DIRECTION * scale**2:
        return None
    power = np.mean(np.abs(peak.signal @ rows.T) ** 2)
    field, lattice = peak.field, symmetry.lattice
    used = [(float(c), f) for c, f in zip(direction.coordinates, terms.formulas, strict=True) if c]
    used.sort(key=lambda term: term[0] != 1)
    formula = notation.at_wave_vector(linear_combination(used, direction.exact), peak.wave_vector)
    domains = Domains(Proposal(field, peak.motif, peak.wave_vector, rows.T / scale), symmetry)
    distinct = np.unique(domains.classes)
    slots = np.eye(field.slots)[domains.motifs[distinct]]
    waves = Waves(
        field,
        lattice.shape,
        lattice.periodic,
        as_rows(domains.arms[distinct]),
        tuple(as_rows(np.array([slot, 0 * slot])) for slot in slots),
        tuple(as_rows(operators.T) for operators in domains.operators[distinct]),
    )
    size, first = np.sqrt(power * len(rows) * real_numbers(peak.wave_vector)), peak.wave_vector
    order = OrderParameter(
        terms={term.text: value for value, term in used},
        colours=tuple(term.text for _, term in used),
        rank=field.rank,
        kind="product",
        name=f"{motif_name(field.motifs[peak.motif], symmetry)} product",
        text=formula.text,
        latex=formula.latex,
        wave_vectors=tuple(dict.fromkeys(map(wave_key, (first, *symmetry.star(first))))),
        domains=(Domain(wave_key(first), formula.text),),
        moment=float(size / scale),
        magnitudes=(0.0, float(size)),
        waves=waves,
    )
    return replace(order, **direction.precision)

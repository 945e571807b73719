"""Write an order at a wave vector, in some spin components, as a physicist would."""

from collections.abc import Sequence
from fractions import Fraction
from string import ascii_uppercase

import numpy as np

from phaselab.arrays import Floats
from phaselab.features.fields import Field
from phaselab.interpretation.formulas import FRACTIONS, Formula, linear_combination
from phaselab.physics.lattice import Lattice
from phaselab.physics.motifs import Motif
from phaselab.physics.reciprocal import is_whole
from phaselab.thresholds import UNIT_WEIGHT

_FRACTIONS = FRACTIONS | {"1/6": "⅙", "5/6": "⅚"}
_QUADRUPOLES = {
    "x²−y²": Formula("S_x² − S_y²", "S_x^2 - S_y^2"),
    "xy": Formula("2 S_x S_y", "2 S_x S_y"),
    "xz": Formula("2 S_x S_z", "2 S_x S_z"),
    "yz": Formula("2 S_y S_z", "2 S_y S_z"),
    "z²": Formula("3 S_z² − 1", "3 S_z^2 - 1"),
}


def wave_vector_text(wave_vector: Sequence[float] | Floats) -> str:
    """A wave vector in simple fractions, where it is one.

    >>> wave_vector_text([0.5, 1 / 3, 5 / 24, 0.1234])
    '(½, ⅓, 5/24, 0.123)'
    """
    parts = []
    for value in wave_vector:
        fraction = Fraction(value).limit_denominator(64)
        exact = abs(fraction - value) < 1e-6
        size = (
            _FRACTIONS.get(str(abs(fraction)), str(abs(fraction))) if exact else f"{abs(value):.3f}"
        )
        parts.append(("−" if fraction < 0 else "") + size)
    return f"({', '.join(parts)})"


def sublattice_name(sublattice: int, basis: int) -> str:
    if basis == 1:
        return "S"
    return ascii_uppercase[sublattice] if basis <= len(ascii_uppercase) else f"S{sublattice + 1}"


def component_names(field: Field) -> list[str]:
    """Of a field's columns. A scalar's one column has the empty name."""
    momentum = field.spin_momentum
    names = [f"{part} Y{momentum}{m}" for m in range(momentum, 0, -1) for part in ("Re", "Im")]
    known = {0: [""], 1: list("xyz"), 2: list(_QUADRUPOLES)}
    return [known.get(momentum, [*names, f"Y{momentum}0"])[number] for number in field.harmonics]


def site_formulas(motif: Motif, basis: int, letter: str = "") -> list[Formula]:
    """Each spin of a motif with its cell, such as S(1,0). A `letter` names a multipole of it."""
    names = [letter + sublattice_name(site[0], basis) for site in motif]
    names = [letter] * len(motif) if letter and basis == 1 else names
    cells = [offset_text(site[1:]) if len(motif) > 1 else "" for site in motif]
    pairs = zip(names, cells, strict=True)
    return [Formula(name + cell, lowered(rf"\mathbf{{{name}}}", cell)) for name, cell in pairs]


def joined(pattern: str, factors: Sequence[Formula]) -> Formula:
    """Fill in a pattern such as `{}·({}×{})`."""
    typeset = pattern.replace("·", r" \cdot ").replace("×", r" \times ").replace("⊗", r" \otimes ")
    texts, latexes = zip(*factors, strict=True)
    return Formula(pattern.format(*texts), typeset.format(*latexes))


def slot_formulas(field: Field, lattice: Lattice) -> list[Formula]:
    """The name of each motif's quantity.

    >>> from phaselab_plugins import Square
    >>> from phaselab.physics.sites import VECTOR
    >>> bond = Field("scalar", 1, VECTOR, (((0, 0, 0), (0, 1, 0)),))
    >>> slot_formulas(bond, Square(4).build())[0].text
    'S(0,0)·S(1,0)'
    """
    if field.site.components == 1 and not field.on_sites:
        return [monomial(motif, "z" * len(motif), lattice.basis) for motif in field.motifs]
    patterns = {"scalar": "{}·{}", "vector_chirality": "{}×{}", "bond_tensor": "{}⊗{}"}
    pattern = "{}" if field.on_sites else patterns.get(field.kind, "{}·({}×{})")
    letter = "Q" if not field.on_sites and (field.momentum > 1 or field.site.is_triad) else ""
    return [joined(pattern, site_formulas(m, lattice.basis, letter)) for m in field.motifs]


def monomial(motif: Motif, axes: Sequence[str], basis: int) -> Formula:
    """The product of one component from each site of a motif."""
    factors = [
        (sublattice_name(site[0], basis), axis, offset_text(site[1:]))
        for site, axis in zip(motif, axes, strict=True)
    ]
    return Formula(
        " ".join(f"{name}_{axis}{cell}" for name, axis, cell in factors),
        " ".join(lowered(f"{name}^{axis}", cell) for name, axis, cell in factors),
    )


def entry_formulas(field: Field, lattice: Lattice) -> list[Formula]:
    """Of each of a field's numbers, with the components fastest."""
    if field.site.is_triad and field.on_sites:
        return [Formula(f"{field.name} {k + 1}", "") for k in range(field.size)]
    one, slots = np.ones(1), slot_formulas(field, lattice)
    return [
        in_components(field, one, 0 * one, [slot], row[None], True, alone=len(slots) == 1)
        for slot in slots
        for row in np.eye(field.components)
    ]


def as_tuple(rows: Sequence[Formula]) -> Formula:
    if len(rows) == 1:
        return rows[0]
    texts, latexes = zip(*rows, strict=True)
    return Formula(f"({', '.join(texts)})", "(" + r",\ ".join(latexes) + ")")


def offset_text(steps: Sequence[int]) -> str:
    return "(" + ",".join(map(str, steps)).replace("-", "−") + ")"


def lowered(symbol: str, label: str) -> str:
    return rf"{symbol}_{{\mathrm{{{label.replace('−', '-')}}}}}" if label else symbol


def summed(coefficients: Floats, angles: Floats, terms: Sequence[Formula], exact: bool) -> Formula:
    """Σ coefficient · exp(i angle) · term, with the angles in degrees."""
    parts = []
    for value, angle, term in zip(coefficients, angles, terms, strict=True):
        if abs(angle) == 90:
            value, term = value * np.sign(angle), Formula(f"i {term.text}", rf"i\,{term.latex}")
        elif angle:
            term = Formula(
                f"e^({angle:g}°i) {term.text}".replace("-", "−"),
                rf"e^{{{angle:g}^\circ i}}\,{term.latex}",
            )
        parts += [(float(value), term)] if value else []
    return linear_combination(parts, exact)


def in_components(
    field: Field,
    coefficients: Floats,
    angles: Floats,
    slots: Sequence[Formula],
    spin: Floats,
    exact: bool,
    alone: bool = True,
) -> Formula:
    """A mixture of slots, written for each row of `spin` (rows, m) unless that is all rows.

    The slots are all that the field has if they stand `alone`.
    """
    names, whole = component_names(field), len(spin) == 2 * field.spin_momentum + 1
    uniform = alone and np.all(coefficients == 1) and not angles.any()
    if field.kind == "multipole" and field.momentum > 1:
        letter = "QTHHH"[field.momentum - 2]
        slots = [Formula(f"{letter}_{s.text}", f"{letter}_{{{s.text}}}") for s in slots]
        if uniform:
            coefficients, angles, slots = np.ones(1), np.zeros(1), [Formula(letter, letter)]
    total = summed(coefficients, angles, slots, exact)
    if whole:
        return total

    def component(name: str) -> Formula:
        if field.kind == "multipole" and field.momentum == 1:
            named = [Formula(f"{s.text}_{name}", f"{s.text}_{name}") for s in slots]
            return summed(coefficients, angles, named, exact)
        if field.kind == "multipole" and uniform:
            return _QUADRUPOLES.get(name) or Formula(
                f"{name}(S)", rf"\mathrm{{{name}}}(\mathbf{{S}})"
            )
        label = name.replace("²", "^2").replace("−", "-")
        return Formula(f"[{total.text}]_{name}", f"[{total.latex}]_{{{label}}}")

    aligned = [names[row.argmax()] for row in spin if np.count_nonzero(row) == 1]
    if len(aligned) == len(spin) and not (
        field.kind == "multipole" and (uniform or field.rank == 1)
    ):
        return component(",".join(aligned))
    rows = []
    for row in spin:
        used, parts = np.flatnonzero(row), [component(name) for name in names]
        if len(used) == 1:
            rows.append(parts[used[0]])
        else:
            weights = row / row[np.abs(row).argmax()]
            simple = np.allclose(np.abs(weights[used]), 1, atol=UNIT_WEIGHT)
            weights = np.round(weights) if simple else weights
            rows.append(
                linear_combination([(weights[k], bracketed(parts[k])) for k in used], simple)
            )
    return as_tuple(rows)


def bracketed(formula: Formula) -> Formula:
    """In brackets if it is a sum that has none."""
    depths = np.cumsum([(c in "([") - (c in ")]") for c in formula.text])
    is_sum = any(c in "+−" and not depth for c, depth in zip(formula.text, depths, strict=True))
    return Formula(f"({formula.text})", f"({formula.latex})") if is_sum else formula


def at_wave_vector(formula: Formula, wave_vector: Floats) -> Formula:
    """With its phase from cell to cell, in the cell's coordinates x, y, z.

    >>> at_wave_vector(Formula("S", "S"), np.array([0.5, 0.5])).text
    '(−1)^(x+y) S'
    """
    if not wave_vector.any():
        return formula
    formula = bracketed(formula)
    if is_whole(2 * wave_vector):
        power = "+".join(axis for axis, q in zip("xyz", wave_vector, strict=False) if q)
        factor = Formula(
            f"(−1)^({power})" if "+" in power else f"(−1)^{power}", f"(-1)^{{{power}}}"
        )
    else:
        factor = Formula("e^(−iq·r)", r"e^{-i\mathbf{q}\cdot\mathbf{r}}")
    return Formula(f"{factor.text} {formula.text}", rf"{factor.latex}\,{formula.latex}")

"""Write an order at a wave vector, in some spin components, as a physicist would."""

from collections.abc import Sequence
from fractions import Fraction
from string import ascii_uppercase

import numpy as np

from phaselab.arrays import Floats
from phaselab.features.fields import Field
from phaselab.interpretation.formulas import Formula, linear_combination
from phaselab.physics.lattice import Lattice
from phaselab.physics.motifs import Motif, anchored, of_bond

_FRACTIONS = {"1/2": "½", "1/3": "⅓", "2/3": "⅔", "1/4": "¼", "3/4": "¾", "1/6": "⅙", "5/6": "⅚"}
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
        parts.append(_FRACTIONS.get(str(fraction), str(fraction)) if exact else f"{value:.3f}")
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


def slot_formulas(field: Field, lattice: Lattice) -> tuple[list[Formula], Floats]:
    """The name of each motif's quantity, and the sign (motifs,) that the name gives it."""
    found, signs = [], []
    for motif in field.motifs:
        sites, label = _oriented(motif, lattice)
        signs.append(-1.0 if field.antisymmetric and sites != motif else 1.0)
        names = [sublattice_name(site[0], lattice.basis) for site in sites]
        symbols = [rf"\mathbf{{{name}}}" for name in names]
        if len(motif) == 3:
            cells = [offset_text(site[1:]) if any(site[1:]) else "" for site in sites]
            text = "{}·({}×{})".format(*map("".join, zip(names, cells, strict=True)))
            latex = r"{} \cdot ({} \times {})".format(*map(lowered, symbols, cells))
        elif len(motif) == 2:
            text, latex = ("×", r" \times ") if field.antisymmetric else ("·", r" \cdot ")
            if field.momentum > 1 or field.site.is_triad:
                names, symbols = [f"Q{name}".removesuffix("S") for name in names], ["Q", "Q"]
            text = text.join(names) + (label if label[0] == "(" else f"_{label}")
            latex = lowered(f"({latex.join(symbols)})", label)
        else:
            text, latex = names[0], symbols[0]
        found.append(Formula(text, latex))
    return found, np.array(signs)


def entry_names(field: Field, lattice: Lattice) -> list[str]:
    """A formula for each of a field's numbers, with the components fastest."""
    if field.site.is_triad and field.on_sites:
        return [f"{field.name} {number + 1}" for number in range(field.size)]
    slots, signs = slot_formulas(field, lattice)
    one, rows = np.ones(1), np.eye(field.components)
    if field.kind == "bond_tensor":
        slots = [Formula(slot.text.replace("·", "⊗"), slot.latex) for slot in slots]
    return [
        "−" * bool(sign < 0) + in_components(field, one, 0 * one, [slot], row[None], True).text
        for slot, sign in zip(slots, signs, strict=True)
        for row in rows
    ]


def _oriented(motif: Motif, lattice: Lattice) -> tuple[Motif, str]:
    """A bond in the lattice's direction, labelled by its kind or else by its offset."""
    if len(motif) != 2 or lattice.cell is None:
        return motif, ""
    for bond in lattice.cell.bonds:
        twins = [
            b
            for b in lattice.cell.bonds
            if (b.kind, b.source, b.target) == (bond.kind, bond.source, bond.target)
        ]
        if (
            anchored(of_bond(bond)) == motif
            and len(twins) == 1
            and bond.kind.isascii()
            and bond.kind.isalnum()
        ):
            return (motif if of_bond(bond) == motif else motif[::-1]), bond.kind
    return motif, offset_text(motif[1][1:])


def offset_text(steps: Sequence[int]) -> str:
    return "(" + ",".join(map(str, steps)).replace("-", "−") + ")"


def lowered(symbol: str, label: str) -> str:
    return rf"{symbol}_{{\mathrm{{{label.replace('−', '-')}}}}}" if label else symbol


def summed(coefficients: Floats, angles: Floats, terms: Sequence[Formula], exact: bool) -> Formula:
    """Σ coefficient · exp(i angle) · term, with the angles in degrees."""
    parts = []
    for value, angle, term in zip(coefficients, angles, terms, strict=True):
        if angle:
            term = Formula(
                f"e^({angle:g}°i) {term.text}".replace("-", "−"),
                rf"e^{{{angle:g}^\circ i}}\,{term.latex}",
            )
        parts += [(float(value), term)] * bool(value)
    lead = next((k for k, (value, _) in enumerate(parts) if value == 1), 0)
    return linear_combination([parts[lead], *parts[:lead], *parts[lead + 1 :]], exact)


def in_components(
    field: Field,
    coefficients: Floats,
    angles: Floats,
    slots: Sequence[Formula],
    spin: Floats,
    exact: bool,
) -> Formula:
    """A mixture of slots, written for each row of `spin` (rows, m) unless that is all rows."""
    names, whole = component_names(field), len(spin) == 2 * field.spin_momentum + 1
    uniform = np.all(coefficients == 1) and not angles.any()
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
            simple = np.allclose(np.abs(weights[used]), 1, atol=0.02)
            weights = np.round(weights) if simple else weights
            rows.append(
                linear_combination([(weights[k], bracketed(parts[k])) for k in used], simple)
            )
    if len(rows) == 1:
        return rows[0]
    return Formula(
        *(
            "(" + gap.join(part) + ")"
            for gap, part in zip((", ", r",\ "), zip(*rows, strict=True), strict=True)
        )
    )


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
    if np.allclose(2 * wave_vector, np.round(2 * wave_vector)):
        power = "+".join(axis for axis, q in zip("xyz", wave_vector, strict=False) if q)
        factor = Formula(
            f"(−1)^({power})" if "+" in power else f"(−1)^{power}", f"(-1)^{{{power}}}"
        )
    else:
        factor = Formula("e^(−iq·r)", r"e^{-i\mathbf{q}\cdot\mathbf{r}}")
    return Formula(f"{factor.text} {formula.text}", rf"{factor.latex}\,{formula.latex}")

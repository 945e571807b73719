"""Print order parameters as a physicist writes them, in Unicode and in LaTeX."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import sympy

from phaselab.arrays import Floats
from phaselab.interpretation.order import index_name
from phaselab.interpretation.symbolic import number, pairings, trace_coefficient
from phaselab.tensors.sectors import Kind

FRACTIONS = {"1/2": "½", "1/3": "⅓", "2/3": "⅔", "1/4": "¼", "3/4": "¾"}
_MOST_TERMS_IN_FULL = 6


class Formula(NamedTuple):
    text: str
    latex: str


def linear_combination(terms: Iterable[tuple[float, Formula]], exact: bool) -> Formula:
    """Join (coefficient, formula) pairs into a sum."""
    text = latex = ""
    for value, term in terms:
        size = number(abs(value), exact)
        if size == 1 or round(abs(value), 3) == 1:
            plain = typeset = ""
        elif exact:
            plain, typeset = FRACTIONS.get(str(size), f"{size} "), sympy.latex(size) + r"\,"
        else:
            plain, typeset = f"{round(abs(value), 3):g} ", f"{round(abs(value), 3):g}" + r"\,"
        sign = " − " if value < 0 else " + "
        if not text:
            sign = "−" if value < 0 else ""
        text += sign + plain + term.text
        latex += sign.replace("−", "-") + typeset + term.latex
    return Formula(text, latex)


def formula(tensor: Floats, colours: tuple[str, ...], kind: Kind, exact: bool) -> Formula:
    """Print coordinates of shape (colours,) * rank. {llmm} is the sum of all its orderings.

    >>> formula(np.diag([-0.5, -0.5, 1.0]), ("l", "m", "n"), "multipole", exact=True).text
    'nn − ½ll − ½mm'
    """
    indices = [tuple(index) for index in np.argwhere(tensor)]
    in_full = kind == "multipole" and (len(indices) <= _MOST_TERMS_IN_FULL or tensor.ndim == 1)
    shown = [index for index in indices if in_full or list(index) == sorted(index)]
    shown.sort(key=lambda index: tensor[index] != 1)
    terms = []
    for index in shown:
        term, value = _product(index, colours, kind), tensor[index]
        if kind == "component":
            value *= sum(sorted(other) == list(index) for other in indices)
        elif kind == "multipole" and not in_full and len(set(index)) > 1:
            term = Formula(f"{{{term.text}}}", rf"\{{{term.latex}\}}")
        terms.append((value, term))
    return linear_combination(terms, exact)


def _symbol(colour: str) -> str:
    return rf"\mathbf{{{colour[0]}}}" + (f"_{{{colour[1:]}}}" if colour[1:] else "")


def _product(index: tuple[int, ...], colours: tuple[str, ...], kind: Kind) -> Formula:
    names = [colours[colour] for colour in index]
    symbols = [_symbol(name) for name in names]
    if kind == "component":
        parts = [name.rsplit("_", 1) for name in names]
        return Formula(" ".join(names), " ".join(f"{spin}_{axis}" for spin, axis in parts))
    if kind == "multipole":
        joint = r" \otimes " if len(index) <= 3 else ""
        return Formula(index_name(index, colours), joint.join(symbols))
    text, latex = {
        "vector_chirality": ("{}×{}", r"{} \times {}"),
        "scalar": ("{}·{}", r"{} \cdot {}"),
        "scalar_chirality": ("{}·({}×{})", r"{} \cdot ({} \times {})"),
    }[kind]
    return Formula(text.format(*names), latex.format(*symbols))


def one_spin_formula(spin: str, rank: int) -> Formula:
    """The symmetric traceless tensor of one spin. Braces sum over the placements of the indices.

    >>> one_spin_formula("n", 2).text
    'Q_ab = n_a n_b − δ_ab/3'
    """
    letters, symbol = "abcdef"[:rank], "MQTHHH"[rank - 1]
    text, latex = f"{symbol}_{letters} =", f"{symbol}_{{{letters}}} ="
    for deltas in range(rank // 2 + 1):
        products = [
            " ".join(
                [f"{spin}_{letters[slot]}" for slot in free]
                + [f"δ_{{{letters[i]}{letters[j]}}}" for i, j in pairs]
            )
            for pairs, free in pairings(tuple(range(rank)), deltas)
        ]
        opening, closing = ("", "") if len(products) == 1 else "()" if rank <= 3 else "[]"
        body = opening + " + ".join(products if rank <= 3 else products[:1]) + closing
        plain = body.translate(str.maketrans("[]", "{}", "{}"))
        typeset = body.replace("δ", r"\delta").replace("[", r"\{").replace("]", r"\}")
        if deltas:
            weight = trace_coefficient(rank, deltas)
            plain = f"{'−' if weight < 0 else '+'} {plain}/{weight.q}"
            typeset = rf"{'-' if weight < 0 else '+'} \frac{{1}}{{{weight.q}}}\,{typeset}"
        text, latex = f"{text} {plain}", f"{latex} {typeset}"
    return Formula(text, latex)

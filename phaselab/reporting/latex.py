"""The order parameters as a LaTeX table, and single formulas as pictures."""

import base64
import io
import re
from functools import cache

from phaselab.reporting import wording
from phaselab.results import Result

FORMAT = 1

_FORMULA_STYLE = {
    "font.size": 13,
    "mathtext.fontset": "cm",
    "savefig.transparent": True,
    "text.parse_math": True,
}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "∞": r"$\infty$",
    "−": "$-$",
    "\n": " ",
    "\r": " ",
}


def escape(text: str) -> str:
    r"""Users' text as LaTeX that prints it.

    >>> print(escape("50% D∞h_x"))
    50\% D$\infty$h\_x
    """
    return "".join(_ESCAPES.get(character, character) for character in text)


def table(result: Result) -> str:
    """A `tabular` that needs no package, with a row for each order parameter."""
    lines = [
        f"% phaselab order parameters, format {FORMAT}",
        r"\begin{tabular}{lcrrl}",
        r"pair & rank & $\rho$ & weight & order parameter \\ \hline",
    ]
    for found in result.classifiers:
        lead = f"{escape(' / '.join(found.labels))} & {found.rank} & {wording.bias(found)}"
        cells = [f"${order.weight:.2f}$ & ${order.latex}$" for order in found.order_parameters]
        for cell in cells or [f" & {wording.no_order(found)}"]:
            lines.append(rf"{lead} & {cell} \\")
            lead = " & & "
    return "\n".join([*lines, r"\end{tabular}", ""])


@cache
def typeset(latex: str) -> list[str]:
    """A formula as SVG data URIs, which need no script and no font. Long sums come in pieces."""
    from matplotlib.mathtext import math_to_image

    from phaselab.reporting.figures.style import paper_style

    terms = re.split(r"(?= [+-] )", latex)
    pieces = (
        [latex] if len(terms) <= 6 else ["".join(terms[k : k + 4]) for k in range(0, len(terms), 4)]
    )
    uris = []
    for piece in pieces:
        buffer = io.BytesIO()
        with paper_style(_FORMULA_STYLE):
            math_to_image(f"${piece}$", buffer, format="svg")
        uris.append("data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode())
    return uris

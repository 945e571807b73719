"""The order parameters as a LaTeX table, and single formulas as pictures."""

import base64
import io
import re
from functools import cache

from phaselab.records import Record
from phaselab.reporting import wording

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
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "⟨": r"$\langle$",
    "⟩": r"$\rangle$",
    "é": r"{\'e}",
    "ö": r"{\"o}",
    "ü": r"{\"u}",
    "Å": r"{\AA}",
    "“": "``",
    "”": "''",
    "′": "$'$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "²": "$^2$",
    "½": "$1/2$",
    **{
        letter: f"$\\{name}$"
        for letter, name in zip("νξησ", ("nu", "xi", "eta", "sigma"), strict=True)
    },
    "\n": " ",
    "\r": " ",
}


def escape(text: str) -> str:
    r"""Users' text as LaTeX that prints it.

    >>> print(escape("50% D∞h_x"))
    50\% D$\infty$h\_x
    """
    return "".join(_ESCAPES.get(character, character) for character in text)


def table(result: Record) -> str:
    """The phases and the pairs, each as a `tabular` that needs no package."""
    lines = [f"% phaselab order parameters, format {FORMAT}"]
    if result.phases:
        lines += [r"\begin{tabular}{ll}", r"phase & order parameter \\ \hline"]
        for name, phase in zip(wording.phase_names(result), result.phases, strict=True):
            cells = [f"${order.latex}$" for order in phase.order_parameters if not order.trivial]
            lines += [
                rf"{'' if k else escape(name)} & {cell} \\"
                for k, cell in enumerate(cells or ["none found"])
            ]
        lines += [r"\end{tabular}", ""]
    if not result.classifiers:
        return "\n".join(lines)
    lines += [
        r"\begin{tabular}{lcrrl}",
        r"pair & rank & $\rho$ & weight & order parameter \\ \hline",
    ]
    for found in result.classifiers:
        lead = f"{escape(' / '.join(found.labels))} & {found.rank} & {wording.bias(found)}"
        cells = [f"${order.weight:.2f}$ & ${order.latex}$" for order in found.order_parameters]
        for cell in cells or [f" & {escape(wording.no_order(found))}"]:
            lines.append(rf"{lead} & {cell} \\")
            lead = " & & "
    return "\n".join([*lines, r"\end{tabular}", ""])


def transitions(result: Record) -> str:
    """A scaling run's transitions, as such a `tabular`."""
    lines = [f"% phaselab transitions, format {FORMAT}", r"\begin{tabular}{lllll}"]
    lines.append(r"at & kind & $\nu$ & $\eta$ & order parameter \\ \hline")
    for found in result.transitions:
        cells = [escape(cell).replace("–", "--") for cell in wording.transition_row(found)[:4]]
        order = f"${found.order_latex}$" if found.order_latex else "none"
        lines.append(" & ".join([*cells, order]) + r" \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


@cache
def typeset(latex: str) -> list[str]:
    """A formula as SVG data URIs, which need no script and no font. Long sums come in pieces."""
    from matplotlib.mathtext import math_to_image

    from phaselab.reporting.figures.style import paper_style

    terms = [""]
    for part in re.split(r"(?= [+-] )", latex):
        # A piece must close the braces that it opens.
        terms += [""] if terms[-1].count("{") == terms[-1].count("}") and bool(terms[-1]) else []
        terms[-1] += part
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

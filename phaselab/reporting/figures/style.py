"""The look of every figure, and how one is saved."""

import re
import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from phaselab.files import atomic_path

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555")

# For `imshow`. Looking up the colours before the image is enlarged is the cheaper order.
PIXELS: Any = {"interpolation": "none", "interpolation_stage": "rgba"}

_STYLE: Any = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 3.5,
    "lines.linewidth": 1.1,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
    "text.parse_math": False,  # a dollar sign in a label is a dollar sign
    "text.usetex": False,
}

# The usual level takes nearly twice as long, for files that are up to a third smaller.
_PNG: Any = {"pil_kwargs": {"compress_level": 3}}


def paper_style(changes: Any = None) -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE | (changes or {}))


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches. A journal's column is 3.4 wide, and its page 7."""
    return Figure(figsize=(width, height), layout="constrained")


def lower_indices(legend: Legend) -> None:
    """Lower the indices and raise the powers of formulas such as Q_ab. Not for users' labels."""
    for text in legend.get_texts():
        plain = text.get_text().replace("$", "")
        lowered = re.sub(r"(?<=[\w\]\u0302])_([a-zA-Z]+|[∥⊥])", r"$_{\1}$", plain)
        # The mathematical fonts have no letter with a hat, and set the accent themselves.
        lowered = re.sub(
            "([xyz])\u0302", r"$\\hat{\1}$", lowered.replace("ẑ", "z\u0302").replace("ŷ", "y\u0302")
        )
        text.set_text(
            re.sub(r"\^(?:\(([^()]*)\)|(\w))", lambda m: f"$^{{{m[1] or m[2]}}}$", lowered)
        )
        text.set_parse_math(True)


def save_figure(figure: Figure, *paths: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        # With an engine, every file would cost two layouts and a trial drawing.
        if engine := figure.get_layout_engine():
            figure.set_dpi(_STYLE["savefig.dpi"])
            engine.execute(figure)
            figure.set_layout_engine(None)
        for path in paths:
            with atomic_path(path) as scratch:
                figure.savefig(scratch, **(_PNG if path.suffix == ".png" else {}))

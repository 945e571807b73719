"""What the open-ended search costs: the gallery's commands against the release without it."""

import numpy as np

from benchmarks.commands import CHECKOUT, released, wall_clock

WITHOUT_SEARCH = "482d3d0"
# Small runs that compile each kind of sampler, the solver and the search.
_COMPILING = [
    ["experiment=gallery_free_spins", "lattice.size=8"],
    ["experiment=gallery_chain"],
    ["experiment=gallery_d4h", "lattice.size=4"],
    ["experiment=gallery_kitaev", "lattice.size=6", "points.count=2"],
    ["experiment=gallery_square_xy", "lattice.size=12", "points.axes.T=[0.3,1.7,2]"],
]


def main() -> None:
    print(f"{'seconds':28}{WITHOUT_SEARCH:>9}{'now':>9}{'ratio':>7}")
    with released(WITHOUT_SEARCH) as old:
        for words in _COMPILING:
            wall_clock(old, words), wall_clock(CHECKOUT, words)
        total = np.zeros(2)
        for file in sorted((old / "conf" / "experiment").glob("gallery_*.yaml")):
            times = [wall_clock(s, [f"experiment={file.stem}"])[0] for s in (old, CHECKOUT)]
            total += times
            _print_row(file.stem, *times)
        _print_row("all", *total)


def _print_row(name: str, before: float, now: float) -> None:
    print(f"{name:28}{before:9.1f}{now:9.1f}{now / before:7.2f}", flush=True)

"""Time and memory of `discover` on two points of 32³ spins, against the release before."""

from benchmarks.commands import CHECKOUT, released, wall_clock
from benchmarks.gallery import WITHOUT_SEARCH

# Two points run as threads, so the largest process holds all of the run.
WORDS = ["experiment=discover", "model=heisenberg", "lattice=cubic", "points.axes={T:[1,2,2]}"]


def main() -> None:
    with released(WITHOUT_SEARCH) as old:
        found = []
        for source in (old, CHECKOUT):
            wall_clock(source, [*WORDS, "lattice.size=10"])
            found.append(wall_clock(source, [*WORDS, "lattice.size=32"]))
    for name, (before, now) in {
        "seconds": [one[0] for one in found],
        "MB": [one[2] for one in found],
    }.items():
        print(f"{name:8}{WITHOUT_SEARCH} {before:7.0f}, now {now:7.0f}, ratio {now / before:.2f}")

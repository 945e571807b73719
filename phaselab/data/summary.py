"""Say in one line how a data set was read."""

from collections.abc import Sequence

from phaselab.data.series import Series
from phaselab.physics.points import describe
from phaselab.physics.sites import QUBIT


def summary(points: Sequence[Series]) -> str:
    """Points, snapshots, lattice and kind of spin."""
    counts = [point.samples for point in points]
    each = " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))
    plural = "s" if len(points) > 1 else ""
    sample = "shot" if points[0].site == QUBIT else "snapshot"
    return (
        f"Read {len(points)} point{plural} ({_ranges(points)}) of {each} "
        f"{sample}{'s' if max(counts) > 1 else ''}: {lattice_words(points[0])}"
        f"{', with empty sites' if any(point.vacancies for point in points) else ''}; "
        f"{spin_words(points[0])}."
    )


def _ranges(points: Sequence[Series]) -> str:
    words = []
    for name in dict.fromkeys(name for point in points for name in point.parameters):
        values = [point.parameters[name] for point in points if name in point.parameters]
        low, high = min(values), max(values)
        words.append(f"{name} = {low:g}" + (f" to {high:g}" if high > low else ""))
    labels = list(dict.fromkeys(point.label for point in points if point.label))
    labels = [label for label in labels if label not in {describe(p.parameters) for p in points}]
    if labels:
        words.append(", ".join(labels) if len(labels) <= 4 else f"{len(labels)} labels")
        words[-1] = ("labels " if len(words) > 1 and len(labels) <= 4 else "") + words[-1]
    return "; ".join(words)


def lattice_words(series: Series) -> str:
    if series.site == QUBIT and len(series.shape or ()) < 2:
        return f"a chain of {series.sites:,} qubits"
    if not series.shape:
        return f"{series.sites:,} sites on no known lattice"
    cells = f"cells of {series.basis} sites" if series.basis > 1 else "sites"
    placed = ", from their positions" if series.grid else ""
    sides = zip("xyz", series.shape, series.periodic or (), strict=False)
    unwrapped = [axis for axis, side, wraps in sides if side > 1 and not wraps]
    edges = f", open along {', '.join(unwrapped)}" if unwrapped else ""
    return f"{' × '.join(map(str, series.shape))} {cells}{placed}{edges}"


def spin_words(series: Series) -> str:
    if series.features:
        return f"stored features of rank {series.features.rank}"
    return series.read_as or ("triads" if series.site.is_triad else f"{series.site.name} spins")

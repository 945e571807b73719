"""Open everything that `data.path` names as one checked data set."""

import logging
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from phaselab.data.audit import Audit
from phaselab.data.checks import checked_batches, handedness
from phaselab.data.encodings import decoded
from phaselab.data.limits import check_size
from phaselab.data.margins import with_margins
from phaselab.data.merging import merge_points, on_one_lattice, point_name, with_geometry
from phaselab.data.placing import cropped, in_order, occupied, with_edges
from phaselab.data.points import read_points
from phaselab.data.randomise import control_batches, rotated_batches
from phaselab.data.series import DataSettings, Reader, Series
from phaselab.data.sources import find_sources, some_names
from phaselab.data.summary import summary
from phaselab.errors import PhaselabError
from phaselab.learning.training import FEWEST_SAMPLES
from phaselab.physics.sites import QUBIT, RIGHT_HANDED_TRIAD, TRIAD

CONTROL_LABEL = "control"

log = logging.getLogger("phaselab.data")


def open_dataset(
    settings: DataSettings,
    readers: Mapping[str, Reader],
    seed: int = 0,
    training: bool = True,
    single: bool = False,
) -> list[Series]:
    """Return a series for each point, ordered by parameters and label, with the control last.

    The files' structure is checked now, and their spins as they are streamed. All series share one
    site type and lattice, can be pickled, and stream the same spins every time. Data that is not
    for `training` may be a single point, and short. With `single`, only the first.
    """
    parts = read_points(find_sources(settings, readers), settings)
    points = _dataset(parts, settings, seed, training, single)
    # A user's own clusters, and strings of qubits, belong to the lattice as it is.
    return with_margins(points) if single and points[0].site != QUBIT else points


def open_sizes(
    settings: DataSettings, readers: Mapping[str, Reader], seed: int = 0
) -> list[list[Series]]:
    """A data set for each size of lattice, the smallest first. `L` is then no parameter."""
    settings = replace(settings, ignore=[*(settings.ignore or ()), "L"])
    sizes: dict[int, list[Series]] = {}
    for part in read_points(find_sources(settings, readers), settings):
        part = replace(part, parameters={n: v for n, v in part.parameters.items() if n != "L"})
        sizes.setdefault(part.sites, []).append(part)
    return [_dataset(sizes[sites], settings, seed, True, True) for sites in sorted(sizes)]


def _dataset(
    parts: Sequence[Series], settings: DataSettings, seed: int, training: bool, single: bool
) -> list[Series]:
    parts = [with_geometry(part, settings) for part in decoded(parts, settings)]
    parts = [
        replace(part, batches=partial(checked_batches, part, settings)) if part.batches else part
        for part in parts
    ]
    parts = on_one_lattice([with_edges(in_order(part, settings), settings) for part in parts])
    points = cropped(merge_points(parts))
    points = _long_enough(points) if training else points
    log.info("%s", summary(points))
    if points[0].site == QUBIT and settings.rotate:
        raise PhaselabError(
            "Shots of qubits cannot take data.rotate, which would turn their bases."
        )
    if training:
        check_classes(points, settings, single)
    hand = 0
    if points[0].site.is_triad:
        hand = 0 if settings.site == "triad" else _common_handedness(parts)
        site = RIGHT_HANDED_TRIAD if hand > 0 else TRIAD
        points = [replace(point, site=site) for point in points]
    if settings.rotate:
        points = [_rotated(point, hand, seed) for point in points]
    if settings.control:
        points.append(_control(points, settings.control, hand, seed))
    return points


def _classes(points: Sequence[Series]) -> list[object]:
    return [point.label or frozenset(point.parameters.items()) for point in points]


def _short(points: Sequence[Series]) -> list[Series]:
    """The points whose class has too few snapshots for any statistics."""
    samples: Counter[object] = Counter()
    for name, point in zip(classes := _classes(points), points, strict=True):
        samples[name] += point.samples
    return [p for name, p in zip(classes, points, strict=True) if samples[name] < FEWEST_SAMPLES]


def _long_enough(points: list[Series]) -> list[Series]:
    """Leave out short points, such as a start file's, if there are others."""
    short = _short(points)
    if not short or len(short) == len(points):
        return points
    names = some_names([f"{point_name(point)} ({point.samples})" for point in short])
    log.warning("Points with under %d snapshots are left out: %s.", FEWEST_SAMPLES, names)
    return [point for point in points if point not in short]


def check_classes(points: Sequence[Series], settings: DataSettings, single: bool) -> None:
    """Refuse too few snapshots and too few points. With `single`, one point is always described."""
    classes = _classes(points)
    is_described = single and len(points) == 1 and not settings.control
    if len(_short(points)) == len(points) and not is_described:
        raise PhaselabError(
            f"{points[0].source}: {point_name(points[0])} has {points[0].samples} snapshot(s), and "
            f"no point has the {FEWEST_SAMPLES} that a comparison needs. If each file is one "
            "snapshot, give each point a subfolder, or name the files' counter in data.ignore. "
            "experiment=discover describes the structure in one such file by itself."
        )
    if len(set(classes)) == 1 and not settings.control and not single:
        what = "label" if points[0].label else "point"
        fix = (
            f"Add files of another {what}, or compare with infinite temperature by "
            f"data.control={max(points[0].samples, FEWEST_SAMPLES)}."
        )
        if len(points) == 1 and points[0].batches and Audit.of(points[0]).drift():
            fix = (
                "Its snapshots change from first to last, as a sweep's do. Name the array, column "
                "or file with their parameter, or list the values of equally long stretches, in "
                "data.parameters."
            )
        raise PhaselabError(
            f"{points[0].source}: the data has a single {what}, {point_name(points[0])}, and "
            f"learning needs two. {fix}"
        )
    labels = sorted({point.label for point in points if point.label})
    spellings = Counter(label.casefold() for label in labels)
    if alike := [label for label in labels if spellings[label.casefold()] > 1]:
        log.warning("The labels %s differ only in letter case, and stay apart.", ", ".join(alike))


def _common_handedness(parts: Sequence[Series]) -> int:
    """+1 or −1 if all triads have that handedness, and else 0. Stops at the first mixed batch."""
    signs = set()
    for part in parts:
        if part.site == RIGHT_HANDED_TRIAD:
            signs.add(1)
        elif part.batches is None:
            return 0
        else:
            for batch in part.batches():
                volumes = handedness(batch)
                signs |= {1 if volume > 0 else -1 for volume in (volumes.min(), volumes.max())}
                if len(signs) > 1:
                    return 0
    return signs.pop() if len(signs) == 1 else 0


def _rotated(point: Series, hand: int, seed: int) -> Series:
    if point.batches is None:
        raise PhaselabError(
            f"data.rotate needs spins, and {point.source} holds only features. Leave it out."
        )
    # Seeded by the point, so that adding a file leaves the other points as they were.
    identity = zlib.crc32(ascii((sorted(point.parameters.items()), point.label)).encode())
    batches = partial(
        rotated_batches, point.batches, point.site, hand, (seed, 1, identity), point.symmetry
    )
    return replace(point, batches=batches)


def _control(points: Sequence[Series], samples: int, hand: int, seed: int) -> Series:
    first = points[0]
    if samples < FEWEST_SAMPLES:
        raise PhaselabError(f"data.control counts samples: use 0, or at least {FEWEST_SAMPLES}.")
    check_size("data.control", first.sites, samples)
    for point in points:
        if point.label == CONTROL_LABEL:
            raise PhaselabError(
                f"{point.source} has the label {CONTROL_LABEL!r}, which data.control gives to its "
                "own samples. Rename it, or leave data.control out."
            )
    names = {name for point in points for name in point.parameters}
    mask = occupied(first) if first.vacancies else None
    draws = first.site, first.sites, samples, hand, (seed, 2), first.states, mask
    infinite = {"T": math.inf, "beta": 0.0}
    return Series(
        source="data.control",
        site=first.site,
        sites=first.sites,
        samples=samples,
        batches=partial(control_batches, *draws),
        parameters={name: value for name, value in infinite.items() if names == {name}},
        label=CONTROL_LABEL,
        shape=first.shape,
        basis=first.basis,
        states=first.states,
        vacancies=first.vacancies,
        periodic=first.periodic,
    )

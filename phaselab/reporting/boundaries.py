"""The line and the sizes with which each boundary of a map could be scaled."""

from dataclasses import dataclass
from math import lcm

import numpy as np

from phaselab.physics.points import Point, varying
from phaselab.records import Record
from phaselab.reporting import wording

# A small lattice shifts a boundary, so the line goes this many steps of the map beyond each side.
_MARGIN = 2
# By the number of axes: the sites of the smallest lattice, and the sides in halves of its own.
_LADDERS = {1: (64, (2, 4, 8)), 2: (256, (2, 4, 8)), 3: (512, (2, 3, 4))}
# A side this short beside longer ones is a film's thickness.
_THIN = 4


@dataclass(frozen=True)
class Crossing:
    boundary: str
    start: Point
    stop: Point
    sizes: list[int | list[int]]


def crossings(result: Record) -> list[Crossing]:
    """A line through the middle of each boundary, along T where the map has such a step."""
    points, names = [point.parameters for point in result.points], wording.phase_names(result)
    found = []
    for phases, links in wording.links(result).items():
        keys = [name for name in varying(points) if np.isfinite([p[name] for p in points]).all()]
        table = np.array([[point[name] for name in keys] for point in points])
        steps = [link for link in links if np.ptp(table[list(link)], axis=0).any()]
        thermal = [k for k in steps if varying([points[k[0]], points[k[1]]]) in (["T"], ["beta"])]
        steps = thermal or steps
        if len(keys) > 1 and steps:
            middles = table[np.array(steps)].mean(axis=1) / np.ptp(table, axis=0)
            steps = [steps[np.linalg.norm(middles - middles.mean(axis=0), axis=1).argmin()]]
        for first, second in steps:
            ends = sorted(
                _beyond(table, table[a], table[b]) for a, b in ((first, second), (second, first))
            )
            start, stop = (points[first] | dict(zip(keys, end, strict=True)) for end in ends)
            title = " | ".join(names[phase] for phase in phases)
            found.append(Crossing(title, start, stop, _sizes(result, phases)))
    return found


def _beyond(table: np.ndarray, end: np.ndarray, other: np.ndarray) -> list[float]:
    """Continue a step past `end`, within the box that the points (points, parameters) span."""
    step = end - other
    room = np.where(step > 0, table.max(axis=0), table.min(axis=0)) - end
    steps = min(_MARGIN, *(room[step != 0] / step[step != 0]))
    return [float(f"{value:.6g}") + 0.0 for value in end + steps * step]


def _sizes(result: Record, phases: tuple[int, int]) -> list[int | list[int]]:
    """Sides that the magnetic cells of both phases fit."""
    shape = result.layout.shape
    grows = [side > _THIN or side == max(shape) for side in shape]
    sites, halves = _LADDERS[min(3, sum(grows))]
    period = lcm(2, *(side for phase in phases for side in result.phases[phase].cell or ()))
    unit = period * 2 // np.gcd.reduce(halves)
    smallest = unit * max(1, round((sites / result.layout.basis) ** (1 / sum(grows)) / unit))
    sides = [int(max(smallest, 4) * half // 2) for half in halves]
    if all(grows):
        return list(sides)
    return [[side if g else own for g, own in zip(grows, shape, strict=True)] for side in sides]

"""Compare the phases that one box shows with the transitions that several sizes confirm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.stages.phases import PhaseMap
from phaselab.transitions import Transition

_UNCONFIRMED = "Only one box shows it: no transition that scaling found sets it apart."


def confirmed_phases(found: PhaseMap, transitions: Sequence[Transition]) -> list[int]:
    """Of each stretch between transitions, the phase of the point that is furthest from them.

    One box may show more, as where an anisotropy is too weak to hold so few spins.
    """
    if not (transitions := [one for one in transitions if not one.is_vague]):
        return list(range(len(found.phases)))
    places = [point.parameters[transitions[0].parameter] for point in found.points]
    gaps = np.subtract.outer(places, [one.value for one in transitions])
    stretches, distances = np.sum(gaps > 0, axis=1), np.abs(gaps).min(axis=1)
    deepest = (np.where(stretches == k, distances, -1).argmax() for k in set(stretches))
    return sorted({found.points[k].phase or 0 for k in deepest})


def with_unconfirmed_marked(found: PhaseMap, transitions: Sequence[Transition]) -> PhaseMap:
    """Ordered phases that are not confirmed get a note, and their points become uncertain."""
    ordered = {number for number, phase in enumerate(found.phases) if phase.kind != "disordered"}
    doubted = ordered - set(confirmed_phases(found, transitions))
    return replace(
        found,
        points=tuple(replace(p, uncertain=True) if p.phase in doubted else p for p in found.points),
        phases=tuple(
            replace(phase, notes=(*phase.notes, _UNCONFIRMED)) if number in doubted else phase
            for number, phase in enumerate(found.phases)
        ),
    )

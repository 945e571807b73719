"""Learn the orders of a map's phases, and use them to check the partition.

Across a continuous transition the biases change gradually, and the graph can miss a boundary or
draw one too many. Phases are what their order parameters say, so those have the last word.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, compress

import numpy as np

from phaselab.arrays import Bools, Ints
from phaselab.execution import Workspace, no_progress
from phaselab.interpretation.order import OrderParameter
from phaselab.learning.training import Group, make_group
from phaselab.mapping.graph import TRANSITION_BIAS, Graph
from phaselab.mapping.partition import loose_half, uncertain_points
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.physics.sites import RIGHT_HANDED_TRIAD
from phaselab.results import Classifier, Phase
from phaselab.stages.classifiers import Method, classify
from phaselab.stages.curves import distinct_orders
from phaselab.stages.samples import Samples, infinite_temperature

_DISORDER = "infinite temperature"
# The share of a colour tensor that may lie outside a set of orders, for it to be one of them.
_SAME_ORDER = 0.3


class PhaseLearner:
    """Trains sets of points against each other, and against random spins."""

    def __init__(
        self, layout: Layout, method: Method, settings: MapSettings, seed: int, workspace: Workspace
    ) -> None:
        self.layout, self.workspace = layout, workspace
        self.method = replace(method, learner=replace(method.learner, svm=settings.svm))
        with workspace.timing("features"):
            spins = infinite_temperature(
                layout, method.learner.kernel.ranks, settings.samples_per_phase, seed
            )
        self.disorder = make_group(_DISORDER, [spins], method.criteria)
        self.known: dict[tuple[str, ...], Phase] = {}

    def between(
        self, sets: Sequence[Sequence[Samples]], quiet: bool = False
    ) -> tuple[Classifier, ...]:
        """The classifiers of each pair of sets, which are labelled `phase 0`, `phase 1`, …"""
        groups = [self._group(f"phase {number}", points) for number, points in enumerate(sets)]
        return self._classify(groups, quiet) if len(groups) > 1 else ()

    def describe(self, points: Sequence[Samples]) -> Phase:
        """What tells these points from random spins. That includes an order all phases share."""
        key = tuple(point.fingerprint for point in points)
        if key not in self.known:
            classifiers = self._classify([self.disorder, self._group("", points)], quiet=True)
            own = [found for found in classifiers if found.labels[0] == _DISORDER]
            orders = tuple(
                order
                for order in distinct_orders(own)
                if order.weight > 0 and order.kind != "scalar"
            )
            name = " + ".join(dict.fromkeys(order.name for order in orders))
            symmetry = next((found.symmetry for found in own if found.symmetry), None)
            if not orders and any(found.verdict == "transition" for found in own):
                name = "ordered"
            elif not orders:
                name = "disordered"
                if self.layout.site.components == 3:
                    symmetry = "SO(3)" if self.layout.site == RIGHT_HANDED_TRIAD else "O(3)"
            self.known[key] = Phase(
                label="", name=name, points=len(points), symmetry=symmetry, order_parameters=orders
            )
        return self.known[key]

    def _group(self, name: str, points: Sequence[Samples]) -> Group:
        return make_group(name, [point.features for point in points], self.method.criteria)

    def _classify(self, groups: list[Group], quiet: bool) -> tuple[Classifier, ...]:
        """Thin the groups evenly to one size, so that any ν is feasible."""
        trained, held_out = (
            min(int(np.sum(group.held_out == end)) for group in (self.disorder, *groups))
            for end in (False, True)
        )
        thinned = []
        for group in groups:
            parts = np.flatnonzero(~group.held_out), np.flatnonzero(group.held_out)
            counts = zip(parts, (trained, held_out), strict=True)
            kept = np.concatenate([rows[np.arange(n) * len(rows) // n] for rows, n in counts])
            features = {rank: values[kept] for rank, values in group.features.items()}
            thinned.append(Group(group.name, features, group.stretches[kept]))
        workspace = replace(self.workspace, progress=no_progress) if quiet else self.workspace
        return classify(thinned, self.layout, self.method, workspace)


def cores(
    samples: Sequence[Samples], phases: Ints, graph: Graph, near: Bools | None
) -> list[list[Samples]]:
    """Each phase's points without the uncertain ones, unless that would leave none."""
    certain = ~uncertain_points(graph, phases, near)
    members = (phases == phase for phase in range(phases.max() + 1))
    chosen = (mask & certain if (mask & certain).any() else mask for mask in members)
    return [list(compress(samples, mask)) for mask in chosen]


def checked_by_orders(
    samples: Sequence[Samples],
    phases: Ints,
    graph: Graph,
    near: Bools | None,
    learner: PhaseLearner,
) -> Ints:
    """Split a phase whose loose halves hold a new set of orders, and join phases with the same."""

    def orders(partition: Ints) -> list[Phase]:
        return [learner.describe(core) for core in cores(samples, partition, graph, near)]

    def apart(partition: Ints, first: int, second: int, bias: float) -> bool:
        """Whether the two phases' own classifier tells them apart, with ρ below `bias`."""
        members = cores(samples, partition, graph, near)
        return any(
            found.holdout_accuracy >= criteria.separable
            and not found.degenerate
            and found.rho < bias
            for found in learner.between([members[first], members[second]], quiet=True)
        )

    criteria, phase = learner.method.criteria, 0
    while phase <= phases.max():
        half = loose_half(graph, phases == phase)
        if half is not None:
            split = np.where(half, phases.max() + 1, phases)
            sets = orders(split)
            # Both halves must be new, or else a strip along a boundary would count as a phase.
            others = sets[:phase] + sets[phase + 1 : -1]
            halves = sets[phase], sets[-1]
            new = not _same(*halves) and not any(_same(a, b) for a in halves for b in others)
            if new and apart(split, phase, len(sets) - 1, TRANSITION_BIAS):
                phases = split
                continue
        phase += 1

    while True:
        sets = orders(phases)
        for pair in combinations(range(len(sets)), 2):
            # The same formula along different axes, or a jump from none of it, is a transition.
            same = _same(sets[pair[0]], sets[pair[1]])
            if same and not apart(phases, pair[0], pair[1], 1 + criteria.transition_within):
                joined = np.where(phases == pair[1], pair[0], phases)
                phases = np.unique(joined, return_inverse=True)[1]
                break
        else:
            return phases


def _same(one: Phase, other: Phase) -> bool:
    """Whether two phases' orders span the same tensors.

    An extra order that breaks no further symmetry does not count: ll − mm brings nn with it, even
    where that is too faint to be listed.
    """
    first, second = one.order_parameters, other.order_parameters

    def spanned(order: OrderParameter, others: Sequence[OrderParameter]) -> bool:
        alike = [
            o.coordinates().ravel() for o in others if (o.rank, o.kind) == (order.rank, order.kind)
        ]
        if not alike:
            return False
        basis, tensor = np.array(alike).T, order.coordinates().ravel()
        outside = tensor - basis @ np.linalg.lstsq(basis, tensor)[0]
        return bool(np.linalg.norm(outside) < _SAME_ORDER * np.linalg.norm(tensor))

    within = all(spanned(o, second) for o in first), all(spanned(o, first) for o in second)
    return all(within) or (any(within) and one.symmetry == other.symmetry is not None)

"""A classifier for each pair of labels, on the amplitudes at the peaks in which they differ.

The kernel is (φ·φ′)² averaged over the group. On an irreducible sector that leaves one number, its
squared norm. So only what tells the labels apart is trained on, and no larger order can hide it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from phaselab.arrays import Floats
from phaselab.execution import Workspace, no_progress
from phaselab.interpretation.order import OrderParameter
from phaselab.learning.kernel import Kernel
from phaselab.learning.training import make_group, thinned
from phaselab.physics.clusters import Layout
from phaselab.physics.sites import QUBIT
from phaselab.results import Classifier
from phaselab.stages.classifiers import Method, on_side
from phaselab.stages.collecting import Samples
from phaselab.stages.comparing import Comparison, Side
from phaselab.stages.describing import named_orders
from phaselab.stages.fits import train
from phaselab.stages.string_classifiers import classify_strings
from phaselab.survey.findings import Sector
from phaselab.survey.search import spread
from phaselab.symmetry.waves import Waves, as_rows, one_of_each_pair
from phaselab.tensors.forms import QuadraticForm

_MOST_SAMPLES = 600


class _OnSquares(Kernel):
    """The averaged kernel, whose rows are already the sectors' squared norms."""

    degree: ClassVar[int] = 1


def classify_at_peaks(
    labels: dict[str, Sequence[Samples]],
    layout: Layout,
    method: Method,
    workspace: Workspace,
    are_phases: bool = False,
) -> tuple[Classifier, ...]:
    """Return a classifier for each pair of labels, at each rank that they differ in.

    `are_phases` says that a survey chose the labels, so its own snapshots are left out.
    """
    names = list(labels)
    if layout.site == QUBIT:
        shots = {name: [p.strings for p in labels[name] if p.strings] for name in names}
        return classify_strings(shots, method, workspace)
    sides = [
        Side.of([p.observation for p in labels[n] if p.observation], are_phases) for n in names
    ]
    pairs, found = list(combinations(range(len(names)), 2)), []
    quiet = replace(workspace, progress=no_progress)
    with workspace.progress("Training", len(pairs)) as advance:
        for a, b in pairs:
            compared = Comparison(sides[a], sides[b], are_phases)
            chosen = _chosen(compared, method.learner.kernel.ranks)
            if not any(chosen):
                found.append(_without_sectors((names[a], names[b]), layout))
            for rank in sorted({sector.field.rank for own in chosen for sector in own}):
                sectors = [[s for s in own if s.field.rank == rank] for own in chosen]
                pair = {name: labels[name] for name in (names[a], names[b])}
                found.append(
                    _classifier(pair, compared, sectors, layout, method, quiet, are_phases)
                )
            advance()
    return tuple(sorted(found, key=lambda classifier: classifier.rank))


def _without_sectors(labels: tuple[str, str], layout: Layout) -> Classifier:
    return Classifier(
        labels=labels,
        rank=1,
        rho=0.0,
        delta=None,
        holdout_accuracy=0.5,
        verdict="indistinguishable",
        colours=layout.site.colours,
        support_vectors=0,
        degenerate=True,
        notes=("The symmetry allows everything that was searched, so none of it can be order.",),
        form=QuadraticForm(np.zeros((0, 3 * len(layout.site.colours))), np.zeros(0)),
    )


def _chosen(compared: Comparison, ranks: Sequence[int]) -> list[list[Sector]]:
    """Each side's sectors to train on: the new, else the ordered, else the strongest."""
    surveys = [lead.survey for lead in compared.leads]
    new = [compared.new_in(side) for side in (0, 1)]
    only = [compared.only_in(side) for side in (0, 1)]
    if not any(sector in only[side] for side in (0, 1) for sector in new[side]):
        # The same sectors in another shape show in their lowest secondary orders.
        lowest = min((sector.field.rank for own in only for sector in own), default=0)
        new = [[s for s in own if s.field.rank == lowest] for own in only] if lowest else new
    options = [new, only, [s.orders for s in surveys], [list(s.sectors[:1]) for s in surveys]]
    for option in options:
        allowed = [[s for s in own if not ranks or s.field.rank in ranks] for own in option]
        if any(allowed):
            return allowed
    return options[-1]


def _channels(sectors: Sequence[Sector], side: Side) -> list[list[Sector]]:
    """Each sector with the others that its wave vector drifts to."""
    elsewhere = {s.peak: s for point in side.points for s in point.survey.orders if s.drifts}
    return [
        [sector]
        + [
            s
            for s in elsewhere.values()
            if sector.drifts and s.field == sector.field and s.peak != sector.peak
        ]
        for sector in sectors
    ]


def _projection(sector: Sector, arms: list[int]) -> Floats:
    """Orthonormal rows that take a `Waves`' real amplitudes to the sector's."""
    rows = block_diag(*(sector.spaces[arm].conj().T for arm in arms))
    return np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])


def _classifier(
    labels: dict[str, Sequence[Samples]],
    compared: Comparison,
    sectors: list[list[Sector]],
    layout: Layout,
    method: Method,
    workspace: Workspace,
    unseen: bool,
) -> Classifier:
    lattice, rank = compared.leads[0].symmetry.lattice, (sectors[0] + sectors[1])[0].field.rank
    channels = [
        c for own, side in zip(sectors, compared.sides, strict=True) for c in _channels(own, side)
    ]
    waves, blocks, owners = [], [], []
    for number, channel in enumerate(channels):
        for sector in channel:
            arms = one_of_each_pair(sector.arms)
            waves.append(
                Waves(sector.field, lattice.shape, lattice.periodic, as_rows(sector.arms[arms]))
            )
            blocks.append(_projection(sector, arms))
            owners += [number] * len(blocks[-1])
    vectors, membership = block_diag(*blocks), np.eye(len(channels))[owners]

    def squares(point: Samples, share: int) -> dict[int, Floats]:
        assert point.snapshots is not None
        count = len(point.snapshots)
        rows = point.unseen(count) if unseen else np.arange(count)
        spins = point.snapshots[rows[spread(len(rows), share)]]
        phi = np.hstack([one.amplitudes(spins) for one in waves])
        return {rank: (phi @ vectors.T) ** 2 @ membership}

    with workspace.timing("features"):
        groups = [
            make_group(
                name,
                [squares(p, max(10, _MOST_SAMPLES // len(points))) for p in points],
                method.criteria,
            )
            for name, points in labels.items()
        ]
    groups = thinned(groups, _MOST_SAMPLES)
    (fit,) = train(
        groups, [(rank, 0, 1)], replace(method.learner, kernel=_OnSquares(rank)), 1, workspace
    )
    trained = set(sectors[0] + sectors[1])
    verdict, notes = compared.judge(fit, rank, trained.__contains__, method.criteria)
    sign = -1 if fit.solution.rho < 0 else 1
    weights = sign * fit.solution.dual @ np.vstack([group.features[rank] for group in groups])
    with workspace.timing("interpreting"):
        orders = _orders(compared, sectors, sign, method) if verdict != "indistinguishable" else ()
    negative, positive = list(labels)[::sign]
    ordered = compared.sides[::sign][1]
    return Classifier(
        labels=(negative, positive),
        rank=rank,
        rho=abs(float(fit.solution.rho)),
        delta=None,
        holdout_accuracy=fit.accuracy,
        verdict=verdict,
        colours=layout.site.colours,
        support_vectors=int(np.count_nonzero(fit.solution.dual)),
        degenerate=fit.solution.degenerate,
        order_parameters=orders,
        notes=tuple(notes),
        symmetry=ordered.symmetry if orders and ordered.lead.survey.orders else None,
        waves=tuple(waves),
        form=QuadraticForm(vectors, membership @ weights),
    )


def _orders(
    compared: Comparison, sectors: list[list[Sector]], sign: int, method: Method
) -> tuple[OrderParameter, ...]:
    found: dict[str, OrderParameter] = {}
    for number in (1, 0)[::sign]:
        side, own = compared.sides[number], [s for s in sectors[number] if s.state == "present"]
        both = not any(sector in compared.only_in(number) for sector in own)
        for order in named_orders(own, side.lead, side.points, method.learner.backend)[0]:
            found.setdefault(order.text, on_side(order, (number == 1) == (sign > 0), both))
    return tuple(found.values())

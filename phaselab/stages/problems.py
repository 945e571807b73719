"""What a pair of labels is trained on: a user's clusters, or whatever the search found there."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from phaselab.arrays import Floats
from phaselab.features.strings import Correlator, batch_means
from phaselab.features.waves import Waves, as_rows, one_of_each_pair
from phaselab.interpretation.reading import Method
from phaselab.learning.training import Group, as_monomials, make_group, thinned
from phaselab.order.findings import Sector
from phaselab.order.local import watched
from phaselab.order.observation import is_held
from phaselab.order.search import spread
from phaselab.phases.comparing import Comparison, LabelPoints
from phaselab.physics.clusters import Layout
from phaselab.stages.collecting import Samples
from phaselab.symmetry.representation import representation

Labels = Mapping[str, Sequence[Samples]]
Pairs = Mapping[tuple[str, str], Comparison]

_MOST_SAMPLES, _MOST_STRINGS = 600, 64


@dataclass(frozen=True, eq=False)
class Problem:
    """The features of two labels.

    Attributes:
        shape: the (colours, rank) of the monomials that the kernel gets.
        holds: whether the features hold a sector's order.
        sectors: for each label, those that they are the amplitudes of.
        projection: rows (trained, stored) that make them from the features that a classifier
            stores, or None if they are a cluster's monomials.
        stored: the attributes of a `Classifier` that say what those are.
    """

    compared: Comparison
    groups: Sequence[Group]
    rank: int
    shape: tuple[int, int]
    holds: Callable[[Sector], bool]
    sectors: Sequence[Sequence[Sector]] = ((), ())
    projection: Floats | None = None
    stored: dict[str, Any] = field(default_factory=dict)


def on_clusters(
    labels: Labels, pairs: Pairs, layout: Layout, method: Method, most: int | None
) -> Iterator[Problem]:
    """Each pair at each rank. With `most`, only so many samples that the survey left are taken."""
    groups = [
        make_group(name, [p.unseen_features if most else p.features for p in own], method.criteria)
        for name, own in labels.items()
    ]
    named = dict(zip(labels, thinned(groups, most) if most else groups, strict=True))
    for rank in method.learner.kernel.ranks:
        holds = partial(is_held, layout=layout, rank=rank)
        for pair, compared in pairs.items():
            own = [named[name] for name in pair]
            yield Problem(compared, own, rank, (len(layout.colours), rank), holds)


def on_findings(
    labels: Labels, pairs: Pairs, layout: Layout, method: Method, most: int | None
) -> Iterator[Problem]:
    """Each pair at each rank that it differs in, on only what tells the two apart.

    So no larger order can hide it. Labels without any order are trained on what the group keeps.
    """
    for pair, compared in pairs.items():
        own = {name: labels[name] for name in pair}
        if compared.leads[0].survey.strings:
            yield _on_strings(own, compared, method)
            continue
        chosen = _chosen(compared, method.learner.kernel.ranks)
        for rank in sorted({sector.field.rank for side in chosen for sector in side}):
            sectors = [[s for s in side if s.field.rank == rank] for side in chosen]
            blocks = [
                _sector_rows(drifted, compared.sides[0])
                for side, one in zip(sectors, compared.sides, strict=True)
                for sector in side
                for drifted in _with_drifts(sector, one)
            ]
            yield _on_amplitudes(own, compared, blocks, sectors, method, bool(most))
        if not any(chosen):
            yield _on_amplitudes(own, compared, _kept_rows(compared), ((), ()), method, bool(most))


def _chosen(compared: Comparison, ranks: Sequence[int]) -> list[list[Sector]]:
    """Each side's sectors to train on: the new, else the ordered, else none or the strongest."""
    surveys = [lead.survey for lead in compared.leads]
    new = [compared.new_in(side) for side in (0, 1)]
    only = [compared.only_in(side) for side in (0, 1)]
    if not any(sector in only[side] for side in (0, 1) for sector in new[side]):
        # The same sectors in another shape show in their lowest secondary orders.
        lowest = min((sector.field.rank for own in only for sector in own), default=0)
        new = [[s for s in own if s.field.rank == lowest] for own in only] if lowest else new
    for option in new, only, [survey.orders for survey in surveys]:
        allowed = [[s for s in own if not ranks or s.field.rank in ranks] for own in option]
        if any(allowed):
            return allowed
    is_plain = not any(survey.orders for survey in surveys) and _kept_rows(compared)
    return [[] if is_plain else list(survey.sectors[:1]) for survey in surveys]


def _with_drifts(sector: Sector, side: LabelPoints) -> list[Sector]:
    """A sector, and the others that its wave vector drifts to."""
    drifting = (s for point in side.points for s in point.survey.orders if s.drifts)
    alike = {s.peak: s for s in drifting if sector.drifts and s.field == sector.field}
    return list((alike | {sector.peak: sector}).values())


def _sector_rows(sector: Sector, side: LabelPoints) -> tuple[Waves, Floats]:
    """A sector's field at its star, and orthonormal rows that take that to the sector's own."""
    lattice, arms = side.lead.symmetry.lattice, one_of_each_pair(sector.arms)
    rows = block_diag(*(sector.spaces[arm].conj().T for arm in arms))
    waves = Waves(sector.field, lattice.shape, lattice.periodic, as_rows(sector.arms[arms]))
    return waves, np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])


def _kept_rows(compared: Comparison) -> list[tuple[Waves, Floats]]:
    """The same for what the group of either label keeps: local fields, and proposed products."""
    symmetry = min((lead.symmetry for lead in compared.leads), key=lambda own: own.size)
    blocks = [(one, representation(one, symmetry).invariant.T) for one in watched(symmetry)]
    for product in compared.leads[0].survey.invariants:
        own = product.proposal
        row = np.kron(np.eye(own.field.slots)[own.motif], own.operators[:, -1])
        blocks.append((own.field, row[None] * np.sqrt(own.field.components)))
    lattice = symmetry.lattice
    zero = ((0.0,) * len(lattice.shape),)
    return [
        (Waves(one, lattice.shape, lattice.periodic, zero), np.hstack([rows, 0 * rows]))
        for one, rows in blocks
        if len(rows)
    ]


def _on_amplitudes(
    labels: Labels,
    compared: Comparison,
    blocks: Sequence[tuple[Waves, Floats]],
    sectors: Sequence[Sequence[Sector]],
    method: Method,
    unseen: bool,
) -> Problem:
    waves, projection = [one for one, _ in blocks], block_diag(*(rows for _, rows in blocks))

    def amplitudes(point: Samples, share: int) -> Floats:
        assert point.snapshots is not None
        rows = point.unseen(len(point.snapshots)) if unseen else np.arange(len(point.snapshots))
        spins = point.snapshots[rows[spread(len(rows), max(10, share))]]
        return np.hstack([one.amplitudes(spins) for one in waves]) @ projection.T

    rows = {n: [amplitudes(p, _MOST_SAMPLES // len(own)) for p in own] for n, own in labels.items()}
    return Problem(
        compared,
        _groups(rows, method),
        max(one.field.rank for one in waves),
        (len(projection), 1),
        {sector for side in sectors for sector in side}.__contains__,
        sectors,
        projection,
        {"features_are": "amplitudes", "waves": tuple(waves)},
    )


def _on_strings(labels: Labels, compared: Comparison, method: Method) -> Problem:
    """Batches' means of the largest Pauli strings that are not trivial."""
    ranks = method.learner.kernel.ranks
    shots = [point.strings for own in labels.values() for point in own if point.strings]
    found = [c for p in shots for c in p.found if not c.trivial and (not ranks or c.rank in ranks)]
    largest = {c.name: c for c in sorted(found, key=lambda c: c.least)}
    strings = sorted(largest.values(), key=lambda c: -c.least)[:_MOST_STRINGS]
    # Where no string is significant, the first that was searched shows that.
    strings = strings or [Correlator(next(iter(shots[0].numbers)), 0.0, 0.0)]
    batches = iter(batch_means(shots, strings))
    return Problem(
        compared,
        _groups({name: [next(batches) for _ in own] for name, own in labels.items()}, method),
        max(string.rank for string in strings),
        (len(strings), 1),
        lambda sector: True,
        [compared.new_in(side) for side in (0, 1)],
        np.eye(len(strings)),
        {"features_are": "strings", "strings": tuple(string.name for string in strings)},
    )


def _groups(rows: Mapping[str, Sequence[Floats]], method: Method) -> list[Group]:
    groups = [
        make_group(name, [{1: as_monomials(values)} for values in own], method.criteria)
        for name, own in rows.items()
    ]
    return thinned(groups, _MOST_SAMPLES)

"""Search every point for products of spins, and test what one point proposes at all the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from phaselab.execution import Workspace
from phaselab.learning.training import Learner
from phaselab.order.domains import Domains
from phaselab.order.families import families
from phaselab.order.findings import PLAIN_VALUES, Proposal, Sector, Survey
from phaselab.order.proposals import Snapshots, search_products, with_invariant, with_order
from phaselab.physics.clusters import Layout
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.motifs import Motif, anchored
from phaselab.stages.collecting import Samples
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import code_version, digest
from phaselab.storage.packing import pack, unpack
from phaselab.thresholds import FURTHER_MONOMIALS, SAME_DIRECTION


def cluster_motifs(layout: Layout, ranks: Sequence[int]) -> tuple[Motif, ...]:
    """The subsets of a user's cluster that have a product of these ranks, within the budget."""
    cells, sublattices = np.divmod(
        layout.cluster.indices(layout.shape, layout.basis)[0], layout.basis
    )
    first = np.column_stack([sublattices, cell_coordinates(layout.shape)[cells]]).tolist()
    found: dict[Motif, None] = {}
    for rank in (rank for rank in ranks if rank > 1):
        most = FURTHER_MONOMIALS * layout.basis // layout.site.components**rank
        clusters = layout.motifs or [tuple(map(tuple, first))]
        subsets = (anchored(sites) for own in clusters for sites in combinations(own, rank))
        found |= dict.fromkeys(islice(subsets, most))
    return tuple(found)


def search(
    samples: Sequence[Samples], own: tuple[Motif, ...], learner: Learner, workspace: Workspace
) -> list[Samples]:
    """Add each point's own proposals to its survey. `own` are the motifs of the user's cluster."""
    # The kernel's ranks are those of the classifiers, and change nothing here.
    learner = replace(learner, kernel=replace(learner.kernel, rank=1))
    numbers = _searched(samples)
    calls = [(_survey(samples[k]), samples[k], own, learner, workspace.cache) for k in numbers]
    with workspace.timing("surveying"):
        entries = workspace.map("Searching", _search_point, calls)
    surveys = (unpack(entry.facts["survey"], entry.arrays, PLAIN_VALUES) for entry in entries)
    return _with_surveys(samples, dict(zip(numbers, surveys, strict=True)))


def share_proposals(samples: Sequence[Samples], workspace: Workspace) -> list[Samples]:
    """Test every order that the SVM proposed at all points, and measure every invariant product.

    Two points of one phase may propose different products that follow from each other.
    """
    orders: list[Sector] = []
    invariants: list[Proposal] = []
    for point in (point.observation for point in samples if point.observation):
        for sector in point.survey.orders:
            if sector.proposal and not any(
                map(Domains(sector.proposal, point.symmetry).lie_in, orders)
            ):
                orders.append(sector)
        for product in point.survey.invariants:
            if not any(_are_one(product.proposal, known) for known in invariants):
                invariants.append(product.proposal)
    numbers = _searched(samples) if orders or invariants else []
    proposals = [sector.proposal for sector in orders]
    calls = [(_survey(samples[k]), samples[k], proposals, invariants) for k in numbers]
    with workspace.timing("surveying"):
        surveys = workspace.map("Testing", _test_point, calls)
    return _with_surveys(samples, dict(zip(numbers, surveys, strict=True)))


def _searched(samples: Sequence[Samples]) -> list[int]:
    return [k for k, p in enumerate(samples) if p.has_products and not p.has_inexact_order]


def _survey(point: Samples) -> Survey:
    """Without the strings of qubits, which no cache or worker needs."""
    assert point.observation is not None
    return replace(point.observation.survey, strings=None)


def _with_surveys(samples: Sequence[Samples], surveys: dict[int, Survey]) -> list[Samples]:
    found = list(samples)
    for number, survey in surveys.items():
        point = samples[number]
        assert point.observation is not None
        observation = replace(point.observation, survey=replace(survey, strings=point.strings))
        found[number] = replace(point, observation=observation)
    return found


def _snapshots(point: Samples) -> Snapshots:
    assert point.snapshots is not None and point.observation is not None
    proposing, tested = (point.snapshots[rows] for rows in (point.proposing, point.tested))
    return Snapshots(proposing, tested, point.observation.symmetry, point.chains, point.fits_box)


def _search_point(
    found: Survey, point: Samples, own: tuple[Motif, ...], learner: Learner, cache: Cache
) -> Entry:
    snapshots = _snapshots(point)

    def compute() -> Entry:
        arrays: dict[str, np.ndarray] = {}
        survey = search_products(found, snapshots, families(snapshots.symmetry, own), learner)
        return Entry(arrays, {"survey": pack(survey, arrays)})

    key = digest(snapshots, own, learner, code_version("phaselab")) if cache.folder else ""
    return cache.fetch("searches", key, f"products at {point.name}", compute)


def _test_point(
    found: Survey, point: Samples, orders: Sequence[Proposal], invariants: Sequence[Proposal]
) -> Survey:
    snapshots, own = _snapshots(point), [p.proposal for p in found.invariants if p.is_own]
    for proposal in orders:
        found = with_order(found, proposal, snapshots)
    found = replace(found, invariants=())
    for proposal in invariants:
        found = with_invariant(found, proposal, snapshots, any(_are_one(proposal, p) for p in own))
    return found


def _are_one(first: Proposal, second: Proposal) -> bool:
    if (first.field, first.motif) != (second.field, second.motif):
        return False
    return bool((first.operators[:, -1] @ second.operators[:, -1]) ** 2 > SAME_DIRECTION)

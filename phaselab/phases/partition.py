"""Cut the bias graph into groups, without being told how many there are.

The spectrum proposes partitions into more and more groups, and the biases choose among them: a cut
stands only if ρ sets most pairs across it apart. The spectrum alone would also cut up a region
whose correlations grow steadily. The groups are regimes. Phases are decided by symmetry.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from phaselab.arrays import Bools, Floats, Ints
from phaselab.phases.graph import Graph, spectrum, strays
from phaselab.thresholds import DISSENT, LOOSE, MOST_GROUPS, PRICE_OF_A_GROUP


def partition(
    graph: Graph, method: Literal["spectral", "bisection"], described: Bools | bool = False
) -> Ints:
    """Return each point's group, shape (points,), numbered from 0 in no particular order.

    A point that has a description of its own, as `described` (points,) says, is never a stray.
    """
    points = len(graph.weights)
    coverage = graph.trained.sum() / (points * (points - 1))
    # Near neighbours differ little across a gradual change, so among them alone a few pairs do.
    needed = DISSENT + (1 - 2 * DISSENT) * coverage
    # Positive for a pair that is better cut, and negative for one that is better kept together.
    tension = graph.transitions - needed * graph.trained

    def cost(phases: Ints) -> float:
        price = PRICE_OF_A_GROUP * graph.trained.sum() * phases.max()
        return float(tension[phases[:, None] == phases].sum() + price)

    proposals = _clusterings(graph.weights) if method == "spectral" else _bisections(graph.weights)
    merged = (_merge(groups, graph, needed) for groups in proposals)
    return min(
        (_merge(_absorb_strays(groups, graph, described), graph, needed) for groups in merged),
        key=cost,
    )


def _membership(groups: Ints) -> Floats:
    """Shape (points, groups)."""
    return (groups[:, None] == np.unique(groups)).astype(float)


def _normalised_spectrum(weights: Floats) -> tuple[Floats, Floats]:
    """The Laplacian's modes, normalised by degree so that the groups' sizes drop out."""
    looped = weights + np.eye(len(weights))
    roots = np.sqrt(looped.sum(axis=1))
    return np.linalg.eigh(np.eye(len(weights)) - looped / np.outer(roots, roots))


def _clusterings(weights: Floats) -> Iterator[Ints]:
    """Cluster the points by the k lowest modes, for each k from the number of pieces upwards."""
    values, vectors = _normalised_spectrum(weights)
    pieces = int(np.sum(values < 1e-9))
    for count in range(pieces, max(pieces, min(int(np.sum(values < LOOSE)), MOST_GROUPS)) + 1):
        directions = vectors[:, :count] / np.linalg.norm(vectors[:, :count], axis=1, keepdims=True)
        if count == len(weights):
            yield np.arange(count)
        else:
            yield cut_tree(linkage(directions, "ward"), count)[:, 0]


def _bisections(weights: Floats) -> Iterator[Ints]:
    """Split the loosest part by the sign of its Fiedler vector, until each part holds together."""

    def part(members: Ints) -> tuple[float, Ints]:
        values = _normalised_spectrum(weights[np.ix_(members, members)])[0]
        return (values[1] if len(members) > 1 else np.inf), members

    parts, groups = [part(np.arange(len(weights)))], np.zeros(len(weights), dtype=int)
    yield groups.copy()
    while True:
        parts.sort(key=lambda entry: entry[0])
        tightness, members = parts.pop(0)
        if tightness >= (LOOSE if len(parts) < MOST_GROUPS else 1e-9):
            return
        positive = spectrum(weights[np.ix_(members, members)])[1][:, 1] > 0
        parts += [part(members[positive]), part(members[~positive])]
        groups[members[positive]] = groups.max() + 1
        yield groups.copy()


def _merge(groups: Ints, graph: Graph, needed: float) -> Ints:
    """Join the two groups with the fewest pairs set apart, while those are too few."""
    groups = np.unique(groups, return_inverse=True)[1]
    members = _membership(groups)
    crossing, tested = (members.T @ pairs @ members for pairs in (graph.transitions, graph.trained))
    while True:
        share = np.divide(crossing, tested, out=np.ones_like(tested), where=tested > 0)
        np.fill_diagonal(share, 1.0)
        keep, drop = np.unravel_index(np.argmin(share), share.shape)
        if share[keep, drop] >= needed:
            return np.unique(groups, return_inverse=True)[1]
        groups[groups == drop] = keep
        for counts in (crossing, tested):
            counts[keep] += counts[drop]
            counts[:, keep] += counts[:, drop]
            counts[drop] = counts[:, drop] = 0


def _absorb_strays(groups: Ints, graph: Graph, described: Bools | bool) -> Ints:
    """A few points on a boundary look unlike both sides, but are no group of their own."""
    small = (np.bincount(groups)[groups] <= strays(len(groups))) & np.logical_not(described)
    if small.all():
        return groups
    phases = np.unique(groups[~small])
    members = (groups[:, None] == phases).astype(float)
    tested, crossing = graph.trained @ members, graph.transitions @ members
    share = np.divide(crossing, tested, out=np.full_like(tested, np.inf), where=tested > 0)
    return np.where(small, phases[share.argmin(axis=1)], groups)

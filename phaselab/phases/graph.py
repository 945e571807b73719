"""The bias graph: points are joined where their classifier does not set them apart."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phaselab.arrays import Bools, Floats, Ints
from phaselab.learning.verdicts import Criteria
from phaselab.phases.settings import MapSettings
from phaselab.records import PairTable
from phaselab.thresholds import CROSSOVER_BIAS, STRAY_POINTS


@dataclass(frozen=True, eq=False)
class Graph:
    """Symmetric matrices of shape (points, points), and the threshold used at each rank.

    Attributes:
        weights: the edges, from 0 to 1.
        trained: which pairs have a classifier.
        transitions: which pairs are set apart at some rank. ρ_c plays no part in this.
    """

    weights: Floats
    trained: Bools
    transitions: Bools
    rho_c: list[float]

    def among(self, points: Ints) -> "Graph":
        block = np.ix_(points, points)
        return Graph(self.weights[block], self.trained[block], self.transitions[block], self.rho_c)


def build_graph(table: PairTable, points: int, settings: MapSettings, criteria: Criteria) -> Graph:
    """Weigh each pair at each rank, and keep what all ranks have in common."""
    # Pairs that cannot be told apart are one phase, and their ρ is noise.
    biases = np.where(table.accuracy >= criteria.separable, table.rho, np.inf)
    weights, thresholds = np.ones(len(table.pairs)), []
    for rho in biases:
        if settings.weights == "threshold":
            rho_c = settings.rho_c or connecting_threshold(table.pairs, rho, points)
            weights *= rho >= rho_c
        else:
            rho_c = settings.rho_c or _spread(rho[np.isfinite(rho)])
            # ρ below 1 means that each side has an order of its own, so it gives no weight.
            excess = (np.maximum(rho - 1, 0) / rho_c) ** 2
            lorentzian = settings.weights == "lorentzian"
            weights *= 1 - (1 / (1 + excess) if lorentzian else np.exp(-excess / 2))
        thresholds.append(float(rho_c))

    def matrix(values: Floats | Bools) -> Floats:
        upper = coo_array((values.astype(float), tuple(table.pairs.T)), (points, points)).toarray()
        return upper + upper.T

    crossing = biases.min(axis=0, initial=np.inf) < CROSSOVER_BIAS
    return Graph(
        matrix(weights), matrix(np.ones(len(weights))) > 0, matrix(crossing) > 0, thresholds
    )


def strays(points: int) -> int:
    """How many points may be cut off from the rest without counting as a regime."""
    return max(1, int(STRAY_POINTS * points)) if points >= 10 else 0


def connecting_threshold(pairs: Ints, rho: Floats, points: int) -> float:
    """The largest ρ_c whose edges, ρ ≥ ρ_c, connect all but a few stray points.

    `pairs` has shape (pairs, 2) and `rho` (pairs,). Regimes that are cleanly apart are connected
    only through biases below CROSSOVER_BIAS, so the threshold stops there.
    """
    needed = points - strays(points)

    def connected(threshold: float) -> bool:
        edges = pairs[rho >= threshold]
        graph = coo_array((np.ones(len(edges)), tuple(edges.T)), (points, points))
        return np.bincount(connected_components(graph, directed=False)[1]).max() >= needed

    candidates = np.unique([CROSSOVER_BIAS, *rho[np.isfinite(rho) & (rho > CROSSOVER_BIAS)]])
    low, high = 0, len(candidates) - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if connected(candidates[middle]) else (low, middle - 1)
    return float(candidates[low])


def _spread(rho: Floats) -> float:
    """Half the interquartile range, and no less than a transition's own excess over 1."""
    quartiles = np.percentile(rho, [25, 75]) if len(rho) else np.zeros(2)
    return max(float(np.ptp(quartiles)) / 2, CROSSOVER_BIAS - 1)


def spectrum(weights: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues (points,) and eigenvectors (points, points) of the Laplacian D − A.

    The first vector is constant and the second is the Fiedler vector, also where the graph is
    disconnected.
    """
    laplacian = np.diag(weights.sum(axis=1)) - weights
    # Lowering the constant vector keeps it from mixing with the other zero modes.
    values, vectors = np.linalg.eigh(laplacian - 1 / len(weights))
    values[0] = 0.0
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(vectors))])
    return np.maximum(values, 0.0), vectors * signs

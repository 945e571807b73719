"""Train the many pairs of a map, keeping only what the graph needs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.execution import Workspace
from phaselab.learning.training import Learner, held_out_accuracy
from phaselab.learning.verdicts import Criteria
from phaselab.records import PairTable
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import digest

__all__ = ["PairTable", "PairTrainer"]

# Points along each side of a block of pairs: the unit that is cached and sent to a worker.
_BLOCK = 16


class PairTrainer:
    """Trains pairs of points, and shares each point's rows with the workers once.

    Args:
        rows: by rank, what the kernel makes of each point's φ, shape (samples, width).
    """

    def __init__(
        self,
        rows: Mapping[int, Sequence[Floats]],
        learner: Learner,
        criteria: Criteria,
        workspace: Workspace,
    ) -> None:
        self.learner, self.criteria, self.workspace = learner, criteria, workspace
        self.rows = {rank: list(map(workspace.pool.share, own)) for rank, own in rows.items()}
        self.keys = {rank: list(map(digest, own)) for rank, own in rows.items()}

    def train(self, pairs: Ints) -> PairTable:
        """Train `pairs` (pairs, 2) at every rank."""
        blocks = defaultdict(list)
        for position, (first, second) in enumerate(pairs.tolist()):
            blocks[first // _BLOCK, second // _BLOCK].append(position)
        ranks, learner = tuple(self.rows), self.learner
        problem = digest(learner.backend, learner.svm, learner.kernel.degree, self.criteria.holdout)
        calls, places = [], []
        for row, rank in enumerate(ranks):
            for positions in blocks.values():
                members, local = np.unique(pairs[positions], return_inverse=True)
                local = local.reshape(-1, 2)
                key = digest(problem, [self.keys[rank][member] for member in members], local)
                rows = [self.rows[rank][member] for member in members]
                calls.append((rows, local, learner, self.criteria, key, self.workspace.cache))
                places.append((row, positions))
        with self.workspace.timing("learning"):
            title = f"Training {len(ranks) * len(pairs):,} pairs"
            entries = self.workspace.map(title, _train_block, calls)
        self.workspace.reused["blocks"] += sum(entry.reused for entry in entries)
        rho, accuracy = np.empty((2, len(ranks), len(pairs)))
        for (row, positions), entry in zip(places, entries, strict=True):
            rho[row, positions], accuracy[row, positions] = entry.arrays["outcomes"].T
        return PairTable(pairs, ranks, rho, accuracy, np.zeros(len(pairs)))


def _train_block(
    rows: Sequence[Floats],
    pairs: Ints,
    learner: Learner,
    criteria: Criteria,
    key: str,
    cache: Cache,
) -> Entry:
    def compute() -> Entry:
        cuts = [len(point) - criteria.held_out(len(point)) for point in rows]
        heads = {number: rows[number][:cut] for number, cut in enumerate(cuts)}
        tails = [rows[number][cut:] for number, cut in enumerate(cuts)]
        wanted = [(first, second) for first, second in pairs.tolist()]
        degree = learner.kernel.degree
        solutions = learner.backend.fit_pairs(heads, wanted, degree, learner.svm)
        outcomes = []
        for (one, two), solution in zip(wanted, solutions, strict=True):
            accuracy = 0.5
            if not solution.degenerate:
                trained, tested = (heads[one], heads[two]), (tails[one], tails[two])
                accuracy = held_out_accuracy(solution, trained, tested, degree)
            outcomes.append((abs(solution.rho), accuracy))
        return Entry({"outcomes": np.array(outcomes)}, {})

    return cache.fetch("pairs", key, f"{len(pairs)} pairs, {learner.svm}", compute)

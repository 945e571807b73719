"""Train pairs of labels on the pool, through the cache."""

from collections.abc import Sequence

import numpy as np

from phaselab.execution import Workspace
from phaselab.learning.backend import Solution
from phaselab.learning.training import Fit, Group, Learner, fit_pair
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import digest


def train(
    jobs: Sequence[tuple[Group, Group, int, int]], learner: Learner, workspace: Workspace
) -> list[Fit]:
    """Fit each (first, second, colours, rank). The groups are as the pool has shared them."""
    calls = [(*job, learner, workspace.cache) for job in jobs]
    with workspace.timing("learning"):
        entries = workspace.map("Training", _cached_fit, calls)
    workspace.reused["fits"] += sum(entry.reused for entry in entries)
    return [_fit_of(entry) for entry in entries]


def _cached_fit(
    first: Group, second: Group, colours: int, rank: int, learner: Learner, cache: Cache
) -> Entry:
    def compute() -> Entry:
        fit = fit_pair(first, second, learner, colours, rank)
        facts = {
            "rho": float(fit.solution.rho),
            "degenerate": bool(fit.solution.degenerate),
            "converged": bool(fit.solution.converged),
        }
        test = {"accuracy": np.array(fit.accuracy), "tested": np.array(fit.tested)}
        return Entry({"dual": fit.solution.dual, **test}, facts)

    key = digest(learner, [(group.features[rank], group.stretches) for group in (first, second)])
    return cache.fetch("fits", key, f"{first.name} / {second.name}, rank {rank}", compute)


def _fit_of(entry: Entry) -> Fit:
    solution = Solution(entry.arrays["dual"], **entry.facts)
    return Fit(solution, float(entry.arrays["accuracy"]), tuple(entry.arrays["tested"].tolist()))

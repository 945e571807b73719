"""Turn a point's snapshots into one domain, and find the symmetric states that their mean can be.

Aligning also aligns noise, so the mean has less symmetry than the state. An element is *lost* only
if every snapshot lies clearly to one side of the states that it keeps. The mean is then made
symmetric under the others. Where those cannot all hold at once, there are several candidates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.linalg import block_diag

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.order.actions import Action, Elements
from phaselab.order.presence import is_locked
from phaselab.order.stabiliser import Orbit, Stabiliser
from phaselab.thresholds import ALIGNED, EXAMPLES, MOST_CANDIDATES, RESOLVED, SYMMETRIC, UNBROKEN


class AlignedSnapshots:
    """Some `rows` of the snapshots of several sectors, in the domain of the first.

    The sectors that are orders choose the elements, and the trivial ones are carried along. A
    state is a real vector that has the coordinates of every sector, each scaled to about 1.

    Attributes:
        snapshots: shape (snapshots, size), and their `mean` (1, size).
    """

    def __init__(self, actions: Sequence[Action], rows: Ints) -> None:
        self.actions = actions
        self._ends = np.cumsum([2 * action.units[0].size for action in actions])[:-1]
        self._orders = [k for k, action in enumerate(actions) if action.sector.is_order]
        raw = _joined([action.units[rows] for action in actions])
        self.mean = raw[:1]
        # The first pass matches them to one snapshot, and the second to their mean.
        for _ in range(2):
            batches = np.split(raw, range(EXAMPLES, len(raw), EXAMPLES))
            moved = [self._moved(batch, self.search(batch, self.mean).best()) for batch in batches]
            self.snapshots = np.concatenate(moved)
            self.mean = self.snapshots.mean(axis=0, keepdims=True)

    def split(self, states: Floats) -> list[Complexes]:
        """Each sector's coordinates (states, arms, dimension), of states (states, size)."""
        parts = (part.copy().view(complex) for part in np.split(states, self._ends, axis=1))
        pairs = zip(parts, self.actions, strict=True)
        return [part.reshape(len(part), *action.units.shape[1:]) for part, action in pairs]

    def search(self, states: Floats, target: Floats | None = None) -> Stabiliser:
        """For the elements that keep states (states, size), or take them to a target (1, size)."""
        targets = states if target is None else np.repeat(target, len(states), axis=0)
        own, aims = ([_unit(part) for part in self.split(one)] for one in (states, targets))
        return Stabiliser([Orbit(self.actions[k], own[k], aims[k]) for k in self._orders])

    def _moved(self, states: Floats, elements: Elements) -> Floats:
        if not len(elements.states):
            return states[:0]
        pairs = zip(self.actions, self.split(states), strict=True)
        return _joined([action.moved(part, elements) for action, part in pairs])

    def _of_orders(self, *states: Floats) -> Iterator[list[Floats]]:
        """Each order's columns of some arrays (…, size)."""
        parts = [np.split(one, self._ends, axis=-1) for one in states]
        return ([part[k] for part in parts] for k in self._orders)

    def _are_ruled_out(self, states: Floats) -> Bools:
        """Whether the snapshots lie clearly to one side of each of some states (count, size)."""
        found = np.zeros(len(states), dtype=bool)
        for snapshots, gaps in self._of_orders(self.snapshots, self.mean - states):
            # Noise has been aligned by no more than a single snapshot has.
            is_large = np.sum(gaps**2, axis=1) > np.sum(snapshots.var(axis=0)) + RESOLVED
            found |= is_large & is_locked(snapshots @ gaps.T)
        return found

    def _has_every_order(self, state: Floats) -> bool:
        parts = self._of_orders(state, self.mean[0])
        return all(own @ own > UNBROKEN * (mean @ mean) for own, mean in parts)

    def candidates(self) -> Floats:
        """The most symmetric states (count, size) that snapshots are near, the commonest first."""
        search, mean = self.search(self.mean), self.mean[0]
        elements = Elements.joined(search.turning, search.moving, search.soft_turns)
        basis, defects = self._defects(mean, elements)
        lost = self._are_ruled_out(_kept_part(defects, basis @ mean) @ basis)
        found = np.array(
            list(islice(self._symmetric(mean, basis, defects[~lost]), MOST_CANDIDATES))
        )
        # A rotation that suits the mean may not suit a state far from it, so they are fitted again.
        if np.any(np.sum((found - mean) ** 2, axis=1) > SYMMETRIC):
            allowed = set(_labels(elements)) - set(_labels(elements[lost]))
            search = self.search(found)
            elements = Elements.joined(search.turning, search.moving)
            elements = elements[np.array([label in allowed for label in _labels(elements)])]
            for number in np.unique(elements.states):
                state, own = found[number], elements[elements.states == number]
                found[number] = next(self._symmetric(state, *self._defects(state, own)))
        nearest = np.argmax(self.snapshots @ (found.T / np.linalg.norm(found, axis=1)), axis=1)
        shares = np.bincount(nearest, minlength=len(found)) / len(nearest)
        return found[np.argsort(-shares, kind="stable")[: np.sum(shares > 1 - ALIGNED)]]

    def _defects(self, state: Floats, elements: Elements) -> tuple[Floats, Floats]:
        """A basis (n, size) for the images of a state (size,), and each element's defect as a
        quadratic form (elements, n, n) in that."""
        images = np.vstack(
            [state, self._moved(state[None], replace(elements, states=0 * elements.states))]
        )
        spans = (np.linalg.svd(own, False) for own in np.split(images, self._ends, axis=1))
        basis = block_diag(*(rows[sizes > RESOLVED * sizes[0]] for _, sizes, rows in spans))
        each = (replace(elements, states=0 * elements.states + k) for k in range(len(basis)))
        matrices = np.stack([self._moved(basis, own) @ basis.T for own in each], axis=2)
        return basis, np.eye(len(basis)) - (matrices + matrices.swapaxes(1, 2)) / 2

    def _symmetric(self, state: Floats, basis: Floats, defects: Floats) -> Iterator[Floats]:
        """Impose as many elements on a state (size,) as it can have, from the least violated.

        Each further result begins with an element that the earlier ones had to leave out.
        """
        start = basis @ state
        numbers = np.argsort(defects @ start @ start, kind="stable")

        def imposed(number: int, kept: Bools) -> tuple[Floats, Bools] | None:
            """The state as one more element keeps it, and all the elements that then do."""
            known = defects[kept].sum(axis=0) / max(kept.sum(), 1)
            rest = _kept_part(known + defects[number], start)
            if not self._has_every_order(rest @ basis):
                return None
            kept = kept | (defects @ rest @ rest < RESOLVED)
            kept[number] = True
            return rest, kept

        tried = np.zeros(len(defects), dtype=bool)
        for first in numbers:
            if not tried[first] and (best := imposed(first, np.zeros_like(tried))):
                for number in numbers:
                    best = best if best[1][number] else imposed(number, best[1]) or best
                tried |= best[1] | (defects @ best[0] @ best[0] < SYMMETRIC)
                # Those that nearly kept it have not been imposed yet.
                yield (imposed(first, best[1]) or best)[0] @ basis
        if not tried.any():
            yield state


def _kept_part(defects: Floats, state: Floats) -> Floats:
    """The part (…, n) of a state (n,) on which each quadratic form (…, n, n) vanishes."""
    values, vectors = np.linalg.eigh(defects)
    return np.einsum("...nk,...k->...n", vectors, state @ vectors * (values < SYMMETRIC))


def _labels(elements: Elements) -> Iterator[tuple[int, ...]]:
    """What tells elements apart but for their continuous rotations."""
    return map(tuple, np.c_[elements.operations, elements.pieces, elements.steps].tolist())


def _joined(parts: Sequence[Complexes]) -> Floats:
    """States (count, size) from each sector's coordinates (count, arms, dimension)."""
    return np.hstack([part.reshape(len(part), -1) for part in parts]).astype(complex).view(float)


def _unit(states: Complexes) -> Complexes:
    return states / (np.linalg.norm(states, axis=(1, 2), keepdims=True) + 1e-30)

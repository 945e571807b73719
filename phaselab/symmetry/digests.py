"""Condense a model's further terms into a few functions, on which a symmetry can be tested.

Thousands of bonds cannot be compared one by one. So each place gets a random weight, and the terms
of one degree are summed with the weights of their images under a lattice operation. A spin matrix
takes that sum to the one without the operation only if it takes every term to its image.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, spin_states
from phaselab.physics.space_group import Operation

# From the spins of some sites, each of shape (count, colours, 3), to energies (count,).
Energy = Callable[..., Floats]

# Sums with independent weights. Three fix the handedness of a set of vectors.
_SUMS = 3


@dataclass(frozen=True, eq=False)
class Digest:
    """One model's further terms, and the `states` (basis, count, 3) that its sublattices allow."""

    tensors: tuple[TensorTerm, ...]
    pairs: tuple[Pairs, ...]
    states: Floats | None

    @classmethod
    def of(cls, model: Model, lattice: Lattice) -> "Digest | None":
        further, states = further_tables(model, lattice), spin_states(model, lattice)
        if further is None:
            return None if states is None else cls((), (), states)
        return cls(further.tensors, further.pairs, states)

    @property
    def longest(self) -> int:
        return max((len(term.sites) for term in self.tensors), default=2)

    def energies(self, operation: Operation) -> Iterator[Energy]:
        sums: dict[int, Floats] = {}
        for term in self.tensors:
            image = TensorTerm(tuple(operation.of_sites(term.sites)), term.tensor).standard
            weighted = np.multiply.outer(_weights(np.ravel(image.sites)), image.tensor)
            sums[len(term.sites)] = sums.get(len(term.sites), 0.0) + weighted
        for pairs in self.pairs:
            sums[2] = sums.get(2, 0.0) + _of_pairs(pairs, operation)
        for tensors in sums.values():
            yield from (partial(_contracted, tensor) for tensor in tensors)
        if self.states is not None:
            for weights in _weights(operation.sites[:, None]).T:
                yield partial(_allowed, self.states, weights)


def _of_pairs(pairs: Pairs, operation: Operation) -> Floats:
    """Each bond counts from both ends, so its direction does not matter. Shape (sums, 3, 3)."""
    (source, target), ends = pairs.ends.T, operation.sites[pairs.ends]
    offsets = (
        pairs.offsets @ operation.matrix.T + operation.shifts[target] - operation.shifts[source]
    )
    ahead = _weights(np.column_stack([ends, pairs.identified(offsets)]))
    back = _weights(np.column_stack([ends[:, ::-1], pairs.identified(-offsets)]))
    return np.tensordot(ahead.T, pairs.matrices, 1) + np.tensordot(
        back.T, pairs.matrices, 1
    ).swapaxes(1, 2)


def _weights(places: Ints) -> Floats:
    """Numbers (…, sums) from 1 to 2 that look random, and depend only on places (…, width)."""
    factors = np.random.default_rng(0).integers(2**63, size=(places.shape[-1] + 1, _SUMS))
    hashed = (places @ factors[1:] + factors[0]).view(np.uint64)
    hashed = (hashed ^ (hashed >> np.uint64(29))) * factors[0].view(np.uint64)
    return 1 + (hashed ^ (hashed >> np.uint64(32))) % np.uint64(2**32) / 2**32


def _contracted(tensor: Floats, *spins: Floats) -> Floats:
    values = spins[0][:, 0] @ tensor.reshape(3, -1)
    for own in spins[1 : tensor.ndim]:
        values = (own @ values.reshape(len(values), 3, -1))[:, 0]
    return values[:, 0]


def _allowed(states: Floats, weights: Floats, *spins: Floats) -> Floats:
    """The summed weights (count,) of the sublattices on which the first spin is a state."""
    gaps = np.abs(spins[0][:, :, None] - states).max(axis=3)
    return np.any(gaps < 1e-6, axis=2) @ weights

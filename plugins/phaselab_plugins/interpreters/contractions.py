"""The interior of a colour block as products of Kronecker deltas."""

from dataclasses import dataclass, replace
from math import factorial

import numpy as np

from phaselab.interpretation.deviation import elements
from phaselab.interpretation.order import index_name
from phaselab.interpretation.reading import Contractions, Evidence, Reading
from phaselab.tensors.symmetric import multiplicities, sorted_indices, symmetric_basis, traces
from phaselab_plugins.interpreters.blocks import block_of_features


@dataclass(frozen=True)
class DeltaContractions:
    """Fit the weights of proper and self-contractions in the strongest diagonal block.

    A block of one colour is preferred, since it gives the one-spin form.
    """

    def read(self, evidence: Evidence, reading: Reading) -> Reading:
        if not evidence.separable or evidence.basis:
            return reading
        colours, rank = evidence.layout.colours, evidence.rank
        indices = sorted_indices(len(colours), rank)
        form, owner = evidence.form, block_of_features(len(colours), rank)
        blocks = (replace(form, vectors=form.vectors[:, owner == k]) for k in range(len(indices)))
        norms = [block.norm() for block in blocks] / multiplicities(len(colours), rank)
        one_colour = indices[:, 0] == indices[:, -1]
        chosen = tuple(indices[np.argmax(norms * np.where(one_colour, 5, 1))].tolist())
        block = elements(form, len(colours), [chosen])
        block /= np.abs(block).max()

        basis = symmetric_basis(3, rank)
        patterns = []
        for pairs in range(rank // 2 + 1):
            free = factorial(rank - 2 * pairs)
            count = (factorial(rank) / (2**pairs * factorial(pairs) * free)) ** 2 * free
            traced = basis.T @ traces(basis, pairs)
            patterns.append((count * traced @ traced.T).ravel())
        design = np.array(patterns).T
        weights = np.linalg.lstsq(design, block.ravel())[0]
        residual = np.linalg.norm(design @ weights - block.ravel()) / np.linalg.norm(block)
        found = Contractions(index_name(chosen, colours), chosen, weights.tolist(), float(residual))
        return replace(reading, contractions=found)

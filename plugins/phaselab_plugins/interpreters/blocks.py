"""The block structure of C over colour indices."""

from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.interpretation.order import index_name
from phaselab.interpretation.reading import Blocks, Evidence, Reading
from phaselab.tensors.symmetric import multiplicities, positions, sorted_indices

_MOST_BLOCKS = 64


@dataclass(frozen=True)
class BlockStructure:
    """Weigh each colour block by the sum of its elements, which keeps signs, and by its norm."""

    def read(self, evidence: Evidence, reading: Reading) -> Reading:
        colours = evidence.layout.colours
        indices = sorted_indices(len(colours), evidence.rank)
        if evidence.basis or not 1 < len(indices) <= _MOST_BLOCKS:
            return reading
        sums, norms = block_weights(evidence.matrix, len(colours), evidence.rank)
        names = [index_name(tuple(index), colours) for index in indices]
        return replace(reading, blocks=Blocks(names, _scaled(sums), _scaled(norms)))


def block_of_features(colours: int, rank: int) -> Ints:
    """The colour block (features,) that each monomial belongs to."""
    return positions(sorted_indices(3 * colours, rank) // 3, colours)


def block_weights(matrix: Floats, colours: int, rank: int) -> tuple[Floats, Floats]:
    """The sums and norms of the blocks of C (features, features), each (blocks, blocks)."""
    owner, orderings = block_of_features(colours, rank), multiplicities(colours, rank)
    # A monomial's orderings are shared evenly among the orderings of its colours.
    shares = (owner == np.arange(len(orderings))[:, None]) / orderings[:, None]
    adding = shares * np.sqrt(multiplicities(3 * colours, rank))
    return adding @ matrix @ adding.T, np.sqrt(shares @ matrix**2 @ shares.T)


def _scaled(weights: Floats) -> list[list[float]]:
    return (weights / (np.abs(weights).max() or 1.0)).round(5).tolist()

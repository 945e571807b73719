from functools import reduce

import numpy as np
import pytest
from scipy.stats import ortho_group

from phaselab.tensors.coupling import Multiplets


@pytest.mark.parametrize("rank", [2, 3, 4])
def test_multiplets_turn_as_the_product_of_vectors_does(rank):
    multiplets = Multiplets(rank)
    rows = multiplets.basis.reshape(-1, 3**rank)
    np.testing.assert_allclose(rows.T @ rows, np.eye(3**rank), atol=1e-9)
    matrix = ortho_group.rvs(3, random_state=rank)
    for own in (matrix, -matrix):
        np.testing.assert_allclose(
            multiplets.basis @ reduce(np.kron, [own] * rank),
            multiplets.turning(own[None])[0] @ multiplets.basis,
            atol=1e-6,
        )

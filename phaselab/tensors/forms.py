"""The coefficient matrix C, kept as a sum of outer products."""

from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """C = Σ_k weights[k] v_k v_kᵀ, with `vectors` of shape (terms, features).

    >>> QuadraticForm(np.eye(2), np.array([1.0, -1.0]))(np.array([[3.0, 2.0]]))
    array([5.])
    """

    vectors: Floats
    weights: Floats

    def __call__(self, features: Floats) -> Floats:
        """φᵀCφ for each row of `features`, shape (samples, features)."""
        return (features @ self.vectors.T) ** 2 @ self.weights

    def matrix(self) -> Floats:
        """C, of shape (features, features)."""
        return (self.vectors.T * self.weights) @ self.vectors

    def norm(self) -> float:
        """‖C‖, without building C where it is larger than the terms' own Gram matrix."""
        if self.vectors.shape[0] >= self.vectors.shape[1]:
            return float(np.linalg.norm(self.matrix()))
        squared = float(self.weights @ (self.vectors @ self.vectors.T) ** 2 @ self.weights)
        return abs(squared) ** 0.5

    def compressed(self) -> "QuadraticForm":
        """The same form with at most as many terms as there are features."""
        if self.vectors.shape[0] <= self.vectors.shape[1]:
            return self
        weights, vectors = np.linalg.eigh(self.matrix())
        return QuadraticForm(np.ascontiguousarray(vectors.T), weights)

"""Exact states of a few qubits, and shots drawn from them by Born's rule."""

from functools import reduce
from types import SimpleNamespace

import numpy as np
import pytest

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
# Row 2·basis + bit is the conjugate of that outcome's eigenvector.
BRAS = np.vstack([np.linalg.eigh(PAULI[name])[1].T[::-1].conj() for name in "XYZ"])


def operator(word):
    return reduce(np.kron, (PAULI[letter] for letter in word))


def placed(word, qubits):
    """The string at each place on an open chain."""
    room = qubits - len(word)
    return [operator("I" * k + word + "I" * (room - k)) for k in range(room + 1)]


def ground_state(qubits, **terms):
    """Of H = −Σ coupling · string. A coupling may be a list, with a value for each place."""
    total = sum(
        -np.tensordot(np.resize(coupling, qubits - len(word) + 1), placed(word, qubits), 1)
        for word, coupling in terms.items()
    )
    return np.linalg.eigh(total)[1][:, 0]


def graph_state(qubits, edges):
    bits = (np.arange(2**qubits)[:, None] >> np.arange(qubits)[::-1]) & 1
    return (-1.0) ** sum(bits[:, a] * bits[:, b] for a, b in edges) / 2 ** (qubits / 2)


def shots(state, count, seed=0):
    """Outcomes (count, qubits) of uniformly random bases."""
    qubits, amplitudes = len(state).bit_length() - 1, np.asarray(state, complex)[None]
    for _ in range(qubits):
        amplitudes = np.einsum("os,psr->por", BRAS, amplitudes.reshape(len(amplitudes), 2, -1))
        amplitudes = amplitudes.reshape(-1, amplitudes.shape[-1])
    chances = np.abs(amplitudes[:, 0]) ** 2
    drawn = np.random.default_rng(seed).choice(len(chances), count, p=chances / chances.sum())
    return np.stack(np.unravel_index(drawn, (6,) * qubits), axis=1)


@pytest.fixture
def exact():
    return SimpleNamespace(
        operator=operator,
        placed=placed,
        ground_state=ground_state,
        shots=shots,
        graph_state=graph_state,
        cluster=lambda n: graph_state(n, [(k, k + 1) for k in range(n - 1)]),
        ghz=lambda n: np.eye(2**n)[[0, -1]].sum(axis=0) / 2**0.5,
    )

"""Classical shadows: an array of bases and an array of bits, as outcomes 0 to 5."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from phaselab.arrays import Ints
from phaselab.data.limits import MAX_LOADED_BYTES, check_limit
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.stored_arrays import StoredArray, in_memory

BASES = r"(?i:bas[ei]s|recipes?|unitar(?:y|ies)(?:_ids)?|paulis?|observables?|settings?)"
BITS = r"(?i:bits?|bit_?strings?|outcomes?|results?|measurements?|readouts?)"


def shadow_keys(keys: Iterable[str]) -> list[str]:
    """The keys of the bases and of the bits, if there is one of each by the usual names."""
    pairs = [(key, key.rpartition("/")[2]) for key in keys]
    found = [
        [key for key, name in pairs if re.fullmatch(rf"(?:\w+_)?{pattern}", name)]
        for pattern in (BASES, BITS)
    ]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []


def shadow(first: StoredArray, second: StoredArray) -> StoredArray:
    """The outcomes (shots, qubits) of bases and bits, in either order.

    Bits may have an axis more, for several shots in each row of bases.
    """
    source = f"{first.source}+{second.source.rpartition(':')[2]}"
    size = 8 * max(prod(first.shape), prod(second.shape))
    check_limit(source, size, MAX_LOADED_BYTES, "bytes to load at once", "Split it into files.")
    bases, bits = (_by_qubit(array.whole()) for array in (first, second))
    if _are_bits(bases) and not _are_bits(bits):
        bases, bits = bits, bases
    letters = _letters(bases)
    if letters is None or not _are_bits(bits):
        raise PhaselabError(
            f"{source}: bases must be 0, 1, 2 or 1, 2, 3 or X, Y, Z, and bits 0, 1 or +1, −1."
        )
    if bits.ndim == letters.ndim + 1:
        letters = letters[:, None]
    if bits.ndim != letters.ndim or bits.ndim < 2 or not _fit(letters.shape, bits.shape):
        raise PhaselabError(
            f"{source}: the bases {bases.shape} do not fit the bits {bits.shape}. Give both as "
            "(shots, qubits), or the bits as (bases, shots, qubits)."
        )
    numbers = bits.astype(float)
    outcomes = (2 * letters + (numbers < 0 if numbers.min() < 0 else numbers)).astype(np.uint8)
    if letters.shape != bits.shape:
        outcomes = outcomes.reshape(-1, *outcomes.shape[2:])
    return in_memory(source, outcomes)


def shot_settings(settings: DataSettings, outcomes: StoredArray) -> DataSettings:
    axes = settings.axes or (["sample", "site"] if len(outcomes.shape) == 2 else None)
    return replace(settings, site="pauli6", axes=axes)


def bases_beside(path: Path) -> Path | None:
    """For a file of bits, the one whose name differs only in saying bases."""
    if word := re.search(rf"(?<![A-Za-z]){BITS}(?![A-Za-z])", path.name):
        before, after = map(re.escape, (path.name[: word.start()], path.name[word.end() :]))
        names = (
            p for p in sorted(path.parent.iterdir()) if re.fullmatch(before + BASES + after, p.name)
        )
        return next(names, None)
    return None


def without_bits(name: str) -> str:
    """The name of the point that a file of bits belongs to.

    >>> without_bits("bits_g=0.5")
    'g=0.5'
    """
    return re.sub(rf"(?<![A-Za-z]){BITS}(?![A-Za-z])", "", name).strip("_- .") or name


def _fit(bases: tuple[int, ...], bits: tuple[int, ...]) -> bool:
    return bases == bits or (bases[1] == 1 and (bases[0], *bases[2:]) == (bits[0], *bits[2:]))


def _by_qubit(values: np.ndarray) -> np.ndarray:
    """Words such as XZY or 010 get an axis for their letters."""
    if values.dtype.kind not in "SUO":
        return values
    words = np.ascontiguousarray(np.char.upper(values.astype(str)))
    longest = int(np.char.str_len(words).max())
    return words if longest < 2 else words.astype(f"U{longest}")[..., None].view("U1")


def _are_bits(values: np.ndarray) -> bool:
    seen = set(np.unique(values).tolist())
    return seen <= {0, 1} or seen <= {-1, 1} or seen <= {"0", "1"}


def _letters(bases: np.ndarray) -> Ints | None:
    """0, 1 and 2 for X, Y and Z."""
    seen = set(np.unique(bases).tolist())
    for names in ((0, 1, 2), (1, 2, 3), ("X", "Y", "Z"), ("0", "1", "2")):
        if seen <= set(names):
            return np.searchsorted(np.array(names), bases)
    return None

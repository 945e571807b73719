"""CPU time and memory, and how their spread is printed."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes(work: Callable[[], object]) -> float:
    """What `work` allocates, without the libraries that are already loaded."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def spread(values: ArrayLike, unit: str = "×") -> str:
    """The median, and the range in brackets."""
    quantiles = np.quantile(values, [0, 0.5, 1])
    digits = 0 if quantiles[1] >= 50 else 1 if quantiles[1] >= 5 else 2
    low, middle, high = (f"{value:.{digits}f}" for value in quantiles)
    return f"{middle}{unit} ({low} to {high})"

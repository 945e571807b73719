"""Settings for the whole process, which only the command line may make."""

import atexit
import ctypes
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# The first is the most that glibc takes.
_LARGEST_POOLED, _MOST_UNUSED = 32 * 2**20, 128 * 2**20


def take_over() -> None:
    """Call this before NumPy is imported."""
    # Looking for cycles among the libraries' millions of objects is a fifth of a short run.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    # Every worker gets one BLAS thread anyway, and idle ones would rule out forking.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Each large temporary array would otherwise be fetched from the system, page by page.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_POOLED)
        mallopt(_M_TRIM_THRESHOLD, _MOST_UNUSED)

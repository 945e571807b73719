"""Settings for the whole process, which only the command line may make."""

import atexit
import gc
import os


def take_over() -> None:
    """Call this before NumPy is imported."""
    # Looking for cycles among the libraries' millions of objects is a fifth of a short run. So no
    # cycle is collected at exit, and a temporary file must be deleted by a `with` block.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    # Every worker gets one BLAS thread anyway, and idle ones would rule out forking.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

"""Run calls in copies of this process, which do not share the interpreter's lock."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from phaselab.errors import PhaselabError

T = TypeVar("T")

_PR_SET_PDEATHSIG = 1
# A thread that has been told to stop is given this many milliseconds to do so.
_PATIENCE = 20

_owner: int | None = None
# A copy finds its work here, so that no argument is pickled.
_inherited: list[Callable[[], Any]] = []


def allow() -> None:
    """Say that this process is phaselab's own. A caller's program may count on side effects."""
    global _owner
    _owner = os.getpid()


def forked(work: Sequence[Callable[[], T]], processes: int) -> Iterator[tuple[int, T]] | None:
    """Start the `work`, and give (position, result) as it finishes. None if that is not safe."""
    if min(processes, len(work)) < 2 or _owner != os.getpid() or not _is_alone():
        return None
    _inherited[:] = work
    context = multiprocessing.get_context("fork")
    try:
        pool = ProcessPoolExecutor(min(processes, len(work)), context, _bind, (os.getpid(),))
    except (OSError, NotImplementedError):  # some containers have no semaphores
        return None
    return _results(pool, {pool.submit(_attempt, k): k for k in range(len(work))}, work)


def _is_alone() -> bool:
    """A copy gets no threads, and would miss a library's own, such as CUDA's or OpenMP's."""
    if sys.platform != "linux" or not os.path.isdir("/proc/self/task"):
        return False
    for _ in range(_PATIENCE):
        if len(os.listdir("/proc/self/task")) == 1:
            return True
        time.sleep(1e-3)
    return False


def _bind(parent: int) -> None:
    """End with the parent, however it ends, so that no cache entry stays locked."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt(position: int) -> bytes | None:
    try:
        return pickle.dumps(_inherited[position](), pickle.HIGHEST_PROTOCOL)
    except Exception:  # the parent repeats the call
        return None


def _results(
    pool: ProcessPoolExecutor, positions: dict[Future[Any], int], work: Sequence[Callable[[], T]]
) -> Iterator[tuple[int, T]]:
    """A call that fails is repeated here, where its error keeps its type and its traceback."""
    try:
        for future in as_completed(positions):
            position, packed = positions.pop(future), future.result()
            yield position, work[position]() if packed is None else pickle.loads(packed)
    except BrokenProcessPool as error:
        raise PhaselabError(
            "A worker was killed, probably for lack of memory. Lower executor.workers, kernel.rank "
            "or sampling.samples. The same command resumes from the saved work."
        ) from error
    finally:
        pool.shutdown(wait=not positions, cancel_futures=True)
        _inherited.clear()

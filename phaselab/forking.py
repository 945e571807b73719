"""Run calls in copies of this process, which do not share the interpreter's lock."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from phaselab.errors import RAISED_AT, PhaselabError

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
    context, earlier = multiprocessing.get_context("fork"), set(multiprocessing.active_children())
    try:
        pool = ProcessPoolExecutor(min(processes, len(work)), context, _bind, (os.getpid(),))
        positions = {pool.submit(_attempt, k): k for k in range(len(work))}
    except (OSError, NotImplementedError):  # no semaphores, or too few files or processes allowed
        for worker in set(multiprocessing.active_children()) - earlier:
            worker.kill()
            worker.join()
            worker.close()
        return None
    return _results(pool, positions, set(multiprocessing.active_children()) - earlier)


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
    """The pickled (result, error) of a call, or None if that cannot travel."""
    outcome: tuple[Any, Exception | None]
    try:
        outcome = _inherited[position](), None
    except Exception as error:  # it is raised again in the parent
        error.add_note(traceback.format_exc())
        frame = traceback.extract_tb(error.__traceback__)[-1]
        vars(error)[RAISED_AT] = frame.filename, frame.lineno
        outcome = None, error
    try:
        pickle.loads(pickle.dumps(outcome[1]))
        return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)
    except Exception:  # a plugin's own classes can raise anything here
        return None


def _results(
    pool: ProcessPoolExecutor, positions: dict[Future[Any], int], workers: set[BaseProcess]
) -> Iterator[tuple[int, Any]]:
    try:
        for future in as_completed(positions):
            packed, position = future.result(), positions.pop(future)
            result, error = pickle.loads(packed) if packed else (_inherited[position](), None)
            if error is not None:
                raise error
            yield position, result
    except BrokenProcessPool as error:
        pool.shutdown()
        raise PhaselabError(_cause_of_death(workers)) from error
    finally:
        for worker in workers if positions else ():
            worker.kill()
        pool.shutdown()
        _inherited.clear()


def _cause_of_death(workers: set[BaseProcess]) -> str:
    # Once one has died, the pool terminates the others.
    codes = {worker.exitcode or 0 for worker in workers} - {0, -signal.SIGTERM}
    resumes = "The same command resumes from the saved work."
    if codes <= {-signal.SIGKILL}:
        return (
            "A worker was killed, as happens when memory runs out. Lower executor.workers, "
            f"kernel.rank or sampling.samples. {resumes}"
        )
    code = min(codes - {-signal.SIGKILL})
    cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
    return f"A worker crashed ({cause}), probably in a plugin or its library. {resumes}"

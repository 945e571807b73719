"""Run calls in copies of this process, which do not share the interpreter's lock.

Each worker has a pipe of its own, so its death at any moment is an end of file for the parent. The
pools of the standard library and of loky send all results through one pipe, and wait for ever for
the rest of a result whose sender was killed.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from phaselab.errors import RAISED_AT, RESUMES, PhaselabError

T = TypeVar("T")

# A thread that has been told to stop is given this many milliseconds to do so.
_PATIENCE = 20

_owner: int | None = None


def allow() -> None:
    """Say that this process is phaselab's own. A caller's program may count on side effects."""
    global _owner
    _owner = os.getpid()


def forked(work: Sequence[Callable[[], T]], processes: int) -> Iterator[tuple[int, T]] | None:
    """Start the `work`, and give (position, result) as it finishes. None if that is not safe."""
    if min(processes, len(work)) < 2 or _owner != os.getpid() or not _is_alone():
        return None
    results = _results(work, min(processes, len(work)))
    try:
        next(results)
    except OSError:  # too few files or processes are allowed
        return None
    return results


def _is_alone() -> bool:
    """A copy gets no threads, and would miss a library's own, such as CUDA's or OpenMP's."""
    if sys.platform != "linux" or not os.path.isdir("/proc/self/task"):
        return False
    for _ in range(_PATIENCE):
        if len(os.listdir("/proc/self/task")) == 1:
            return True
        time.sleep(1e-3)
    return False


class _Worker:
    """A copy of this process, which inherits the `work`, so that no argument is pickled."""

    def __init__(self, work: Sequence[Callable[[], Any]]) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.position = 0
        with far_end:
            context = multiprocessing.get_context("fork")
            self._process = context.Process(target=_serve, args=(work, far_end))
            self._process.start()

    def fileno(self) -> int:
        return self.pipe.fileno()

    def begin(self, position: int) -> None:
        self.position = position
        with suppress(OSError):  # it has died, which `outcome` reports
            self.pipe.send(position)

    def outcome(self) -> bytes:
        try:
            return self.pipe.recv_bytes()
        except (EOFError, OSError):
            self._process.join()
            raise PhaselabError(_cause_of_death(self._process.exitcode or 0)) from None

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self.pipe.close()


def _results(work: Sequence[Callable[[], Any]], processes: int) -> Iterator[Any]:
    """Yields None once the workers have started, and then each (position, result).

    From then on, the workers end with this generator, whether it is used up or dropped.
    """
    workers: list[Any] = []
    try:
        for position in range(processes):
            workers.append(_Worker(work))
            workers[-1].begin(position)
        yield None
        waiting, busy = iter(range(processes, len(work))), list(workers)
        while busy:
            worker: Any = wait(busy)[0]
            position, packed = worker.position, worker.outcome()
            busy.remove(worker)
            if (following := next(waiting, None)) is not None:
                worker.begin(following)
                busy.append(worker)
            result, error = pickle.loads(packed) if packed else (work[position](), None)
            if error is not None:
                raise error
            yield position, result
    finally:
        for worker in workers:
            worker.stop()


def _serve(work: Sequence[Callable[[], Any]], pipe: Connection) -> None:
    """A worker's life: do each call whose position arrives, until it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            packed = _attempt(work[pipe.recv()])
            sys.stdout.flush()
            pipe.send_bytes(packed)


def _end_with_parent() -> None:
    """However the parent ends, no worker computes on, or keeps a cache entry locked."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _attempt(call: Callable[[], Any]) -> bytes:
    """The pickled (result, error) of a call. It is empty if that cannot travel."""
    outcome: tuple[Any, Exception | None]
    try:
        outcome = call(), None
    except Exception as error:  # it is raised again in the parent
        error.add_note(traceback.format_exc())
        frame = traceback.extract_tb(error.__traceback__)[-1]
        vars(error)[RAISED_AT] = frame.filename, frame.lineno
        outcome = None, error
    try:
        pickle.loads(pickle.dumps(outcome[1]))
        return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)
    except Exception:  # a plugin's own classes can raise anything here
        return b""


def _cause_of_death(code: int) -> str:
    """`code` is a worker's exit status, or minus the signal that ended it."""
    if code == -signal.SIGKILL:
        return (
            "A worker was killed, as happens when memory runs out. Lower executor.workers, "
            f"kernel.rank or sampling.samples. {RESUMES}"
        )
    cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
    return f"A worker crashed ({cause}), probably in a plugin or its library. {RESUMES}"

"""Keep a number of Slurm jobs alive, which `dask_jobqueue` submits once and never watches."""

import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from tempfile import NamedTemporaryFile

from phaselab.errors import RESUMES, PhaselabError

_POLL_SECONDS = 5.0
_PATIENCE_SECONDS = 120
# Jobs that may end in a row, for each one that should run, before any of them finishes a task.
_FRUITLESS = 3
# What sbatch prints, with or without --parsable. It names the cluster if one was asked for.
_SUBMITTED = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?: on cluster |;)(\S+))?\s*$", re.M)

log = logging.getLogger("phaselab")


class SlurmJobs:
    """`wanted` copies of a job `script`, whose worker is named `dummy-name`.

    Attributes:
        alive: the jobs that are queued or running, each as its cluster and its number. The cluster
            is empty unless the job went to a named one.
    """

    def __init__(
        self, script: str, wanted: int, submit: str = "sbatch", cancel: str = "scancel"
    ) -> None:
        self.script, self.wanted, self._submit, self._cancel = script, wanted, submit, cancel
        self.alive: list[tuple[str, str]] = []
        self._reasons_told = {"None", ""}
        self._numbers, self._fruitless, self._polled = count(), 0, 0.0

    def fill(self) -> None:
        while len(self.alive) < self.wanted:
            script = self.script.replace("dummy-name", f"phaselab-{next(self._numbers)}")
            with NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
                file.write(script)
                file.flush()
                done = _call(f"{self._submit} {shlex.quote(file.name)}")
            job = _SUBMITTED.search(done.stdout) if done and not done.returncode else None
            if job is None:
                cause = " ".join((done.stderr or done.stdout).split()) if done else "no answer"
                raise PhaselabError(
                    f"Slurm did not take the job ({cause[:400]}). Check executor.slurm. {RESUMES}"
                )
            self.alive.append((job[2] or "", job[1]))

    def note_progress(self) -> None:
        self._fruitless = 0

    def watch(self) -> None:
        """Replace the jobs that have ended. Call it often: it asks Slurm only now and then."""
        if time.monotonic() - self._polled < _POLL_SECONDS:
            return
        self._polled = time.monotonic()
        ended = [job for cluster in self._clusters() for job in self._ended_on(cluster)]
        self.alive = [job for job in self.alive if job not in ended]
        self._fruitless += len(ended)
        if self._fruitless >= _FRUITLESS * self.wanted:
            raise PhaselabError(
                f"{self._fruitless} Slurm jobs in a row have ended before any task finished. See "
                f"the log of job {ended[-1][1]}: its workers may not start or reach this "
                f"machine, or may need more walltime or memory in executor.slurm. {RESUMES}"
            )
        if ended:
            log.warning("Slurm job %s has ended, and is replaced.", ", ".join(n for _, n in ended))
        self.fill()

    def cancel(self) -> None:
        for cluster, numbers in self._clusters().items():
            _call(f"{self._cancel} {_option(cluster)} {' '.join(numbers)}")
        self.alive = []

    def _clusters(self) -> dict[str, list[str]]:
        """The numbers of the jobs on each cluster."""
        found: dict[str, list[str]] = {}
        for cluster, number in self.alive:
            found.setdefault(cluster, []).append(number)
        return found

    def _ended_on(self, cluster: str) -> list[tuple[str, str]]:
        """Ask a cluster for its jobs, and tell the user of each new reason for which one waits."""
        numbers = self._clusters()[cluster]
        wanted = f"{_option(cluster)} --jobs={','.join(numbers)}"
        done = _call(f"squeue --all --noheader --format=%i|%t|%r {wanted}")
        # A busy controller times out, which says nothing about the jobs.
        if done is None or (done.returncode and "Invalid job id" not in done.stderr):
            return []
        listed = re.findall(r"^\s*(\d+)\|(\w*)\|(.*?)\s*$", done.stdout, re.M)
        for number, state, reason in listed:
            if state == "PD" and reason not in self._reasons_told:
                self._reasons_told.add(reason)
                advice = (
                    f" `scontrol release {number}` frees it." if "held" in reason.lower() else ""
                )
                log.warning("Slurm job %s waits, for the reason %s.%s", number, reason, advice)
        return [(cluster, own) for own in numbers if own not in (row[0] for row in listed)]


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Make SIGTERM and SIGHUP leave by an exception, so that jobs are cancelled on the way out."""
    is_main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGTERM, signal.SIGHUP) if is_main else ()
    # A handler that the caller has set, or nohup's, stays.
    unhandled = [stop for stop in stops if signal.getsignal(stop) == signal.SIG_DFL]
    for stop in unhandled:
        signal.signal(stop, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        for stop in unhandled:
            signal.signal(stop, signal.SIG_DFL)


def _option(cluster: str) -> str:
    return f"--clusters={shlex.quote(cluster)}" if cluster else ""


def _call(command: str) -> subprocess.CompletedProcess[str] | None:
    """Run one of Slurm's commands. None if it does not answer in time."""
    words = shlex.split(command)
    # These variables filter jobs for the user's own listings, and would hide ours.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.run(
            words,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return None
    except OSError as error:
        raise PhaselabError(
            f"executor.slurm needs Slurm's {words[0]} ({error.strerror}). Run phaselab on the "
            "cluster's login node."
        ) from error

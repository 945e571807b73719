"""Keep a number of Slurm jobs alive, which `dask_jobqueue` submits once and never watches."""

import logging
import re
import shlex
import subprocess
import time
from itertools import count
from tempfile import NamedTemporaryFile

from phaselab.errors import PhaselabError

_POLL_SECONDS = 5.0
_PATIENCE_SECONDS = 120
# Jobs that may end in a row, for each one that should run, before any of them finishes a task.
_FRUITLESS = 3
RESUMES = "The same command resumes from the saved work."

log = logging.getLogger("phaselab")


class SlurmJobs:
    """`wanted` copies of a job `script`, whose worker is named `dummy-name`."""

    def __init__(
        self, script: str, wanted: int, submit: str = "sbatch", cancel: str = "scancel"
    ) -> None:
        self.script, self.wanted, self._submit, self._cancel = script, wanted, submit, cancel
        self.alive: list[str] = []
        self._numbers, self._fruitless, self._polled = count(), 0, 0.0

    def fill(self) -> None:
        while len(self.alive) < self.wanted:
            script = self.script.replace("dummy-name", f"phaselab-{next(self._numbers)}")
            with NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
                file.write(script)
                file.flush()
                done = _call(f"{self._submit} {shlex.quote(file.name)}")
            number = re.search(r"\d+", done.stdout) if done and not done.returncode else None
            if number is None:
                cause = " ".join((done.stderr or done.stdout).split()) if done else "no answer"
                raise PhaselabError(
                    f"Slurm did not take the job ({cause[:400]}). Check executor.slurm. {RESUMES}"
                )
            self.alive.append(number[0])

    def note_progress(self) -> None:
        self._fruitless = 0

    def watch(self) -> None:
        """Replace the jobs that have ended. Call it often: it asks Slurm only now and then."""
        if time.monotonic() - self._polled < _POLL_SECONDS:
            return
        self._polled = time.monotonic()
        done = _call(f"squeue --noheader --format=%i --jobs={','.join(self.alive)}")
        # A busy controller times out, which says nothing about the jobs.
        if done is None or (done.returncode and "Invalid job id" not in done.stderr):
            return
        ended = [job for job in self.alive if job not in done.stdout.split()]
        self.alive = [job for job in self.alive if job not in ended]
        self._fruitless += len(ended)
        if self._fruitless >= _FRUITLESS * self.wanted:
            raise PhaselabError(
                f"{self._fruitless} Slurm jobs in a row have ended before any task finished. See "
                f"the log of job {ended[-1]}: its workers may not start or reach this machine, or "
                f"may need more walltime or memory in executor.slurm. {RESUMES}"
            )
        if ended:
            log.warning("Slurm job %s has ended, and is replaced.", ", ".join(ended))
        self.fill()

    def cancel(self) -> None:
        if self.alive:
            _call(f"{self._cancel} {' '.join(self.alive)}")
        self.alive = []


def _call(command: str) -> subprocess.CompletedProcess[str] | None:
    """Run one of Slurm's commands. None if it does not answer in time."""
    words = shlex.split(command)
    try:
        return subprocess.run(
            words,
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

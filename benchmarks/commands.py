"""Wall-clock time of whole commands on all cores, against the first release.

Both have their code compiled, and neither has cached samples or an MLflow store.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.timing import spread

RELEASE = "fa7dcd7"
CHECKOUT = Path(__file__).parents[1]
# The words of each command, and how often it is timed.
COMMANDS = {
    "phaselab list": (["list"], 5),
    "a mistyped key": (["lattice.sise=4"], 5),
    "the quickstart": ([], 3),
    "d2h_map": (["experiment=d2h_map"], 1),
}
_COMPILING = [[], ["experiment=d2h_map", "lattice.size=4", "sampling.samples=40"]]


@contextmanager
def released(commit: str = RELEASE) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
        if archive.returncode:
            sys.exit(f"This comparison needs a clone that has the commit {commit}.")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def wall_clock(source: Path, words: list[str]) -> tuple[float, float, float]:
    """Seconds until the command ends and until its first line, and its largest process in MB."""
    environment = os.environ | {"PYTHONPATH": f"{source}{os.pathsep}{source / 'plugins'}"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-m", "phaselab", *words],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            process.stdout.readline()
            answered = time.perf_counter() - start
            process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status and words != COMMANDS["a mistyped key"][0]:
            sys.exit(f"phaselab {' '.join(words)} failed in {source}.")
        return time.perf_counter() - start, answered, usage.ru_maxrss / 1e3


def compare(commands: dict[str, tuple[list[str], int]]) -> None:
    print(f"{'seconds':18}{'release':>9}{'now':>9}{'answer':>9}   ratio")
    with released() as old:
        for words in _COMPILING:
            wall_clock(old, words), wall_clock(CHECKOUT, words)
        for name, (words, repeats) in commands.items():
            times = np.array(
                [[wall_clock(s, words) for s in (old, CHECKOUT)] for _ in range(repeats)]
            )
            (before, *_), (now, answered, _) = np.median(times, axis=0)
            ratios = spread(times[:, 0, 0] / times[:, 1, 0])
            print(f"{name:18}{before:9.1f}{now:9.1f}{answered:9.1f}   {ratios}", flush=True)


def main() -> None:
    compare(COMMANDS)

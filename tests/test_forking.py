"""Forking needs a process of its own, so each case is a script."""

import os
import subprocess
import sys
import textwrap

import pytest

from phaselab.forking import forked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")


def printed_by(script):
    start = "import os\nfrom phaselab.forking import allow, forked\nallow()\n"
    command = [sys.executable, "-W", "error", "-c", start + textwrap.dedent(script)]
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, env=alone)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_callers_process_is_never_forked():
    assert forked([os.getpid] * 4, 2) is None


def test_work_runs_elsewhere_again_and_again():
    script = """
        for _ in range(3):
            found = dict(forked([lambda k=k: (k, os.getpid()) for k in range(9)], 2))
            print(all(found[k][0] == k and found[k][1] != os.getpid() for k in range(9)))
    """
    assert printed_by(script) == ["True"] * 3


def test_a_process_with_a_thread_is_not_forked():
    script = """
        import threading
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        print(forked([os.getpid] * 4, 2))
    """
    assert printed_by(script) == ["None"]


def test_an_error_stops_the_others_and_keeps_its_place():
    script = """
        import multiprocessing, time
        from phaselab.app.failures import message

        def fail():
            print("once", flush=True)
            return {}["key"]

        try:
            list(forked([fail, *[lambda: time.sleep(600)] * 5], 2))
        except KeyError as error:
            print("<string>, line 10" in message(error), multiprocessing.active_children())
    """
    assert printed_by(script) == ["once", "True", "[]"]


def test_a_crash_is_not_blamed_on_memory():
    script = """
        try:
            list(forked([os.getpid, lambda: os._exit(3)], 2))
        except ValueError as error:
            print(error)
    """
    assert "crashed (exit status 3)" in " ".join(printed_by(script))


def test_workers_that_cannot_all_start_leave_none_behind():
    script = """
        import multiprocessing, resource
        resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24))
        print(forked([os.getpid] * 16, 16), multiprocessing.active_children())
    """
    assert printed_by(script) == ["None", "[]"]


def test_what_cannot_be_pickled_still_arrives():
    script = """
        import traceback

        class Odd(Exception):
            def __init__(self, first, second):
                super().__init__(first + second)

        def fail():
            raise Odd(1, 2)

        print(dict(forked([lambda: lambda: 7] * 2, 2))[1]())
        try:
            list(forked([os.getpid, fail], 2))
        except Odd as error:
            print(error, traceback.extract_tb(error.__traceback__)[-1].name)
    """
    assert printed_by(script) == ["7", "3", "fail"]


def test_a_worker_that_is_killed_at_any_moment_ends_the_work_and_the_cache_resumes(tmp_path):
    """Results far exceed a pipe's buffer, so most kills fall while one is stored or sent."""
    script = f"""
        import pathlib, random, signal
        import numpy as np
        from phaselab.storage.cache import Cache, Entry

        cache, rng = Cache(pathlib.Path({str(tmp_path)!r})), random.Random(0)
        signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGKILL))

        def call(number, delay):
            if delay:
                signal.setitimer(signal.ITIMER_REAL, delay)
            compute = lambda: Entry({{"values": np.full(2**16, number)}}, {{}})
            values = cache.fetch("kind", str(number), "", compute).arrays["values"]
            return np.tile(values, 4)

        for run in range(100):
            cache.prune(keep_bytes=0)
            delays = [1e-5 + rng.random() / 50, *[0] * 999]
            try:
                for _ in forked([lambda k=k: call(k % 4, delays[k]) for k in range(1000)], 2):
                    pass
            except ValueError as error:
                resumed = dict(forked([lambda k=k: call(k, 0) for k in range(4)], 2))
                is_right = all(np.all(resumed[k] == k) for k in range(4))
                print("was killed" in str(error) and "resumes" in str(error) and is_right)
    """
    assert printed_by(script) == ["True"] * 100


def test_workers_end_with_a_parent_that_is_killed():
    """They hold the pipe of its output, whose end `printed_by` waits for."""
    script = """
        import time
        if not os.fork():
            allow()
            started = forked([lambda: time.sleep(600)] * 3, 3)
            print(started is not None, flush=True)
            os.kill(os.getpid(), 9)
    """
    assert printed_by(script) == ["True"]

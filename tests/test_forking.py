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
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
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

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

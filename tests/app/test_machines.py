"""Terminals and installs that are not like a developer's."""

import os
import subprocess
import sys
import tempfile

import pytest

from phaselab import compiling

SMALL = ["lattice.size=4", "sampling.samples=100", "tracker=none", "figures=false"]


@pytest.mark.slow
def test_formulas_are_spelled_in_ascii_where_the_terminal_has_nothing_else(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "phaselab", *SMALL],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )
    printed = done.stdout.decode("ascii")
    assert "nn - 1/2 ll - 1/2 mm" in printed and "rho" in printed and "?" not in printed


def test_compiled_code_finds_a_folder_where_nothing_else_can_be_written(tmp_path):
    """A file in a folder's place stops root too, which permissions do not."""
    (tmp_path / "kernels.py").write_text(
        "import numba\nfrom phaselab.compiling import ensure_cache_folder\n"
        "ensure_cache_folder(__file__)\n"
        "@numba.njit(cache=True)\ndef one():\n    return 1\nprint(one())\n"
    )
    for blocked in ("__pycache__", "home"):
        (tmp_path / blocked).touch()
    (tmp_path / "tmp").mkdir()
    kept = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    folders = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    subprocess.run([sys.executable, tmp_path / "kernels.py"], env=kept | folders, check=True)
    assert list((tmp_path / "tmp").glob("phaselab-numba-*/**/*.nbi"))


def test_a_temporary_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (planted := tmp_path / f"phaselab-numba-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    assert compiling._private_folder() != str(planted)


def test_the_answer_is_printed_before_any_figure_is_drawn(command, capsys, monkeypatch):
    from phaselab.app import job

    seen = []
    monkeypatch.setattr(
        job, "write_report", lambda *_, **__: seen.append(capsys.readouterr()) or []
    )
    assert command(*SMALL)[0] == 0 and "isotropic / uniaxial" in seen[0].out

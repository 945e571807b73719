"""Find Numba a folder for compiled code, where neither the install nor the home is writable."""

import os
import sys
import tempfile
from pathlib import Path


def ensure_cache_folder(package: str) -> None:
    """Call this with a package's `__file__`, before it defines a cached function."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    usual = [
        os.environ.get("NUMBA_CACHE_DIR"),
        Path(package).with_name("__pycache__"),
        Path(home, "numba"),
    ]
    if any(folder and _is_writable(Path(folder)) for folder in usual):
        return
    os.environ["NUMBA_CACHE_DIR"] = folder = _private_folder()
    if (config := sys.modules.get("numba.core.config")) is not None:
        config.CACHE_DIR = folder  # type: ignore[attr-defined]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_folder() -> str:
    """One that lasts from run to run. Numba runs what it finds there, so it must be ours alone."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"phaselab-numba-{os.getuid()}")
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and not found.st_mode & 0o077:
                return str(folder)
        except OSError:
            pass
    return tempfile.mkdtemp(prefix="phaselab-numba-")

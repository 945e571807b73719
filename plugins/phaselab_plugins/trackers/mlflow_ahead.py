"""Import MLflow in a second process while a run computes, since that takes seconds."""

import atexit
import gc
import json
import os
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module

from phaselab.errors import PhaselabError
from phaselab_plugins.trackers.mlflow_store import ENVIRONMENT, Entry, Store

_waiting: dict[Store, subprocess.Popen[str]] = {}


def start_ahead(store: Store) -> None:
    """Start a process that will write the next run. It touches no store until then."""
    if "mlflow" in sys.modules or store in _waiting:
        return
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    _waiting[store] = process
    atexit.register(process.kill)


def write(store: Store, entry: Entry) -> str:
    """Record a run, through the waiting process if there is one. Returns its identifier."""
    process = _waiting.pop(store, None)
    if process is None or process.poll() is not None:
        return store.write(entry)
    printed = process.communicate(json.dumps([asdict(store), asdict(entry)]))[0]
    reply = json.loads(printed.splitlines()[-1]) if printed else {"error": "its process died"}
    if "error" in reply:
        raise PhaselabError(reply["error"])
    return reply["run"]


def _serve() -> None:
    gc.disable()
    if hasattr(os, "nice"):
        os.nice(5)  # the answer comes first
    os.environ.update(ENVIRONMENT | dict(os.environ))
    import_module("mlflow.store.tracking.sqlalchemy_store")
    for name in ("alembic.config", "alembic.script", "sqlalchemy.dialects.sqlite"):
        import_module(name)
    import_module("sqlalchemy.orm").configure_mappers()

    if request := sys.stdin.read():
        store, entry = json.loads(request)
        try:
            reply = {"run": Store(**store).write(Entry(**entry))}
        except Exception as error:  # MLflow and its libraries raise errors of their own
            reply = {"error": str(error)}
        print(f"\n{json.dumps(reply)}", flush=True)
    os._exit(0)


if __name__ == "__main__":
    _serve()

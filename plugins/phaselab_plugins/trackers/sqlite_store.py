"""MLflow's SQLite store as a file that can have any path, and can be moved."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote, urlparse

from phaselab.errors import PhaselabError

SQLITE = "sqlite:///"


def database_of(address: str) -> Path:
    """The file that SQLAlchemy opens. Version 2.1 decodes %20 in a path, and 2.0 does not."""
    from sqlalchemy import make_url

    return Path(make_url(address).database or "").expanduser().resolve()


def address_of(database: Path) -> str:
    path = database.resolve().as_posix()
    if not {"%", "?"} & set(path):
        return SQLITE + path
    for spelling in (path, path.replace("%", "%25").replace("?", "%3F")):
        if database_of(SQLITE + spelling) == database.resolve():
            return SQLITE + spelling
    raise PhaselabError(f"SQLAlchemy cannot open {database}, because of the ? in its path.")


def relocate(database: Path, is_ours: bool) -> None:
    """Point the runs of a moved or copied store at the artifacts that came with it.

    MLflow records absolute paths, and has no call that changes them, so this edits its tables in
    one transaction. A store that is not ours may keep its artifacts elsewhere on purpose, so there
    it takes a run's folder beside the store to show a move.
    """
    here = database.parent / "artifacts"
    # An empty file, or tables other than those known here, are left as they are.
    unknown = suppress(sqlite3.OperationalError)
    with unknown, closing(sqlite3.connect(database, timeout=30)) as store, store:
        places = store.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall()
        for (place,) in places:
            root, found, _ = (place or "").rpartition("/artifacts")
            old = root + found
            if not old.startswith("file:") or not found or old == here.as_uri():
                continue
            inside = "substr({0}, 1, length(:old)) = :old"
            paths = {"old": old, "new": here.as_uri()}
            runs = store.execute(
                f"SELECT run_uuid FROM runs WHERE {inside.format('artifact_uri')}", paths
            )
            if not (is_ours or any((here / run).is_dir() for (run,) in runs.fetchall())):
                continue
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                moved = f"{column} = :new || substr({column}, length(:old) + 1)"
                store.execute(f"UPDATE {table} SET {moved} WHERE {inside.format(column)}", paths)
            # The runs' own folders lay beside the store's, in `outputs`.
            before = Path(unquote(urlparse(old).path)).parent.parent
            store.execute(
                "UPDATE tags SET value = :new || substr(value, length(:old) + 1) "
                f"WHERE key = 'folder' AND {inside.format('value')}",
                {"old": f"{before}/", "new": f"{database.parent.parent}/"},
            )

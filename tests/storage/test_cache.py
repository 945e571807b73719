import errno
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from phaselab.storage import keys
from phaselab.storage.cache import Cache, Entry


class Counted:
    calls = 0

    def __call__(self):
        self.calls += 1
        time.sleep(0.02)
        return Entry({"values": np.arange(100.0)}, {"n": 1})


def test_concurrent_requests_compute_once(tmp_path):
    compute = Counted()
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda _: Cache(tmp_path).fetch("k", "a", "", compute), range(4)))
    assert compute.calls == 1
    assert sorted(entry.reused for entry in found) == [False, True, True, True]


def test_no_damage_gives_wrong_values(tmp_path):
    cache, compute = Cache(tmp_path), lambda: Entry({"values": np.arange(100.0)}, {"n": 1})
    cache.fetch("k", "a", "", compute)
    path = tmp_path / "k" / "a.npz"
    whole = path.read_bytes()
    flipped = [
        whole[:k] + bytes([whole[k] ^ 0x41]) + whole[k + 1 :] for k in range(0, len(whole), 23)
    ]
    recomputed = 0
    for damaged in [b"", whole[: len(whole) // 2], *flipped]:
        path.write_bytes(damaged)
        entry = cache.fetch("k", "a", "", compute)
        assert (entry.arrays["values"].tolist(), entry.facts) == (list(range(100)), {"n": 1})
        recomputed += not entry.reused
    assert recomputed > len(flipped) / 2


def test_a_full_disk_leaves_no_entry_behind(tmp_path, monkeypatch):
    def full(path, **arrays):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(OSError, match="No space"):
        Cache(tmp_path).fetch("k", "a", "", Counted())
    assert not [path for path in (tmp_path / "k").iterdir() if path.suffix != ".lock"]


def test_pruning_takes_the_least_recently_used(tmp_path):
    cache = Cache(tmp_path)
    for days, key in enumerate("abc"):
        cache.fetch("k", key, key, Counted())
        os.utime(tmp_path / "k" / f"{key}.npz", (0, time.time() - 86400 * days))
    cache.prune(older_than_days=1.5)
    assert [entry.title for entry in cache.entries()] == ["a", "b"]
    cache.prune(keep_bytes=next(cache.entries()).size)
    assert [entry.title for entry in cache.entries()] == ["a"]


def test_keys_cover_a_plugins_fields_version_and_source(tmp_path, monkeypatch):
    source = tmp_path / "keyed_plugin.py"
    source.write_text("from dataclasses import dataclass\n@dataclass\nclass P:\n    x: int = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    from keyed_plugin import P

    seen = [keys.digest(P()), keys.digest(replace(P(), x=2))]
    source.write_text(source.read_text() + "# edited\n")
    keys.code_version.cache_clear()
    seen.append(keys.digest(P()))
    monkeypatch.setattr(keys, "plugin_versions", lambda: {"keyed_plugin": ("keyed", "2.0")})
    keys.code_version.cache_clear()
    seen.append(keys.digest(P()))
    keys.code_version.cache_clear()
    assert len(set(seen)) == 4

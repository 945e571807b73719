"""What a function or class does, as a hash. Code typed in a notebook has no file to hash."""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

import numpy as np


def code_fingerprint(thing: Any) -> str:
    """Hash the byte code of a function or class, with the constants and helpers that it uses."""
    return hashlib.sha256("\0".join(_parts(thing, set())).encode()).hexdigest()[:32]


def _parts(thing: Any, seen: set[int]) -> Iterator[str]:
    # Compiled functions, static methods and properties wrap the function that counts.
    for wrapped in ("py_func", "__func__", "fget"):
        thing = getattr(thing, wrapped, thing) if not isinstance(thing, type) else thing
    thing = thing.func if isinstance(thing, cached_property) else thing
    if isinstance(thing, np.ndarray):
        yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif isinstance(thing, str | bytes | int | float | complex | np.generic | None):
        yield repr(thing)
    elif id(thing) in seen:
        return
    elif isinstance(thing, tuple | list | dict | frozenset):
        seen.add(id(thing))
        items = sorted(thing, key=repr) if isinstance(thing, frozenset) else thing
        for item in [*thing, *thing.values()] if isinstance(thing, dict) else items:
            yield from _parts(item, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code.hex()
        for item in (*thing.co_names, *thing.co_consts):
            yield from _parts(item, seen)
    elif isinstance(thing, FunctionType):
        seen.add(id(thing))
        for item in (thing.__code__, thing.__defaults__, *_used_by(thing)):
            yield from _parts(item, seen)
    elif isinstance(thing, type):
        seen.add(id(thing))
        for name, member in vars(thing).items():
            if not name.startswith("__") or name == "__post_init__":
                yield name
                yield from _parts(member, seen)


def _used_by(function: FunctionType) -> Iterator[Any]:
    """The closure and the globals, without other modules' code, which has a version."""
    codes = [function.__code__]
    names: list[str] = []
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        names += code.co_names
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for value in (*(cell.cell_contents for cell in function.__closure__ or ()), *values):
        if not callable(value) or getattr(value, "__module__", None) == function.__module__:
            yield value

"""Check a config node against a dataclass, whose fields are its schema, and build it."""

import dataclasses
import difflib
import typing
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any, TypeVar

from phaselab.errors import PhaselabError

T = TypeVar("T")


def unknown_key(key: str, valid: Collection[str]) -> PhaselabError:
    """The error for the dotted `key`, whose section has only the keys in `valid`."""
    section, _, name = key.rpartition(".")
    close = difflib.get_close_matches(name, valid, n=1, cutoff=0.5)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    place = f"in {section}" if section else "at the top level"
    return PhaselabError(f"Unknown key {key!r}.{hint} Keys {place}: {', '.join(valid) or 'none'}.")


def checked(value: Any, annotation: Any, key: str) -> Any:
    """Convert `value` to the annotated type, or say what `key` must be."""
    # A mistyped key is answered without it.
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    try:
        # In a tuple, so that the setting also applies where the annotation is a dataclass.
        adapter: Any = TypeAdapter(tuple[annotation], config=ConfigDict(coerce_numbers_to_str=True))
        return adapter.validate_python((_with_infinities(value),))[0]
    except ValidationError as failure:
        problems = failure.errors()
    for problem in problems:
        if isinstance(cause := problem.get("ctx", {}).get("error"), PhaselabError):
            raise cause from None
        if problem["type"] == "unexpected_keyword_argument":
            raise PhaselabError(f"Unknown key {problem['loc'][-1]!r} in {key}.")
    if value is None:
        raise PhaselabError(f"{key} has no value. Set it, as in {key}=...")
    wanted = (
        problem["msg"].removeprefix("Input should be ").split(", unable")[0] for problem in problems
    )
    expected = " or ".join(dict.fromkeys(wanted)).replace("tuple", "list")
    found = problems[0]["input"]
    part = "it" if found == value else repr(found)
    raise PhaselabError(f"{key} = {value!r} is not valid: {part} should be {expected}.")


def _with_infinities(value: Any) -> Any:
    """YAML spells infinity `.inf` and Hydra's command line `inf`. Let either do in both."""
    if isinstance(value, Mapping):
        return {key: _with_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_infinities(item) for item in value]
    return float(value.replace(".", "")) if value in (".inf", "-.inf") else value


def build(schema: type[T], node: Any, key: str, ignore: Collection[str] = ()) -> T:
    """Build the dataclass `schema` from the mapping at `key`. Keys in `ignore` may be unknown."""
    if not isinstance(node, Mapping):
        raise PhaselabError(f"{key} is a section. Set its keys, as in {key}.<key>=<value>.")
    if not dataclasses.is_dataclass(schema):
        raise PhaselabError(
            f"{schema.__name__} must be a dataclass, whose fields are its settings."
        )
    fields = {field.name: field for field in dataclasses.fields(schema) if field.init}
    annotations = typing.get_type_hints(schema)
    for name in node:
        if name not in fields and name not in ignore:
            raise unknown_key(f"{key}.{name}", fields)
    values = {
        name: checked(node.get(name), annotations[name], f"{key}.{name}")
        for name, field in fields.items()
        if name in node or field.default is field.default_factory is dataclasses.MISSING
    }
    return schema(**values)


def plugin_class(target: str, key: str) -> Any:
    """Import the class that a `_target_` names."""
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(import_module(module), name)
    except Exception as error:  # third-party code can raise anything
        cause = f"{type(error).__name__}: {error}"
        raise PhaselabError(f"The {key} plugin {target} is broken. {cause}") from error


def build_plugin(node: Any, key: str, ignore: Collection[str] = ()) -> Any:
    """Build the plugin that the node's `_target_` names, from its other keys."""
    if not isinstance(node, Mapping) or "_target_" not in node:
        group = key.partition(".")[0]
        raise PhaselabError(
            f"No {group} is selected. Choose one with {group}=<name>; see `phaselab list`."
        )
    return build(plugin_class(node["_target_"], key), node, key, {"_target_", *ignore})

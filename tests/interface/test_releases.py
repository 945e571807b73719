"""Whatever a release offered is still there, and takes the same arguments."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
offered = SimpleNamespace(**runpy.run_path(str(HERE.parents[1] / "docs/tools/offered.py")))


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text("utf-8"))


def still_accepts(old, new):
    """Whether every call that fitted the `old` arguments fits the `new` ones."""
    if old is None or new is None:
        return old is None
    before, now = ({word.rstrip("=,"): word for word in one.split()} for one in (old, new))
    places = [[name for name, word in one.items() if "," in word] for one in (before, now)]
    is_required = {name for name, word in now.items() if "=" not in word and "*" not in word}
    return (
        places[1][: len(places[0])] == places[0]
        and all(name in now or "**" in now for name in before)
        and all(name in before and "=" not in before[name] for name in is_required)
    )


@pytest.mark.parametrize(
    ("new", "accepts"),
    [
        ("a, b=, c= d=", True),
        ("a=, b=, c=,", True),
        ("a, b=, **", True),
        ("b=, a, c=", False),
        ("a, b=,", False),
        ("a, b, c=", False),
        ("a, b= c=", False),
        ("a, b=, c= d", False),
        (None, False),
    ],
)
def test_the_comparison_of_arguments(new, accepts):
    assert still_accepts("a, b=, c=", new) == accepts


def test_names_and_arguments(release):
    broken = []
    for name, before in release["names"].items():
        now = offered.members(name) if offered.resolved(name) is not None else {}
        broken += [
            f"{key}: ({old}) is now ({now.get(key, 'missing')})"
            for key, old in before.items()
            if key not in now or not still_accepts(old, now[key])
        ]
    assert not broken


@pytest.mark.parametrize("part", ["config", "commands"])
def test_config_keys_and_commands(release, part):
    now = offered.commands() if part == "commands" else offered.config_keys(HERE.parents[1])
    assert not release[part].keys() - now.keys()
    lost = {name: set(own.split()) - set(now[name].split()) for name, own in release[part].items()}
    assert not any(lost.values()), {name: own for name, own in lost.items() if own}

import math

import numpy as np
import pytest

from phaselab import PhaselabError, testing
from phaselab_plugins.labels.dividing import Hyperplane, Threshold
from phaselab_plugins.labels.named import ByPoint, Names
from phaselab_plugins.points.lines import Line, LogLine, PointList
from phaselab_plugins.points.masks import holds
from phaselab_plugins.points.regions import Grid, UniformRandom


def generated(plugin):
    testing.check_points(plugin)
    return plugin.generate(np.random.default_rng(0))


def test_lines():
    assert generated(PointList(({"T": math.inf},))) == [{"T": math.inf}]
    assert generated(Line({"a": 0, "b": 1}, {"a": 0.3, "b": 1}, 4))[1] == {"a": 0.1, "b": 1}
    assert [p["T"] for p in generated(LogLine({"T": 0.01}, {"T": 1}, 3))] == [0.01, 0.1, 1]
    with pytest.raises(PhaselabError, match="zero"):
        generated(LogLine({"T": 0}, {"T": 1}))
    with pytest.raises(PhaselabError, match="beta = 0"):
        generated(Line({"T": 1}, {"T": math.inf}))


def test_grids():
    axes = {"a": (0, 2, 3), "b": (0, 1, 2)}
    places = [tuple(point.values()) for point in generated(Grid(axes, triangular=True))]
    assert places == [(0, 0), (1, 0), (2, 0), (0.5, 1), (1.5, 1)]
    assert len(generated(Grid(axes | {"c": (0, 1, 4)}))) == 24
    assert len(generated(Grid(axes, mask="a + b <= 1"))) == 3
    with pytest.raises(PhaselabError, match="1,000,000,000,000 points"):
        Grid(dict.fromkeys("abc", (0, 1, 10_000)))


def test_random_points_fill_the_masked_region():
    points = generated(UniformRandom({"a": (0, 1), "b": (0, 1)}, 2000, mask="b < a"))
    assert np.mean([list(p.values()) for p in points], axis=0) == pytest.approx(
        [2 / 3, 1 / 3], abs=0.02
    )


@pytest.mark.parametrize("mask", ["a", "c < 1", "print(1) < 2", "a.real < 1", "a <", "1 / a < 1"])
def test_a_mask_is_an_inequality_and_never_code(mask):
    with pytest.raises(PhaselabError, match="must be an inequality"):
        holds(mask, {"a": 0.0})


@pytest.mark.parametrize(
    ("plugin", "expected"),
    [
        (ByPoint(), ["first", "second"]),
        (Names(("x", "x")), ["x", "x"]),
        (Threshold(1.0, "beta"), ["above", "below"]),
        (Hyperplane({"T": 1, "J": -1}, offset=0), ["below", "above"]),
    ],
)
def test_labels(plugin, expected):
    points = [{"T": 0.5, "J": 1.0}, {"T": 2.0, "J": 1.0}]
    testing.check_labels(plugin, points)
    assert plugin.assign(points, ["first", "second"]) == expected

"""Conformance checks for points, labels, kernels and interpreters."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.interpretation.reading import Evidence, Interpreter, Reading
from phaselab.learning.kernel import Kernel
from phaselab.learning.labels import Labeller
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.points import Point, PointSet, describe
from phaselab.physics.sites import TRIAD, VECTOR
from phaselab.storage.runs import as_json
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import features
from phaselab.testing.lattices import require, require_plugin


def check_points(plugin: PointSet) -> None:
    """The points are numbers by name, and depend on nothing but the generator passed in.

    Args:
        plugin: a `points` plugin.

    >>> from phaselab_plugins import Line
    >>> check_points(Line({"T": 1}, {"T": 2}))
    """
    require_plugin(plugin)
    points = plugin.generate(np.random.default_rng(1))
    require(points, "generate() must return at least one point.")
    require(points == plugin.generate(np.random.default_rng(1)), "One seed must give one result.")
    allows = getattr(plugin, "allows", lambda point: True)
    for point in points:
        for name, value in point.items():
            plain = isinstance(name, str) and isinstance(value, int | float)
            require(plain and not math.isnan(value), f"{point} must map names to numbers.")
        require(allows(point), f"allows() refuses the generated point {point}.")


def check_labels(plugin: Labeller, points: Sequence[Point]) -> None:
    """There is one text label for each of `points`, the same every time.

    Args:
        plugin: a `labels` plugin.
        points: some that it can label.

    >>> from phaselab_plugins import Threshold
    >>> check_labels(Threshold(1.5), [{"T": 1}, {"T": 2}])
    """
    require_plugin(plugin)
    names = [describe(point) for point in points]
    labels = plugin.assign(points, names)
    require(len(labels) == len(points), "assign() must return one label a point.")
    require(all(isinstance(label, str) for label in labels), "Labels must be text.")
    require(labels == plugin.assign(points, names), "assign() must give the same labels again.")


def check_kernel(kernel: Kernel) -> None:
    """The C that `coefficients` returns is the decision function that the backend trained.

    Args:
        kernel: with the ranks to check.

    >>> from phaselab_plugins import Tensorial
    >>> check_kernel(Tensorial(rank=2))
    """
    require_plugin(kernel)
    require(kernel.degree in (1, 2), "`degree` must be 1 or 2.")
    rng = np.random.default_rng(0)
    for rank in kernel.ranks:
        for colours in (1, 2):
            phi = features(rng.normal(size=(9, 4, colours, 3)), rank)
            rows, dual = kernel.embed(phi, colours, rank), rng.normal(size=5)
            require(rows.shape == (9, kernel.width(colours, rank)), "width() must match embed().")
            alone = kernel.embed(phi[:2], colours, rank)
            require(np.allclose(alone, rows[:2]), "embed() must treat each sample on its own.")
            form = kernel.coefficients(phi[:5], dual, colours, rank)
            expected = (rows @ rows[:5].T) ** kernel.degree @ dual
            require(np.allclose(form(phi), expected), "φᵀCφ must equal Σ dual · (x·x′)^degree.")


def check_interpreter(interpreter: Interpreter) -> None:
    """It keeps earlier findings, returns what JSON can hold, and reads no order into noise.

    Args:
        interpreter: an `interpreter` plugin.

    >>> from phaselab_plugins.interpreters.blocks import BlockStructure
    >>> check_interpreter(BlockStructure())
    """
    require_plugin(interpreter)
    rng = np.random.default_rng(0)
    for layout in (
        Layout(VECTOR, VECTOR.colours, Cluster(), (64,)),
        Layout(VECTOR, VECTOR.colours, Cluster("supercell", 2), (64,)),
        Layout(TRIAD, TRIAD.colours, Cluster(), (64,)),
    ):
        for rank in (1, 2, 3):
            disordered = features(layout.random_clusters(60, layout.clusters, rng), rank)
            ordered = features(layout.random_clusters(60, 1, rng), rank)
            support, dual = np.vstack([disordered, ordered]), np.repeat([-1.0, 1.0], 60)
            form = QuadraticForm(support, dual)
            evidence = Evidence(layout, rank, form, disordered, ordered, support, dual)
            reading = interpreter.read(evidence, Reading(notes=("earlier",)))
            require(isinstance(reading, Reading), "read() must return a Reading.")
            require("earlier" in reading.notes, "read() must keep what the reading already holds.")
            try:
                json.dumps(as_json(reading))
            except TypeError as error:
                raise AssertionError(f"A reading must hold plain values: {error}") from error
            noise = interpreter.read(replace(evidence, separable=False), Reading())
            require(not noise.order_parameters, "Labels that are not separable have no order.")

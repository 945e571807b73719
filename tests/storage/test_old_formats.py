"""Runs that earlier releases wrote. The files here are never regenerated."""

from pathlib import Path

import numpy as np
import pytest

import phaselab

FORMAT_1 = Path(__file__).parent / "format_1"


def test_format_1_opens_whole(run, command, tmp_path):
    result = phaselab.load(FORMAT_1)
    assert [phase.name for phase in result.phases] == ["disordered", "magnetisation"]
    assert len(result.pairs.pairs) == result.graph.classifiers == 6
    assert len(result.curves[0].mean) == 3
    (found,) = result.classifiers
    assert found.features_are == "monomials"
    aligned = np.broadcast_to([0.0, 0.0, 1.0], (1, 4, 1, 3))
    assert found.decision_function(aligned) > 1
    assert found.order_parameters[0].magnitude(aligned) == pytest.approx(1)

    samples = f"data.path={FORMAT_1 / 'samples.npz'}"
    again = run("experiment=analyze", "task=measure", samples, f"trained={FORMAT_1}")
    stored = sorted(point.observables["magnetisation"].mean for point in result.points)
    assert sorted(again.curves[-1].mean) == pytest.approx(stored, abs=1e-5)
    assert "rank1" in command("compare", FORMAT_1, "--plot", tmp_path / "plot.png")[1]


def test_a_discovered_map_opens_whole(tmp_path):
    result = phaselab.load(FORMAT_1.with_name("format_1_discover"))
    paramagnet, neel = result.phases
    assert (paramagnet.kind, neel.name, neel.wave_vectors) == ("disordered", "Néel", ((0.5,) * 3,))
    assert [point.regime for point in result.points] == [1, 0, 0]
    signs = (-1.0) ** np.indices((6, 6, 6)).sum(axis=0).reshape(1, -1, 1, 1)
    assert neel.order_parameters[0].measure(signs * np.eye(3)[0], (6, 6, 6)) == pytest.approx(1)
    assert neel.portrait["spins"].shape == (16, 3)
    assert result.classifiers[0].features_are == "amplitudes"


def test_format_2_opens_whole_with_its_product():
    result = phaselab.load(FORMAT_1.with_name("format_2"))
    (order,), (found,) = result.phases[1].order_parameters, result.classifiers
    assert order.text == "(−1)^(x+y) S_z(0,0) S_z(0,1) S_z(1,0) S_z(1,1)"
    assert found.features_are == "amplitudes" and result.phases[1].portrait is not None
    y, x = np.indices((12, 12))
    # Its product round the plaquette at (x, y) is (−1)^(x+y).
    spins = ((-1.0) ** (x * (x - 1) // 2 * y + y * (y - 1) // 2 * x)).reshape(1, -1, 1, 1) * [
        0,
        0,
        1,
    ]
    assert order.measure(spins, (12, 12)) == pytest.approx(1)
    assert found.form(found.features(spins, (12, 12))) - found.rho > 1

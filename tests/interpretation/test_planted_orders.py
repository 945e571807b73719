"""Orders planted by hand, with no sampler and no model, which the machine must read back."""

import numpy as np
import pytest
import sympy
from scipy.spatial.transform import Rotation

from phaselab import TKSVM
from phaselab.interpretation.symbolic import INDICES
from phaselab.physics.sites import random_rotations

SITES, SAMPLES = 200, 400


def with_inversion(name):
    rotations = Rotation.create_group(name).as_matrix()
    return np.concatenate([rotations, -rotations])


def planted(group, rng, frame=None):
    """Triads that scatter about one orientation a sample, up to an element of `group`."""
    wobble = Rotation.from_rotvec(0.12 * rng.normal(size=(SAMPLES * SITES, 3))).as_matrix()
    triads = group[rng.integers(len(group), size=SAMPLES * SITES)] @ wobble
    triads = triads.reshape(SAMPLES, SITES, 3, 3) @ random_rotations(SAMPLES, rng)[:, None]
    return triads if frame is None else frame @ triads


def disordered(rng):
    return random_rotations(SAMPLES * SITES, rng).reshape(SAMPLES, SITES, 3, 3)


def learn(negative, positive, rank):
    labels = ["a"] * len(negative) + ["b"] * len(positive)
    return TKSVM(rank=rank).fit(np.concatenate([negative, positive]), labels).classifiers_[0]


def test_d4h_against_a_uniaxial_phase():
    rng = np.random.default_rng(0)
    found = learn(planted(with_inversion("D24"), rng), planted(with_inversion("D4"), rng), 4)
    (order,) = found.order_parameters
    assert order.text == "llll + mmmm − {llmm}"  # Re (l + im)⁴
    assert (found.labels, found.symmetry) == (("a", "b"), "D4h")


def test_degenerate_biaxial_orders_get_the_sparse_basis():
    rng = np.random.default_rng(1)
    found = learn(disordered(rng), planted(with_inversion("D2"), rng), 2)
    by_name = {order.name: order for order in found.order_parameters}
    assert by_name["biaxial"].terms == {"ll": 1, "mm": -1}
    assert by_name["uniaxial"].terms == {"nn": 1, "ll": -0.5, "mm": -0.5}
    assert by_name["uniaxial"].simplified == "3/2 nn − traces"
    assert by_name["biaxial"].one_spin is None
    assert found.contractions.weights == pytest.approx([0.75, -0.5], abs=0.05)


def test_a_rotated_colour_frame_is_reported_in_decimals():
    rng = np.random.default_rng(2)
    frame = Rotation.from_rotvec([0.4, -0.7, 0.25]).as_matrix()
    found = learn(disordered(rng), planted(with_inversion("D24"), rng, frame), 2)
    (order,) = found.order_parameters
    axis = frame[:, 2]
    expected = np.outer(axis, axis) - np.eye(3) / 3
    expected /= expected.flat[np.abs(expected).argmax()]
    np.testing.assert_allclose(order.coordinates(), expected, atol=0.02)
    assert (order.exact, order.name, found.symmetry) == (False, "uniaxial", "D∞h")


def test_a_pseudovector_order_is_found():
    rng = np.random.default_rng(3)
    found = learn(disordered(rng), planted(with_inversion("C24"), rng), 2)
    assert {order.text for order in found.order_parameters} == {"nn − ½ll − ½mm", "l×m"}
    assert found.symmetry == "C∞h"


@pytest.mark.parametrize("seed", range(4))
def test_noise_gets_no_formula(seed):
    rng = np.random.default_rng(seed)
    found = learn(disordered(rng), disordered(rng), 1 + seed % 3)
    assert (found.verdict, found.order_parameters) == ("indistinguishable", ())


@pytest.mark.parametrize(
    ("terms", "colours", "kind"),
    [
        ({"nn": 1, "ll": -0.5, "mm": -0.5}, "lmn", "multipole"),
        ({"lll": 1, "lmm": -1, "mlm": -1, "mml": -1}, "lmn", "multipole"),
        ({"SSSS": 1}, "S", "multipole"),
        ({"AAB": 1, "ABA": 1, "BAA": 1}, "AB", "multipole"),
        ({"AB": 1, "BA": -1}, "ABC", "vector_chirality"),
        ({"AC": 1, "CA": 1}, "ABC", "scalar"),
        (
            {"ABC": 1, "BCA": 1, "CAB": 1, "BAC": -1, "ACB": -1, "CBA": -1},
            "ABC",
            "scalar_chirality",
        ),
    ],
)
def test_sympy_expression_equals_the_numerical_value(terms, colours, kind):
    from phaselab import OrderParameter
    from phaselab.tensors.monomials import features

    rng = np.random.default_rng(4)
    spins = rng.normal(size=(len(colours), 3))
    spins /= np.linalg.norm(spins, axis=1, keepdims=True)
    if colours == "lmn":
        spins = random_rotations(1, rng)[0]
    order = OrderParameter(terms, tuple(colours), len(next(iter(terms))), kind)
    value = order.evaluate(spins[None, None])[0]
    numbers = {
        sympy.IndexedBase(name)[axis]: spin[axis]
        for name, spin in zip(colours, spins, strict=True)
        for axis in range(3)
    }
    for index in list(np.ndindex(value.shape))[::4]:
        entry = order.expression().subs(dict(zip(INDICES, index, strict=False)))
        assert float(entry.xreplace(numbers)) == pytest.approx(value[index])
    amplitudes = order.amplitudes(features(spins[None, None], order.rank))
    assert np.linalg.norm(amplitudes) == pytest.approx(order.magnitude(spins[None, None])[0])

from dataclasses import fields
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from pydantic import TypeAdapter

from phaselab.errors import PhaselabError
from phaselab.physics.sites import VECTOR, random_spins
from phaselab.testing.models import check_model
from phaselab_plugins.lattices.standard import Cubic, Honeycomb, Kagome, Pyrochlore, Triangular
from phaselab_plugins.models.exchange import Exchange
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.models.magnets import XY, Heisenberg, Ising
from phaselab_plugins.models.nematics import LebwohlLasher, Straley

CONF = Path(__file__).resolve().parents[3] / "conf"
coupling = st.sampled_from([0.0, 1.0, -1.0, 0.4, -2.5])


@pytest.mark.parametrize("group", ["model", "lattice", "sampler"])
def test_config_files_list_every_field_with_its_default(group):
    for path in (CONF / group).glob("*.yaml"):
        node = OmegaConf.to_container(OmegaConf.load(path))
        module, _, name = node.pop("_target_").rpartition(".")
        plugin = getattr(import_module(module), name)
        assert node.keys() == {field.name for field in fields(plugin)}
        assert TypeAdapter(plugin).validate_python(node) == plugin()


@given(coupling, coupling, coupling)
def test_magnets_and_nematics_conform(a, b, c):
    for model in Heisenberg(J=a), XY(J=a), Ising(J=a, h=b), LebwohlLasher(J=a):
        check_model(model)
    check_model(Heisenberg(J=a), Kagome(2).build())
    check_model(XY(J=a), Triangular(3).build())
    check_model(Straley(J1=a, J2=b, J3=c))


@given(st.sampled_from(["C1", "C2h", "C4v", "D2h", "D2d", "D3", "D3h", "S4"]), coupling, coupling)
def test_axial_gauge_models_conform(group, J1, J3):
    check_model(Gauge(0.7, group, J1, J3))


@pytest.mark.parametrize("group", ["Cinfv", "Dinfh", "T", "Td", "Th", "O", "Oh", "I", "Ih"])
def test_other_gauge_models_conform_and_order_to_one(group):
    model = Gauge(0.7, group, 0.0 if "inf" in group else 2.0, 2.0)
    check_model(model)
    lattice = Cubic(2).build()
    observables = model.observables(model.ground_state(lattice)[None], lattice)
    assert next(iter(observables.values())) == pytest.approx([1])


@given(st.lists(coupling, min_size=7, max_size=7), st.sampled_from([(0, 0, 1), (1, 1, 1)]))
def test_exchange_conforms(values, axis):
    check_model(Exchange(1.0, *values, D_axis=axis, h_axis=axis), Honeycomb(2).build())


def test_exchange_terms_follow_their_formulas():
    a, b = random_spins(VECTOR, (2,), np.random.default_rng(0))[:, 0]
    extra = ((1, 2, 3), (4, 5, 6), (7, 8, 9))
    model = Exchange(
        J=2, Delta=3, K=5, Gamma=7, D=11, D_axis={"y": (0, 3, 4)}, matrices={"y": extra}
    )
    expected = 2 * (a[0] * b[0] + a[1] * b[1] + 3 * a[2] * b[2]) + 5 * a[1] * b[1]
    expected += 7 * (a[0] * b[2] + a[2] * b[0]) + 11 * np.cross(a, b) @ [0, 0.6, 0.8]
    assert a @ model.matrix("y") @ b == pytest.approx(expected + a @ extra @ b)


@pytest.mark.parametrize(
    ("model", "isotropic", "distinct"),
    [
        (Exchange(), True, 2000),
        (Exchange(Delta=0.5), False, 2000),
        (Exchange(h=1.0, h_axis=(1, 2, 3)), False, 2000),
        (Exchange(K=1.0), False, 8),
        (Exchange(K=1.0, Gamma=1.0), False, 2),
        (Exchange(K=1.0, Gamma=1.0, h=1.0), False, 1),
    ],
)
def test_exchange_finds_its_symmetries(model, isotropic, distinct):
    drawn = model.global_symmetries(2000, np.random.default_rng(0))
    assert model.isotropic == isotropic
    assert len(np.unique(drawn.round(9) + 0.0, axis=0)) == distinct


def test_the_sign_of_J_chooses_the_main_observable():
    lattice = Cubic(4).build()
    for J, name in (1.0, "magnetisation"), (-1.0, "staggered_magnetisation"):
        model = Heisenberg(J=J)
        found = model.observables(model.ground_state(lattice)[None], lattice)
        assert next(iter(found)) == name
        assert (found[name][0], found["energy"][0]) == pytest.approx((1, -3))


def test_the_kagome_star_has_full_hidden_order():
    lattice = Kagome(2).build()
    angles = 2 * np.pi / 3 * np.arange(lattice.sites)
    star = np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=1)[None, :, None]
    found = Heisenberg(J=-1.0).observables(star, lattice)
    assert [found[name][0] for name in ("quadrupole", "octupole", "energy")] == pytest.approx(
        [1, 1, -1]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gauge(1.0, "Oh", 1.0, 2.0), "J1 = J3"),
        (lambda: Gauge(1.0, "Dinfh", 1.0, 2.0), "J1 = 0"),
        (lambda: Heisenberg(T=0.0), "positive"),
        (lambda: Heisenberg(J=np.nan), "finite"),
        (lambda: Exchange(K=1.0), "model.matrices"),
        (lambda: Exchange(matrices={"x": np.eye(3).tolist()}), "AB, AC"),
        (lambda: Exchange(matrices={"AB": ((1, 2), (3, 4))}), "3 rows"),
        (lambda: Exchange(h_axis=(0, 0, 0)), "h_axis"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(PhaselabError, match=message):
        make().check(Pyrochlore(2).build())

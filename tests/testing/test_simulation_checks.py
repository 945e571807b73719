"""The checks for models, lattices and samplers catch the mistakes that they are there for."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Bilinear
from phaselab.testing.lattices import check_lattice
from phaselab.testing.models import check_model
from phaselab.testing.samplers import check_sampler
from phaselab_plugins.lattices.standard import Chain
from phaselab_plugins.models.exchange import Exchange
from phaselab_plugins.models.magnets import Heisenberg
from phaselab_plugins.samplers.default import Default


class FalselyIsotropic(Exchange):
    isotropic = True


class FalselyNematic(Heisenberg):
    def local_symmetries(self):
        return np.array([[[1.0]], [[-1.0]]])


class OnlyGenerators(Heisenberg):
    def local_symmetries(self):
        return np.array([[[-1.0]]])


class WrongSign(Heisenberg):
    def interaction(self, lattice):
        return Bilinear(-super().interaction(lattice).matrices)


class WrongGroundState(Heisenberg):
    def ground_state(self, lattice):
        return Heisenberg(J=-self.J).ground_state(lattice)


class MissingCoupling(Heisenberg):
    def couplings(self, kind):
        return ()


class SignedOrder(Heisenberg):
    def observables(self, spins, lattice):
        return {"mz": spins[:, :, 0, 2].mean(axis=1)}


class NotStatic(Heisenberg):
    def bond_energy(self, a, b, couplings):
        return 0.0


class Uncompilable(Heisenberg):
    @staticmethod
    def bond_energy(a, b, couplings):
        return Heisenberg().J


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (FalselyIsotropic(Delta=2.0), "isotropic"),
        (FalselyNematic(), "keep the energy"),
        (OnlyGenerators(), "generators"),
        (WrongSign(), "same Hamiltonian"),
        (WrongGroundState(), "lowest energy"),
        (MissingCoupling(), "beyond its couplings"),
        (SignedOrder(), "magnitude"),
    ],
)
def test_a_faulty_model_is_caught(model, message):
    with pytest.raises(AssertionError, match=message):
        check_model(model)


@pytest.mark.parametrize("model", [NotStatic(), Uncompilable()])
def test_an_energy_that_cannot_be_compiled_is_named(model):
    with pytest.raises(PhaselabError, match=f"{type(model).__name__}.bond_energy.*staticmethod"):
        check_model(model)


@dataclass(frozen=True)
class GivenBonds(Chain):
    bonds: tuple = ()

    def build(self):
        return replace(super().build(), bonds=np.array(self.bonds))


@pytest.mark.parametrize(
    ("last", "message"), [((2, 3), "existing"), ((2, 2), "itself"), ((1, 0), "once")]
)
def test_a_faulty_lattice_is_caught(last, message):
    with pytest.raises(AssertionError, match=message):
        check_lattice(GivenBonds(3, bonds=((0, 1), (1, 2), last)))


class TooHot(Default):
    def start(self, model, lattice, rng):
        return super().start(replace(model, T=1.2 * model.T), lattice, rng)


class Unseeded(Default):
    def start(self, model, lattice, rng):
        return super().start(model, lattice, np.random.default_rng())


@pytest.mark.parametrize(("sampler", "message"), [(TooHot(), "Boltzmann"), (Unseeded(), "rng")])
def test_a_faulty_sampler_is_caught(sampler, message):
    with pytest.raises(AssertionError, match=message):
        check_sampler(sampler)

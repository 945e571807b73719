"""The conformance check for `model` plugins."""

from dataclasses import fields

import numpy as np
from scipy.special import logsumexp

from phaselab.arrays import Floats
from phaselab.physics.interactions import Bilinear, Extended, Gauged, Quadrupolar, Quartic
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, random_snapshots
from phaselab.physics.sites import (
    RIGHT_HANDED_TRIAD,
    TRIAD,
    SiteType,
    random_rotations,
)
from phaselab.simulation.snapshots import randomise
from phaselab.testing.lattices import require, require_plugin


def check_model(model: Model, lattice: Lattice | None = None) -> None:
    """Raise AssertionError unless everything that `model` declares agrees with its energy.

    Give the model generic, non-zero couplings, since a term that is switched off goes unchecked.

    Args:
        model: an instance of your subclass of `Model`.
        lattice: a small lattice. By default a ring of six sites, with bond kinds x, y and z.

    >>> from phaselab_plugins import Heisenberg
    >>> check_model(Heisenberg(J=-0.7))
    """
    require(isinstance(model, Model), "A model must be an instance of a subclass of Model.")
    require_plugin(model)
    lattice, rng = lattice or ring(6), np.random.default_rng(0)
    names = {field.name for field in fields(model)}
    require("T" in model.parameters, "`parameters` must include T.")
    require(
        names.issuperset(model.parameters) or type(model).value_of is not Model.value_of,
        "`parameters` must name fields. Is the class decorated with @dataclass(frozen=True)?",
    )
    model.check(lattice)
    lattice = model.bonded(lattice)
    spins = random_snapshots(model, lattice, 16, rng)
    try:
        energies = model.energy(spins, lattice)
    except IndexError as error:
        raise AssertionError(
            "The energy reads beyond its couplings or its site, whose shape is (colours, 3)."
        ) from error
    require(np.isfinite(energies).all(), "The energy of random spins must be finite.")
    _check_symmetries(model, lattice, spins, energies, rng)
    _check_observables(model, lattice, spins, rng)
    if (interaction := model.interaction(lattice)) is not None:
        further = further_tables(model, lattice)
        own = energies - further.energy(spins) / lattice.sites if further else energies
        base = interaction.base if isinstance(interaction, Extended) else interaction
        _check_interaction(model, base, lattice, spins, own)
    if (ground := model.ground_state(lattice)) is not None:
        _check_ground_state(model, lattice, ground, spins)
    if (group := model.order_group()) is not None:
        require(
            _are_orthogonal(group, len(model.site.colours)),
            "order_group() must be orthogonal matrices of shape (generators, colours, colours).",
        )


def ring(sites: int) -> Lattice:
    first = np.arange(sites)
    return Lattice((sites,), 1, np.stack([first, np.roll(first, -1)], 1), first % 3, tuple("xyz"))


def are_spins(site: SiteType, spins: Floats) -> bool:
    """Whether an array (..., colours, 3) holds valid states of this site type."""
    fixed = {1: [0, 1], 2: [2], 3: []}[site.components]
    if site.can_vanish:
        spins = spins[spins.any(axis=(-2, -1))]
    return bool(
        np.allclose(spins @ spins.swapaxes(-1, -2), np.eye(len(site.colours)), atol=1e-4)
        and np.allclose(spins[..., fixed], 0, atol=1e-6)
        and (site != RIGHT_HANDED_TRIAD or np.all(np.linalg.det(spins) > 0))
    )


def _are_orthogonal(matrices: Floats, size: int) -> bool:
    matrices = np.asarray(matrices)
    return matrices.shape[1:] == (size, size) and np.allclose(
        matrices @ matrices.swapaxes(1, 2), np.eye(size)
    )


def _check_symmetries(
    model: Model, lattice: Lattice, spins: Floats, energies: Floats, rng: np.random.Generator
) -> None:
    def keeps_energy(changed: Floats) -> bool:
        return are_spins(model.site, changed) and np.allclose(
            model.energy(changed, lattice), energies
        )

    if model.isotropic:
        turns = random_rotations(len(spins), rng, proper=model.site == RIGHT_HANDED_TRIAD)
        require(
            keeps_energy(spins @ turns[:, None]),
            "`isotropic` is set, but a global rotation or inversion changes the energy.",
        )
    turns = model.global_symmetries(len(spins), rng)
    require(
        len(turns) == len(spins) and _are_orthogonal(turns, 3),
        "global_symmetries() must be orthogonal matrices of shape (count, 3, 3).",
    )
    require(
        keeps_energy(spins @ turns.swapaxes(1, 2)[:, None]),
        "global_symmetries() must keep the energy and the site type.",
    )
    if (local := model.local_symmetries()) is None:
        return
    group = np.asarray(local, dtype=float)
    require(
        _are_orthogonal(group, len(model.site.colours)),
        "local_symmetries() must be orthogonal matrices of shape (order, colours, colours).",
    )
    for element in group:
        distances = np.abs((element @ group)[:, None] - group).max(axis=(2, 3))
        require(
            np.all(np.sum(distances < 1e-6, axis=1) == 1),
            "local_symmetries() must list each element of a group once, not only its generators.",
        )
    require(
        keeps_energy(group[rng.integers(len(group), size=spins.shape[:2])] @ spins),
        "local_symmetries() must keep the energy and the site type.",
    )


def _check_observables(
    model: Model, lattice: Lattice, spins: Floats, rng: np.random.Generator
) -> None:
    found = model.observables(spins, lattice)
    require(found, "observables() must return at least the main order parameter.")
    single = model.observables(spins.astype(np.float32), lattice)
    for name, series in found.items():
        require(
            np.shape(series) == (len(spins),) and np.isfinite(series).all(),
            f"The observable {name} must be one finite number for each snapshot.",
        )
        require(
            np.allclose(single[name], series, atol=1e-3, rtol=1e-3),
            f"The observable {name} must also work on float32 snapshots.",
        )
    name, main = next(iter(found.items()))
    require(np.all(main >= 0), f"The first observable, {name}, must be a magnitude.")
    require(
        np.allclose(model.observables(randomise(model, spins, rng), lattice)[name], main),
        f"The first observable, {name}, must not change under the model's symmetries.",
    )


def _check_interaction(
    model: Model,
    form: Bilinear | Quartic | Gauged | Quadrupolar,
    lattice: Lattice,
    spins: Floats,
    energies: Floats,
) -> None:
    a, b = spins[:, lattice.bonds[:, 0]], spins[:, lattice.bonds[:, 1]]
    if isinstance(form, Bilinear | Quartic):
        require(not model.site.is_triad, "Bilinear and Quartic are for sites with one spin.")
        linear = form.bilinear if isinstance(form, Quartic) else form
        matrices, single = linear.matrices[lattice.bond_kinds], spins[:, :, 0]
        gains = np.einsum("sbi,bij,sbj->s", a[:, :, 0], matrices, b[:, :, 0])
        gains += np.sum(single * (linear.zeeman + single @ linear.anisotropy), axis=(1, 2))
        if isinstance(form, Quartic):
            gains += np.sum(a * b, axis=(2, 3)) ** 2 @ form.biquadratic[lattice.bond_kinds]
            gains += form.cubic * np.sum(single**4, axis=(1, 2))
    elif isinstance(form, Gauged):
        require(model.site.is_triad, "Gauged is for triads.")
        require(
            np.allclose(form.J[:, None] * form.group, form.group * form.J),
            "Every element of the gauge group must commute with diag(J).",
        )
        traces = np.einsum("sbai,a,gac,sbci->sbg", a, form.J, form.group, b, optimize=True)
        if np.isinf(model.T):
            gains = traces.mean(axis=2).sum(axis=1)
        else:
            gains = model.T * logsumexp(traces / model.T, axis=2).sum(axis=1)
    else:
        require(model.site.components == 3, "Quadrupolar is for spins with three components.")
        gains = (1.5 * np.sum(a * b, axis=-1) ** 2 @ form.J).sum(axis=1)
    if model.site == TRIAD:
        local = model.local_symmetries()
        require(
            local is not None and np.linalg.det(local).min() < 0,
            "The fast updates keep each triad's handedness, so a TRIAD model that offers "
            "interaction() needs an improper element in local_symmetries().",
        )
    require(
        np.ptp(gains / lattice.sites + energies) <= 1e-8 * (1 + np.abs(energies).max()),
        "interaction() must be the same Hamiltonian as bond_energy and site_energy.",
    )


def _check_ground_state(model: Model, lattice: Lattice, ground: Floats, spins: Floats) -> None:
    require(
        ground.shape == spins.shape[1:] and are_spins(model.site, ground),
        "ground_state() must be valid spins of shape (sites, colours, 3).",
    )
    defects = np.stack([ground] * len(spins))
    defects[:, 0] = spins[:, 0]
    rivals = model.energy(np.concatenate([spins, defects]), lattice)
    require(
        model.energy(ground[None], lattice)[0] <= rivals.min() + 1e-9,
        "ground_state() must have the lowest energy.",
    )

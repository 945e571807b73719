"""Answer for a material as its field does: moments in μB, propagation vectors and curves in T."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from phaselab.arrays import Floats
from phaselab.features.fourier import amplitudes_at
from phaselab.interpretation.structures import domain_of
from phaselab.materials.answer import MagneticStructure, MaterialAnswer, Thermodynamics
from phaselab.materials.description import describe, labels_of
from phaselab.materials.magnet import Magnet
from phaselab.materials.mcif import mcif_text
from phaselab.materials.model import Material
from phaselab.materials.units import KELVIN, ZEEMAN
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.points import Point
from phaselab.physics.reciprocal import periods
from phaselab.physics.space_group import crystal_operations
from phaselab.simulation.statistics import Estimate, estimate
from phaselab.stages.collecting import Samples
from phaselab.stages.confirming import confirmed_phases
from phaselab.stages.phases import PhaseMap
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.thresholds import UNBROKEN
from phaselab.transitions import Transition

# In units of a transition's temperature, and of the mean-field one.
_NEAR = 0.88, 0.94, 1.0, 1.06
_HOT = 1.4, 1.8, 2.4, 3.0


def further_points(
    material: Material, points: Sequence[Point], transitions: Sequence[Transition]
) -> list[Point]:
    """For the curves: round each transition, and far enough above for the Curie-Weiss law."""
    known = [point["T"] for point in points]
    wanted = [share * found.value for found in transitions for share in _NEAR]
    wanted += [T for share in _HOT if (T := share * describe(material).mean_field) > max(known)]
    for T in wanted:
        # The specific heat is a difference between neighbours, which must not be close.
        if np.abs(np.divide(known, T) - 1).min() > (_NEAR[1] - _NEAR[0]) / 2:
            known.append(float(f"{T:.3g}"))
    return [{**points[0], "T": T} for T in known[len(points) :]]


def answer(
    material: Material,
    found: PhaseMap,
    transitions: Sequence[Transition],
    common: Symmetry,
    further: Sequence[Samples] | None,
) -> MaterialAnswer:
    """`further` are more temperatures with their spins, if the points are a line in T."""
    magnet = material.magnet
    spins = {site.spin for site in magnet.sites}
    spin = spins.pop() if len(spins) == 1 else None
    structures = (
        _structure(magnet, found, phase) for phase in confirmed_phases(found, transitions)
    )
    curves = None
    if further is not None:
        waves = [q for phase in found.phases for q in phase.wave_vectors]
        curves = _thermodynamics(magnet, [*found.samples, *further], common.lattice, waves)
    return MaterialAnswer(
        description=describe(material),
        quantum_factor=(spin + 1) / spin if spin else None,
        is_isotropic=common.spin.dimension == 3,
        structures=tuple(filter(None, structures)),
        thermodynamics=curves,
    )


def _structure(magnet: Magnet, found: PhaseMap, phase: int) -> MagneticStructure | None:
    points = {
        k: point.observation
        for k, point in enumerate(found.samples)
        if found.points[k].phase == phase and point.observation and point.observation.survey.dipoles
    }
    if not points or found.phases[phase].kind == "disordered":
        return None
    number = max(points, key=lambda k: (points[k].certain, points[k].strength))
    domain, structure = domain_of(points[number]), found.points[number].structure
    assert domain is not None and structure is not None
    (dipoles, induced), shape = domain, points[number].symmetry.lattice.shape
    block = periods(dipoles.in_use, shape)
    spins = dipoles.at(cell_coordinates(block or shape)) + induced
    moments = spins * magnet.moments[:, None]
    squares = np.mean(np.sum(moments**2, axis=2), axis=0)
    if structure.candidates and (snapshots := found.samples[number].snapshots) is not None:
        # The mean of snapshots that wander between several structures is shorter than any of them.
        waves = np.unique(np.vstack([dipoles.wave_vectors, 0 * dipoles.wave_vectors]), axis=0)
        squares = _ordered_squares(magnet, snapshots, shape, waves).mean(axis=0)
    sizes = np.sqrt(squares).round(4).tolist()
    is_pinned = not points[number].survey.orders[0].drifts and not structure.candidates
    return MagneticStructure(
        phase=phase,
        point=number,
        wave_vectors=tuple(map(wave_key, dipoles.wave_vectors[dipoles.arms])),
        moments=dict(zip(labels_of(magnet), sizes, strict=True)),
        space_group=structure.space_group,
        as_assumed=_is_as_assumed(magnet, spins),
        mcif=mcif_text(magnet, block, moments, structure.space_group)
        if block and is_pinned
        else None,
    )


def _ordered_squares(
    magnet: Magnet, spins: Floats, shape: tuple[int, ...], waves: Floats
) -> Floats:
    """Σ_q μ² |S(q)|² of each sublattice, shape (snapshots, basis).

    Args:
        spins: shape (snapshots, sites, 1, 3), on `shape` cells.
        waves: the wave vectors q, shape (count, axes).
    """
    cells = spins.reshape(len(spins), -1, 3 * magnet.cell.basis)
    powers = np.abs(amplitudes_at(cells, shape, waves)) ** 2
    return powers.reshape(len(spins), len(waves), -1, 3).sum(axis=(1, 3)) * magnet.moments**2


def _is_as_assumed(magnet: Magnet, spins: Floats) -> bool | None:
    """Whether spins (cells, basis, 3) are the file's moments in every cell, up to a rotation."""
    if not all(site.direction and any(site.direction) for site in magnet.sites):
        return None
    assumed = np.array([site.direction for site in magnet.sites], dtype=float)
    assumed /= np.linalg.norm(assumed, axis=1, keepdims=True)
    units = spins / (np.linalg.norm(spins, axis=2, keepdims=True) + 1e-30)
    left, _, right = np.linalg.svd(units.sum(axis=0).T @ assumed)
    return bool(np.sum(units @ left @ right * assumed, axis=2).min() > 1 - UNBROKEN)


def _thermodynamics(
    magnet: Magnet, points: Sequence[Samples], lattice: Lattice, waves: Sequence[Sequence[float]]
) -> Thermodynamics:
    """The moments are those at the phases' wave vectors, or at q = 0 if nothing orders."""
    by_T = sorted({point.parameters["T"]: point for point in points}.items())
    kinds = np.min([operation.sites for operation in crystal_operations(magnet.crystal)], axis=0)
    stars, labels = np.unique(waves or [[0.0] * len(lattice.shape)], axis=0), labels_of(magnet)
    moments: dict[str, list[Estimate]] = {labels[kind]: [] for kind in np.unique(kinds)}
    responses, energies = [], []
    for T, point in by_T:
        spins = point.snapshots if point.spins is None else point.spins
        assert spins is not None
        cells = spins.reshape(len(spins), -1, 3 * lattice.basis)
        squares = _ordered_squares(magnet, spins, lattice.shape, stars)
        for kind in np.unique(kinds):
            sizes = np.sqrt(squares[:, kinds == kind].mean(axis=1))
            moments[labels[kind]].append(estimate(sizes, point.chains))
        means = magnet.moments @ cells.mean(axis=1).reshape(len(spins), -1, 3) / lattice.basis
        deviations = np.sum((means - means.mean(axis=0)) ** 2, axis=1)
        scale = lattice.sites * ZEEMAN / KELVIN / (3 * T)
        responses.append(estimate(scale * deviations, point.chains))
        energies.append(estimate(point.observables["energy"], point.chains))
    steps = np.diff([T for T, _ in by_T])
    heats = [(b.mean - a.mean, np.hypot(a.error, b.error)) for a, b in pairwise(energies)]
    values, errors = (np.transpose(heats) / steps).tolist()
    return Thermodynamics(
        sites=lattice.sites,
        T=[T for T, _ in by_T],
        moments={label: _columns(own) for label, own in moments.items()},
        susceptibility=_columns(responses),
        curie_constant=float(np.mean(magnet.moments**2) * ZEEMAN / KELVIN / 3),
        specific_heat=(values, errors),
    )


def _columns(estimates: Sequence[Estimate]) -> tuple[list[float], list[float]]:
    return [one.mean for one in estimates], [one.error for one in estimates]

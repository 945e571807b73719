"""Survey one point: every field, at every wave vector, sector by sector."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.clusters import Layout
from phaselab.physics.sites import VECTOR, random_spins
from phaselab.survey.findings import Peak, Sector, Survey
from phaselab.survey.gaps import continued
from phaselab.survey.local import neighbourhood
from phaselab.survey.spectrum import Spectrum
from phaselab.survey.stabiliser import EXAMPLES
from phaselab.survey.unbroken import descend
from phaselab.symmetry.fields import Field, fields_of
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.symmetry.sectors import representation
from phaselab.symmetry.stated import bare_lattice, stated_symmetry
from phaselab.tensors.monomials import features

# More snapshots would sharpen only the boundaries, which the lattice's size blurs anyway.
_MOST_SNAPSHOTS, _FEWEST_SNAPSHOTS = 96, 32
_MOST_SPINS = 2**17


def spread(count: int, wanted: int, chains: int = 1) -> Ints:
    """About `wanted` of `count` samples, evenly in time, in whole rounds of the chains."""
    rounds, taken = count // chains, max(1, wanted // chains)
    if taken >= rounds:
        return np.arange(count)
    return ((np.arange(taken) * rounds // taken)[:, None] * chains + np.arange(chains)).ravel()


def survey_size(count: int, spins: int) -> int:
    """How many of `count` snapshots of so many spins to survey.

    At most half, where there are plenty, so that others are left to test what it finds.
    """
    affordable = min(_MOST_SNAPSHOTS, max(_FEWEST_SNAPSHOTS, _MOST_SPINS // spins))
    return min(affordable, count // 2 if count >= 2 * _FEWEST_SNAPSHOTS else count)


def survey(spins: Floats, symmetry: Symmetry, chains: int = 1, fits_box: bool = True) -> Survey:
    """Search snapshots (snapshots, sites, colours, 3) in time order, k from chain k % chains.

    `fits_box` says that every wave is periodic in the lattice, as in a periodic simulation.
    """
    lattice, means, structures = symmetry.lattice, {}, {}
    spins = np.asarray(spins, dtype=np.float32)

    def spectrum_of(field: Field) -> Spectrum:
        values = field.values(spins, lattice.shape, lattice.periodic)
        if (
            lattice.cell
            and (present := field.present(spins, lattice.shape, lattice.periodic)) is not None
        ):
            values = continued(values, present, lattice.shape)
        spectrum = Spectrum(values, representation(field, symmetry), chains)
        means[field] = spectrum.means
        if field.on_sites and spectrum.spatial:
            structures[field] = _structure(spectrum)
        return spectrum

    found = _search(fields_of(symmetry), spectrum_of, symmetry, len(spins), fits_box)
    leading = [sector.field for sector in found.orders] + list(structures)
    strength = found.orders[0].powers.sum(axis=1) if found.orders else np.zeros(len(spins))
    return replace(
        found,
        local=neighbourhood(spins, symmetry, means),
        example=spins[np.argsort(strength)[len(spins) * 3 // 4]].copy(),
        structure=next((structures[field] for field in leading if field in structures), None),
    )


def _search(
    fields: Iterable[Field],
    spectrum_of: Callable[[Field], Spectrum],
    symmetry: Symmetry,
    snapshots: int,
    fits_box: bool,
) -> Survey:
    sectors: list[Sector] = []
    peaks: list[Peak] = []
    independent = float(snapshots)
    for number, field in enumerate(fields):
        spectrum = spectrum_of(field)
        stars = [spectrum.examine(q) for q in spectrum.candidates(strongest=not number)]
        stars = [star for star in stars if star[0]]
        if not fits_box and spectrum.spatial:
            follows = any(s.state == "present" and s.wave_vector.any() for s in sectors)
            stars = _with_misfit_wave(stars, spectrum, field.rank if follows else 1)
        stars.sort(key=lambda star: -star[0][0].moment)
        if spectrum.thin.any():
            # A film's surfaces give each peak satellites across it.
            in_plane = [
                wave_key(spectrum.action.symmetry.star(s[1].wave_vector * ~spectrum.thin)[0])
                for s in stars
            ]
            stars = [star for k, star in enumerate(stars) if in_plane[k] not in in_plane[:k]]
        for place, (found, peak, count) in enumerate(stars):
            is_first = not number and not place
            # What does not order may be frozen, as a gauge is, without harm to what does.
            is_lead = found[0].state == "present" and not any(s.state == "present" for s in sectors)
            independent = count if is_first or is_lead else independent
            kept = [s for k, s in enumerate(found) if s.state != "absent" or (is_first and not k)]
            sectors += kept
            peaks += [peak] * any(sector.state == "present" for sector in kept)
    sectors, unbroken = descend(sectors, symmetry)
    # Trivial orders of high rank are many, and nobody asks for their formulas.
    wanted = {s.peak for s in sectors if s.is_order or (s.state == "present" and s.field.rank <= 3)}
    return Survey(
        tuple(
            s if s.peak in wanted else replace(s, amplitudes=s.amplitudes[:EXAMPLES])
            for s in sectors
        ),
        tuple(peak for peak in peaks if peak.key in wanted),
        unbroken,
        snapshots,
        independent,
    )


Examined = tuple[list[Sector], Peak, float]


def _with_misfit_wave(stars: list[Examined], spectrum: Spectrum, harmonic: int) -> list[Examined]:
    """Replace the wave vectors round the highest peak by its true place, if it is sharp there."""
    if (wave_vector := spectrum.between_grid_points(harmonic)) is None:
        return stars
    refined = spectrum.examine(wave_vector)
    arms = spectrum.action.symmetry.star(wave_vector)

    def is_beside(star: Examined) -> bool:
        apart = arms - star[1].wave_vector
        steps = np.abs(apart - apart.round()) * spectrum.shape
        return bool(star[1].wave_vector.any() and np.any(steps.max(axis=1) < 3))

    def height(star: Examined) -> float:
        return float(star[0][0].powers.max(axis=1).mean())

    nearby = max((height(star) for star in stars if is_beside(star)), default=0.0)
    if refined[0][0].state != "present" or height(refined) <= nearby:
        return stars
    return [refined, *(star for star in stars if not is_beside(star))]


def _structure(spectrum: Spectrum) -> Complexes:
    basis, (count, cells) = len(spectrum.action.field.motifs), spectrum.values.shape[:2]
    if basis == 1:
        return spectrum.power.sum(axis=1)[:, None, None].astype(np.complex64)
    rows = (
        spectrum.amplitudes.at(np.arange(cells))
        .reshape(count, cells, basis, -1)
        .transpose(1, 2, 0, 3)
    )
    flat = rows.reshape(cells, basis, -1)
    return flat @ flat.conj().swapaxes(1, 2) / count


def symmetry_of_clusters(layout: Layout, name: str | None = None) -> Symmetry:
    """The group of clusters that come in no known order, each as one cell."""
    whole = layout.chosen == layout.site.colours
    site, basis = (layout.site, layout.members) if whole else (VECTOR, len(layout.colours))
    return stated_symmetry(site, bare_lattice((layout.clusters,), basis, ordered=False), name)


def survey_of_features(phi: dict[int, Floats], layout: Layout, symmetry: Symmetry) -> Survey:
    """Search what features (samples, features) by rank still hold: the multipoles at q = 0.

    Without spins there is no δq, so free spins stand in for the structure factor beside the peak.
    `symmetry` is the layout's `symmetry_of_clusters`.
    """
    rng, count = np.random.default_rng(0), len(next(iter(phi.values())))
    rows = spread(count, _MOST_SNAPSHOTS)

    def rank_for(field: Field) -> int | None:
        return min((n for n in phi if n >= field.rank and (n - field.rank) % 2 == 0), default=None)

    def spectrum_of(field: Field) -> Spectrum:
        rank = rank_for(field) or 0
        shape = (2 * phi[rank].shape[1] + len(rows), symmetry.lattice.basis)
        probes = random_spins(symmetry.site, shape, rng)
        free = field.values(probes, (1,), (True,)).reshape(len(probes), -1)
        monomials = features(probes.reshape(len(probes), 1, -1, 3), rank)
        means = phi[rank][rows] @ np.linalg.lstsq(monomials, free, rcond=1e-9)[0]
        noise = free[: len(rows)] * np.sqrt(2 / layout.clusters)
        ring = means[:, None] + np.array([2, -1, -1])[:, None] * noise[:, None] / np.sqrt(2)
        shaped = ring.reshape(len(rows), 3, field.slots, -1).astype(np.float32)
        return Spectrum(shaped, representation(field, symmetry))

    fields = [field for field in fields_of(symmetry) if rank_for(field)]
    return _search(fields, spectrum_of, symmetry, len(rows), fits_box=True)

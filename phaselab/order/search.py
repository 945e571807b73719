"""The first step of a point's survey: each usual field, at every wave vector, sector by sector."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.gaps import continued
from phaselab.order.families import usual_fields
from phaselab.order.findings import Peak, Sector, Survey
from phaselab.order.local import neighbourhood
from phaselab.order.spectrum import Examined, Spectrum
from phaselab.order.structure import structure_of
from phaselab.order.unbroken import mark_trivial_orders
from phaselab.physics.clusters import Layout
from phaselab.physics.sites import QUBIT, VECTOR, random_spins
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.symmetry.representation import representation
from phaselab.symmetry.stated import bare_lattice, stated_symmetry
from phaselab.tensors.monomials import features
from phaselab.thresholds import EXAMPLES, FEWEST_TESTED, MOST_TESTED, MOST_TESTED_SPINS

# The default sampler's chains. Snapshots are taken in rounds, with one from each.
DEFAULT_CHAINS = 8


def spread(count: int, wanted: int, chains: int = 1) -> Ints:
    """About `wanted` of `count` samples, evenly in time, in whole rounds of the chains."""
    rounds, taken = count // chains, max(1, wanted // chains)
    if taken >= rounds:
        return np.arange(count)
    return ((np.arange(taken) * rounds // taken)[:, None] * chains + np.arange(chains)).ravel()


def survey_size(spins: int, are_shots: bool = False) -> int:
    """The snapshots of so many spins to test on. A shot shows 1/27 of the strings of rank 3."""
    most = MOST_TESTED * (3**3 if are_shots else 1)
    return min(most, max(FEWEST_TESTED, MOST_TESTED_SPINS // spins))


def split(count: int, size: int) -> tuple[Ints, Ints]:
    """The rows of `count` snapshots that propose, and up to `size` others that test.

    The first and the last eighth propose. So the two sets are far apart in time, and neither an
    unsettled start nor a drift reaches the test. Where there are plenty, half are left untested.

    >>> [rows.tolist() for rows in split(10, 96)]
    [[0, 1, 9], [2, 3, 4, 5, 6, 7, 8]]
    """
    head, tail = -(-count // 8), count // 8
    if count >= 2 * FEWEST_TESTED:
        head, size = tail - tail % DEFAULT_CHAINS, min(size, count // 2)
    ends = np.concatenate([np.arange(head), np.arange(count - tail, count)])
    tested = head + spread(count - head - tail, size, DEFAULT_CHAINS)
    return ends[spread(len(ends), size // 2, DEFAULT_CHAINS)], tested if len(tested) else ends


def survey(
    proposing: Floats, tested: Floats, symmetry: Symmetry, chains: int = 1, fits_box: bool = True
) -> Survey:
    """Search two sets of snapshots (snapshots, sites, colours, 3), as `split` gives them.

    Snapshot k is from chain k % chains. `fits_box` says that every wave is periodic in the lattice,
    as in a periodic simulation.
    """
    lattice, means, factors = symmetry.lattice, {}, {}

    def spectrum_of(field: Field, spins: Floats) -> Spectrum:
        values = field.values(spins, lattice.shape, lattice.periodic)
        present = field.present(spins, lattice.shape, lattice.periodic)
        if lattice.cell and present is not None:
            values = continued(values, present, lattice.shape)
        return Spectrum(values, representation(field, symmetry), chains)

    def spectra_of(field: Field) -> tuple[Spectrum, Spectrum]:
        spectrum = spectrum_of(field, tested)
        means[field] = spectrum.means
        if field.on_sites and spectrum.zone.spatial:
            factors[field] = _structure_factor(spectrum)
        return spectrum_of(field, proposing), spectrum

    found = _search(usual_fields(symmetry), spectra_of, symmetry, len(tested), fits_box)
    if symmetry.site == QUBIT:
        return found
    leading = [sector.field for sector in found.orders] + list(factors)
    strength = found.orders[0].powers.sum(axis=1) if found.orders else np.zeros(len(tested))
    return replace(
        found,
        local=neighbourhood(tested, symmetry, means, bool(found.orders)),
        example=tested[np.argsort(strength)[len(tested) * 3 // 4]].copy(),
        structure_factor=next((factors[field] for field in leading if field in factors), None),
    )


def _search(
    fields: Iterable[Field],
    spectra_of: Callable[[Field], tuple[Spectrum, Spectrum]],
    symmetry: Symmetry,
    snapshots: int,
    fits_box: bool,
) -> Survey:
    sectors: list[Sector] = []
    peaks: list[Peak] = []
    independent = float(snapshots)
    for number, field in enumerate(fields):
        present = [sector for sector in sectors if sector.state == "present"]
        harmonic = field.rank if any(sector.wave_vector.any() for sector in present) else 1
        stars = _stars(*spectra_of(field), not number, None if fits_box else harmonic)
        for place, (found, peak, count) in enumerate(stars):
            is_first = not number and not place
            # What does not order may be frozen, as a gauge is, without harm to what does.
            is_lead = found[0].state == "present" and not any(s.state == "present" for s in sectors)
            independent = count if is_first or is_lead else independent
            sectors += [
                s for k, s in enumerate(found) if s.state != "absent" or (is_first and not k)
            ]
            peaks.append(peak)
    sectors = mark_trivial_orders(sectors, symmetry)
    unbroken, dipoles = structure_of(sectors, symmetry)
    # Trivial orders of high rank are many, and nobody asks for their formulas.
    wanted = [s for s in sectors if s.is_order or (s.state == "present" and s.field.rank <= 3)]
    whole = {sector.peak for sector in wanted}
    return Survey(
        tuple(
            s if s.peak in whole else replace(s, amplitudes=s.amplitudes[:EXAMPLES])
            for s in sectors
        ),
        tuple(peak for peak in peaks if any(map(peak.is_of, wanted))),
        unbroken,
        snapshots,
        independent,
        dipoles,
    )


def _stars(
    proposing: Spectrum, tested: Spectrum, strongest: bool, harmonic: int | None
) -> list[Examined]:
    """The tested sectors of one field at each of its peaks, from the largest.

    Args:
        proposing, tested: the field on the two sets of snapshots.
        strongest: whether to test the highest peak even if it does not stand out.
        harmonic: None if every wave fits the box. Otherwise a peak is also sought between the
            grid's wave vectors, and may be this harmonic of an order that was already found.
    """
    zone, symmetry = tested.zone, tested.action.symmetry
    stars = [tested.examine(q, proposing) for q in proposing.candidates(strongest)]
    stars = [star for star in stars if star[0]]
    if harmonic is not None and zone.spatial:
        wave_vector = zone.between_grid_points(proposing.own_power, harmonic)
        if wave_vector is not None:
            stars = _with_misfit_wave(stars, tested.examine(wave_vector, proposing), symmetry)
    stars.sort(key=lambda star: -star[0][0].moment)
    # A film's surfaces give each peak satellites across it.
    in_plane = [wave_key(symmetry.star(peak.wave_vector * ~zone.thin)[0]) for _, peak, _ in stars]
    return [star for k, star in enumerate(stars) if in_plane[k] not in in_plane[:k]]


def _with_misfit_wave(
    stars: list[Examined], refined: Examined, symmetry: Symmetry
) -> list[Examined]:
    """Replace the wave vectors round the highest peak by its true place, if it is sharp there."""
    arms = symmetry.star(refined[1].wave_vector)

    def is_beside(star: Examined) -> bool:
        apart = arms - star[1].wave_vector
        steps = np.abs(apart - apart.round()) * symmetry.lattice.shape
        return bool(star[1].wave_vector.any() and np.any(steps.max(axis=1) < 3))

    def height(star: Examined) -> float:
        return float(star[0][0].powers.max(axis=1).mean())

    nearby = max((height(star) for star in stars if is_beside(star)), default=0.0)
    if refined[0][0].state != "present" or height(refined) <= nearby:
        return stars
    return [refined, *(star for star in stars if not is_beside(star))]


def _structure_factor(spectrum: Spectrum) -> Complexes:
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
    (proposing, tested), axes = split(count, MOST_TESTED), len(symmetry.lattice.shape)

    def rank_for(field: Field) -> int | None:
        return min((n for n in phi if n >= field.rank and (n - field.rank) % 2 == 0), default=None)

    def spectrum_of(field: Field, rows: Ints) -> Spectrum:
        rank = rank_for(field) or 0
        shape = (2 * phi[rank].shape[1] + len(rows), symmetry.lattice.basis)
        probes = random_spins(symmetry.site, shape, rng)
        free = field.values(probes, (1,) * axes, (True,) * axes).reshape(len(probes), -1)
        monomials = features(probes.reshape(len(probes), 1, -1, 3), rank)
        means = phi[rank][rows] @ np.linalg.lstsq(monomials, free, rcond=1e-9)[0]
        noise = free[: len(rows)] * np.sqrt(2 / layout.clusters)
        ring = means[:, None] + np.array([2, -1, -1])[:, None] * noise[:, None] / np.sqrt(2)
        shaped = ring.reshape(len(rows), 3, field.slots, -1).astype(np.float32)
        return Spectrum(shaped, representation(field, symmetry))

    def spectra_of(field: Field) -> tuple[Spectrum, Spectrum]:
        return spectrum_of(field, proposing), spectrum_of(field, tested)

    fields = [field for field in usual_fields(symmetry) if rank_for(field)]
    return _search(fields, spectra_of, symmetry, len(tested), fits_box=True)

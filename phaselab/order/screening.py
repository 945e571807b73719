"""Find the motifs and wave vectors at which some product of spins has a peak that nothing explains.

Training the SVM everywhere would take hours. So the power of every monomial is computed first, at
every wave vector. A peak is *explained* if the snapshots' images under their unbroken group have
the same amplitudes there. It then follows from the orders found so far, or from the Hamiltonian.

A group that is only assumed may be too large. A peak at q = 0 is then also explained if other
snapshots have the same amplitudes, since only different domains would show that it is spontaneous.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from phaselab.arrays import Bools, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.fourier import Amplitudes
from phaselab.features.waves import Waves, as_rows, real_numbers
from phaselab.order.actions import Action
from phaselab.order.families import Family
from phaselab.order.findings import Survey
from phaselab.order.presence import FLOOR, squared_lengths
from phaselab.order.stabiliser import Orbit, Stabiliser
from phaselab.order.zone import Zone
from phaselab.physics.lattice import cell_numbers
from phaselab.physics.motifs import Motif
from phaselab.physics.reciprocal import is_whole
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import (
    EXAMPLES,
    FEWEST_IMAGES,
    SCREENED_VALUES,
    SHORT_RANGE,
    SIGNIFICANCE,
    UNBROKEN,
)

# Values of monomials that are transformed at once.
_CHUNK = 2**19


@dataclass(frozen=True, eq=False)
class ProductPeak:
    """A significant peak among the monomials of one motif.

    Attributes:
        operator: the unit mixture of the monomials (monomials,) that has the most of the peak.
        height: its S(q)/S(q + δq), on the snapshots that were screened.
        size: for a peak at q = 0 that is explained, the mean of the operator that makes it, over
            its root mean square. It is None for a peak that is not explained.
    """

    motif: Motif
    wave_vector: Floats
    operator: Floats
    height: float
    size: float | None = None


def screen(
    spins: Floats, found: Survey, symmetry: Symmetry, families: Sequence[Family]
) -> list[ProductPeak]:
    """The significant peaks among all products of spins, in the order of `families`.

    Args:
        spins: the proposing snapshots, shape (snapshots, sites, 1, 3).
        found: the orders so far. What their unbroken group keeps counts as explained.
        symmetry: the Hamiltonian's group.
        families: the motifs to search.
    """
    lattice, zone = symmetry.lattice, Zone(symmetry.lattice)
    fields = [Field.of_products(symmetry.site, family.motifs) for family in families]
    values = len(zone.grid) * sum(field.size for field in fields)
    if not values or not zone.has_peaks:
        return []
    # The more monomials a motif has, the more snapshots it takes to see a peak among them.
    most = EXAMPLES * (1 if found.orders else symmetry.site.components)
    latest, spins = spins[::-1], spins[: np.clip(SCREENED_VALUES // values, 1, most)]
    independent = max(1.0, len(spins) * found.independent / found.snapshots)
    threshold = -ndtri(SIGNIFICANCE / values)
    images, harmonics = _images(spins, found, symmetry, zone)
    others = latest[np.arange(len(images)) % len(latest)]

    def leads_among(field: Field) -> Iterator[ProductPeak]:
        own = zone.without_profile(field.values(spins, lattice.shape, lattice.periodic))
        amplitudes = Amplitudes(own.reshape(*own.shape[:2], -1), zone.shape)
        uniform = [] if found.orders else list(map(_mean_operator, own.transpose(2, 0, 1, 3)))
        # On a large lattice each of these arrays is as big as all the snapshots together.
        del own
        power = amplitudes.power().reshape(len(zone.grid), field.slots, -1)
        scores, power = _scores(power, zone, independent) / threshold, power.sum(axis=2)
        compared = np.flatnonzero(harmonics & (scores.max(axis=1) > 1))
        compared = compared[np.argsort(-scores[compared].max(axis=1))][:EXAMPLES]
        defects = np.ones(scores.shape) * ~harmonics[:, None]
        against = partial(_defects, field, amplitudes, power, zone=zone, symmetry=symmetry)
        if len(compared):
            defects[compared] = against(compared, images)
        if symmetry.assumed and 0 in compared:
            defects[0] = np.minimum(defects[0], against(np.zeros(1, int), others)[0])
        # What is not explained must be significant by itself.
        news = np.where(defects > UNBROKEN, scores * np.minimum(defects, 1), 0)
        for j in np.flatnonzero(np.maximum(news.max(axis=0), scores[0]) > 1).tolist():
            motif, number = field.motifs[j], int(news[:, j].argmax())
            if news[number, j] > 1:
                operator, height = _strongest(amplitudes, number, j, field, zone)
                if height > SHORT_RANGE:
                    yield ProductPeak(motif, zone.grid[number], operator, height)
            if scores[0, j] > 1 and defects[0, j] < UNBROKEN and not found.orders:
                yield ProductPeak(motif, zone.grid[0], uniform[j][0], 0.0, uniform[j][1])

    chunks = _chunks(fields, len(spins) * len(zone.grid))
    return [lead for field in chunks for lead in leads_among(field)]


def _chunks(fields: Sequence[Field], copies: int) -> Iterator[Field]:
    for field in fields:
        size = max(1, _CHUNK // (copies * field.components))
        for first in range(0, len(field.motifs), size):
            yield replace(field, motifs=field.motifs[first : first + size])


def _scores(power: Floats, zone: Zone, snapshots: float) -> Floats:
    """From `power` (cells, motifs, monomials), each peak's standard errors (cells, motifs).

    An order may lie in one monomial, or be spread over all as the spins turn from snapshot to
    snapshot. So both the largest and the sum are compared with their surroundings. The cube root of
    a χ² is nearly normal (Wilson and Hilferty). Monomials of correlated spins fluctuate together,
    so the scatter of their sum is measured over the wave vectors.
    """
    count, level = power.shape[2], power.mean(axis=0)
    # A large peak is cut off, so that it does not pass for noise.
    level = np.minimum(power, level * (1 + 2 / snapshots**0.5)).mean(axis=0) + FLOOR
    power = power / level
    total = power @ np.ones(count, np.float32)
    beside = np.maximum(zone.surroundings(total), count)
    numbers = real_numbers(zone.grid)[:, None]
    single = np.sqrt(2 / (9 * snapshots * numbers))
    roots = (np.cbrt(total / beside) - 1) * np.sqrt(numbers)
    scatter = np.quantile(roots, ndtr([0, 1]), axis=0)
    scatter = np.maximum(scatter[1] - scatter[0], np.sqrt(2 / (9 * snapshots * count)))
    largest = np.cbrt(power.max(axis=2) * count / beside)
    return np.maximum(roots / scatter, (largest - 1 + single**2) / single)


def _strongest(
    amplitudes: Amplitudes, number: int, slot: int, field: Field, zone: Zone
) -> tuple[Floats, float]:
    """The `operator` and `height` of a `ProductPeak`, for one motif at one wave vector."""
    steps = np.vstack([0 * zone.steps[0], zone.steps_from(zone.grid[number])])
    numbers = cell_numbers(
        np.round((zone.grid[number] + steps) * zone.shape).astype(int), zone.shape
    )
    own = amplitudes.at(numbers).reshape(-1, len(numbers), field.slots, field.components)[
        :, :, slot
    ]
    operator = np.linalg.svd(np.vstack([own[:, 0].real, own[:, 0].imag]), full_matrices=False)[2][0]
    powers = np.mean(np.abs(own @ operator) ** 2, axis=0)
    return operator, float(powers[0] / (powers[1:].mean() + FLOOR))


def _images(spins: Floats, found: Survey, symmetry: Symmetry, zone: Zone) -> tuple[Floats, Bools]:
    """The snapshots in turn, each after a random element of the group that it leaves unbroken.

    Also returns the wave vectors (cells,) at which an order can induce a peak. Any other one breaks
    a translation that all the orders keep.
    """
    rng = np.random.default_rng(0)
    numbers = np.arange(len(spins) * -(-FEWEST_IMAGES // len(spins))) % len(spins)
    if not found.orders:
        return symmetry.draw(spins[numbers], rng), np.count_nonzero(zone.grid, axis=1) == 0
    examples = (replace(s, amplitudes=s.proposed[: len(spins)]) for s in found.orders)
    stabiliser = Stabiliser([Orbit(Action(sector, symmetry)) for sector in examples])
    turns = zone.grid @ rng.permutation(stabiliser.idle)[: 2 * EXAMPLES].T
    images = [stabiliser.image(spins[number], number, rng) for number in numbers.tolist()]
    return np.array(images), is_whole(turns)


def _defects(
    field: Field,
    own: Amplitudes,
    power: Floats,
    numbers: Ints,
    images: Floats,
    zone: Zone,
    symmetry: Symmetry,
) -> Floats:
    """1 minus the overlap of some peaks with their images, shape (wave vectors, motifs).

    Noise has no overlap with its image, so it is left out of the own `power` (cells, motifs) too.
    """
    waves = Waves(field, zone.shape, symmetry.lattice.periodic, as_rows(zone.grid[numbers]))
    shape = len(numbers), field.slots, field.components
    before = own.at(numbers).reshape(-1, *shape)
    after = waves.unscaled(images).reshape(-1, *before.shape).mean(axis=0)
    noise = zone.surroundings(power)[numbers]
    kept = np.sum((before * after.conj()).real, axis=3).mean(axis=0)
    return 1 - kept / np.maximum(squared_lengths(before).mean(axis=0) - noise, FLOOR)


def _mean_operator(values: Floats) -> tuple[Floats, float]:
    """The unit mean of `values` (snapshots, cells, monomials), and its `ProductPeak.size`."""
    mean = values.mean(axis=(0, 1))
    operator = mean / (np.linalg.norm(mean) + FLOOR)
    return operator, float(mean @ operator / np.sqrt(np.mean((values @ operator) ** 2) + FLOOR))

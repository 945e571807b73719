"""Find the motifs and wave vectors at which some product of spins has a peak that nothing explains.

Training the SVM everywhere would take hours. So the power of every monomial is computed first, at
every wave vector. A peak is *explained* if the snapshots' images under their unbroken group have
the same amplitudes there. It then follows from the orders found so far, or from the Hamiltonian.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from phaselab.arrays import Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.fourier import Amplitudes, amplitudes_at
from phaselab.features.waves import real_numbers
from phaselab.order.families import Family
from phaselab.order.findings import Survey
from phaselab.order.presence import FLOOR, squared_lengths
from phaselab.order.stabiliser import Orbit, Stabiliser
from phaselab.order.zone import Zone
from phaselab.physics.motifs import Motif
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import EXAMPLES, SCREENED_VALUES, SIGNIFICANCE, UNBROKEN

# Values of monomials that are transformed at once.
_CHUNK = 2**19
# Half of the elements or more change an order. All of this many images keep it once in 16 times.
_FEWEST_IMAGES = 4


@dataclass(frozen=True, eq=False)
class Lead:
    """A significant peak among the monomials of one motif.

    Attributes:
        height: its power over that of one monomial's noise.
        size: for a peak at q = 0 that is explained, the mean of the operator that makes it, over
            its root mean square. It is None for a peak that is not explained.
    """

    motif: Motif
    wave_vector: Floats
    height: float
    size: float | None = None


def screen(
    spins: Floats, found: Survey, symmetry: Symmetry, families: Sequence[Family]
) -> list[Lead]:
    """The leads in the proposing snapshots (snapshots, sites, 1, 3), in the order of `families`."""
    lattice, zone = symmetry.lattice, Zone(symmetry.lattice)
    fields = [Field.of_products(symmetry.site, family.motifs) for family in families]
    values = len(zone.grid) * sum(field.size for field in fields)
    if not values or not zone.has_peaks:
        return []
    most = EXAMPLES if found.orders else len(spins)
    spins = spins[: np.clip(SCREENED_VALUES // values, 1, most)]
    independent = max(1.0, len(spins) * found.independent / found.snapshots)
    threshold = -ndtri(SIGNIFICANCE / values)
    images = _images(spins, found, symmetry)

    leads = []
    for field in _chunks(fields, len(spins) * len(zone.grid)):
        own = zone.without_profile(field.values(spins, lattice.shape, lattice.periodic))
        amplitudes = Amplitudes(own.reshape(*own.shape[:2], -1), zone.shape)
        power = amplitudes.power().reshape(own.shape[1:])
        heights = _heights(power, zone, independent, threshold)
        # Without any order, only q = 0 can be explained.
        compared = np.flatnonzero(heights[: None if found.orders else 1].any(axis=1))
        compared = compared[np.argsort(-heights[compared].max(axis=1))][:EXAMPLES]
        defects = np.zeros(heights.shape) if found.orders else np.ones(heights.shape)
        if len(compared):
            defects[compared] = _defects(field, amplitudes, compared, images, zone, symmetry)
        for j, motif in enumerate(field.motifs):
            news = np.where(defects[:, j] > UNBROKEN, heights[:, j], 0)
            if news.any():
                leads.append(Lead(motif, zone.grid[news.argmax()], float(news.max())))
            if heights[0, j] and not news[0] and not found.orders:
                leads.append(Lead(motif, zone.grid[0], float(heights[0, j]), _size(own[:, :, j])))
    return leads


def _chunks(fields: Sequence[Field], copies: int) -> Iterator[Field]:
    for field in fields:
        size = max(1, _CHUNK // (copies * field.components))
        for first in range(0, len(field.motifs), size):
            yield replace(field, motifs=field.motifs[first : first + size])


def _heights(power: Floats, zone: Zone, snapshots: float, threshold: float) -> Floats:
    """From `power` (cells, motifs, monomials), each peak's height (cells, motifs), or else 0.

    An order may lie in one monomial, or be spread over all as the spins turn from snapshot to
    snapshot. So both the largest and the sum are compared with what noise gives, in standard errors.
    """
    # The peaks are few, and are left out so that a large one does not pass for noise.
    noise = np.minimum(power, 2 * power.mean(axis=0) / snapshots**0.5 + power.mean(axis=0))
    power = power / (noise.mean(axis=0) + FLOOR)
    total, count = power @ np.ones(power.shape[2], np.float32), power.shape[2]
    beside = np.maximum(zone.surroundings(total), count)
    numbers = snapshots * real_numbers(zone.grid)[:, None]
    largest = power.max(axis=2) * count / beside
    scores = np.maximum(_normal(total / beside, numbers * count), _normal(largest, numbers))
    return np.where(scores > threshold, np.maximum((total / beside - 1) * count, largest), 0)


def _normal(ratio: Floats, numbers: Floats) -> Floats:
    """A χ² over its `numbers` degrees of freedom, as a normal variable (Wilson and Hilferty)."""
    variance = 2 / (9 * numbers)
    return (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance)


def _images(spins: Floats, found: Survey, symmetry: Symmetry) -> Floats:
    """The snapshots in turn, each after a random element of the group that it leaves unbroken."""
    rng = np.random.default_rng(0)
    numbers = np.arange(len(spins) * -(-_FEWEST_IMAGES // len(spins))) % len(spins)
    if not found.orders:
        return symmetry.draw(spins[numbers], rng)
    examples = (replace(s, amplitudes=s.proposed[: len(spins)]) for s in found.orders)
    stabiliser = Stabiliser([Orbit(sector, symmetry) for sector in examples], symmetry)
    return np.array([stabiliser.image(spins[number], number, rng) for number in numbers.tolist()])


def _defects(
    field: Field, own: Amplitudes, numbers: Ints, images: Floats, zone: Zone, symmetry: Symmetry
) -> Floats:
    """1 minus the overlap of some peaks with their images, shape (wave vectors, motifs).

    Noise has no overlap with its image, so it is left out of the peak's own power too.
    """
    lattice, parts = symmetry.lattice, []
    for batch in field.batches(images, zone.shape):
        values = field.values(batch, lattice.shape, lattice.periodic)
        parts.append(
            amplitudes_at(values.reshape(*values.shape[:2], -1), zone.shape, zone.grid[numbers])
        )
    shape = len(numbers), field.slots, field.components
    before = own.at(numbers).reshape(-1, *shape)
    after = np.concatenate(parts).reshape(-1, *before.shape).mean(axis=0)
    noise = zone.surroundings(own.power().reshape(-1, *shape[1:]).sum(axis=2))[numbers]
    kept = np.sum((before * after.conj()).real, axis=3).mean(axis=0)
    return 1 - kept / np.maximum(squared_lengths(before).mean(axis=0) - noise, FLOOR)


def _size(values: Floats) -> float:
    """Of the operator along the mean of `values` (snapshots, cells, monomials): mean over rms."""
    local = values @ values.mean(axis=(0, 1))
    return float(local.mean() / np.sqrt(np.mean(local**2)))

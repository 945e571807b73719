"""What a point's snapshots show only as a series: repeats, and a drift from first to last."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from phaselab.arrays import Floats, Ints
from phaselab.data.series import Series
from phaselab.learning.training import FEWEST_SAMPLES
from phaselab.physics.sites import QUBIT
from phaselab.thresholds import LOCKED_NEIGHBOURS, ROUNDING, STANDARD_ERRORS, VISIBLE_CHANGE

_PROJECTIONS = 4
_STRETCHES = 10
# Cold discrete spins repeat by chance, but not this many different snapshots in the same order.
_COPIED_RUN = 5


class Audit:
    """Keeps a few numbers of each snapshot that `batches` streams."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self._marks: list[Floats] = []
        self._traits: list[Floats] = []
        self._unchanged: Floats | None = None

    @classmethod
    def of(cls, series: Series) -> "Audit":
        audit = cls(series)
        for _ in audit.batches():
            pass
        return audit

    def batches(self) -> Iterator[Floats]:
        series = self.series
        size = series.sites * len(series.site.colours) * 3
        directions = np.random.default_rng(0).normal(size=(size, _PROJECTIONS)) / np.sqrt(size)
        for batch in series.batches() if series.batches else ():
            self._marks.append(batch.reshape(len(batch), -1) @ directions)
            self._traits.append(_traits(batch[:, :, -1], series.site.is_triad))
            first = batch[0, :, 0] if self._unchanged is None else self._unchanged
            self._unchanged = first * np.all(batch[:, :, 0] == first, axis=(0, 2))[:, None]
            yield batch

    def originals(self) -> Ints:
        """The numbers of the snapshots that are no copies, or all if too few would be left."""
        first = _first_seen(np.concatenate(self._marks))
        numbers = np.arange(len(first))
        copies = first < numbers
        if self.series.states is not None or self.series.site.components == 1:
            follows = copies & np.append(False, copies[:-1] & (np.diff(first) == 1))
            runs = np.cumsum(~follows)
            copies &= np.bincount(runs)[runs] >= _COPIED_RUN
        return numbers[~copies] if np.sum(~copies) >= FEWEST_SAMPLES else numbers

    def warnings(self) -> tuple[str, ...]:
        # Shots repeat by chance, and change with their bases.
        if self.series.site == QUBIT:
            return ()
        total = self.series.samples
        copies = total - len(self.originals())
        dropped = f"{copies} of its {total} snapshots repeat earlier ones, and are left out."
        return tuple(filter(None, [dropped if copies else None, self.drift(), self._pinned()]))

    def _pinned(self) -> str | None:
        series, count = (
            self.series,
            0 if self._unchanged is None else self._unchanged.any(axis=1).sum(),
        )
        moving = series.samples >= FEWEST_SAMPLES and len(self.originals()) > 1
        if series.states is not None or series.site.components == 1 or not moving:
            return None
        if (
            not 0 < count < 0.9 * series.sites
            or np.ptp(np.concatenate(self._marks), axis=0).max() < ROUNDING
        ):
            return None
        return (
            f"{count} sites have the same spin in every snapshot, which counts as order. If they "
            "are not magnetic, leave them out or store zero vectors."
        )

    def texture(self) -> str | None:
        """A warning for snapshots without order, if their neighbours are aligned all the same."""
        alike = np.concatenate(self._traits)[:, 1].mean()
        if self.series.site.is_triad or abs(alike) < LOCKED_NEIGHBOURS:
            return None
        return (
            f"Neighbours are locked (S·S = {alike:.2f}), yet no order spans the sample. This is no "
            "paramagnet, but domains, a vortex or another texture. See phaselab inspect."
        )

    def drift(self) -> str | None:
        """A warning, if the snapshots' correlations change visibly along the series."""
        traits = np.concatenate(self._traits)[self.originals()]
        if len(traits) < 2 * FEWEST_SAMPLES:
            return None
        stretches = np.array_split(traits, min(_STRETCHES, len(traits) // 4))
        means = np.array([stretch.mean(axis=0) for stretch in stretches])
        error = np.sqrt(np.mean([s.var(axis=0, ddof=1) / len(s) for s in stretches], axis=0))
        limit = np.maximum(VISIBLE_CHANGE, 2 * STANDARD_ERRORS * error)
        if np.all(np.ptp(means, axis=0) < limit):
            return None
        settled = np.median(means[len(means) // 2 :], axis=0)
        unsettled = np.flatnonzero(np.any(np.abs(means - settled) > limit / 2, axis=1))
        sweep = "If they are of several points, give each its own with data.parameters."
        if len(unsettled) and unsettled[-1] < len(means) // 3:
            share = np.ceil(100 * (unsettled[-1] + 1) / len(means)) / 100
            sweep = f"If the first are not thermalised, set data.discard={share:g}. {sweep}"
        return f"The snapshots change from first to last, and are pooled. {sweep}"


def _traits(spins: Floats, headless: bool) -> Floats:
    """Of snapshots (batch, sites, 3): the moment, and how alike successive sites are."""
    count = np.maximum(spins.any(axis=2).sum(axis=1), 1)
    products = np.einsum("sia,sia->si", spins[:, 1:], spins[:, :-1])
    alike = (1.5 * products**2 if headless else products).sum(axis=1)
    return np.column_stack([np.linalg.norm(spins.sum(axis=1), axis=1), alike]) / count[:, None]


def _first_seen(marks: Floats) -> Ints:
    """For each row of `marks` (snapshots, numbers), the first that equals it but for rounding."""
    cells, first, places = np.unique(
        np.round(marks / ROUNDING), axis=0, return_index=True, return_inverse=True
    )
    one, two = KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray").T
    np.minimum.at(first, one, first[two])
    np.minimum.at(first, two, first[one])
    return first[places.ravel()]

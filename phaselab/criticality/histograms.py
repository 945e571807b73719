"""Double peaks, and whether they deepen with size."""

from collections.abc import Sequence

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.criticality.curves import Box, rounded
from phaselab.criticality.runs import scatter
from phaselab.thresholds import BARRIER, HISTOGRAM_TAIL, LASTING_GAP, STANDARD_ERRORS
from phaselab.transitions import Histogram

MOMENT = "order parameter"

_BINS = 60
# Smoothing comes first, on bins this many times finer, so that no comb beats against the bins.
_FINE = 16


def histogram(values: Floats, weights: Floats, box: Box, quantity: str, tilts: bool) -> Histogram:
    """The deepest valley among `values` (samples,), with weights (1 + GROUPS, samples).

    If the values are what the position couples to, moving along the line `tilts` the logarithm of
    their distribution. Any dent in it is then a valley between equal peaks, somewhere nearby.
    """
    low, high = values.min(), values.max() + 1e-9
    width = (high - low) / _BINS
    centres = low + width * (np.arange(_BINS) + 0.5)
    fine = np.minimum((values - low) / width * _FINE, _BINS * _FINE - 1).astype(int)
    counts = np.array([np.bincount(fine, row, _BINS * _FINE) for row in weights])
    # Ising spins have a comb of energies and moments, whose teeth are no peaks.
    teeth = np.median(np.diff(np.unique(fine))) if np.ptp(fine) else 1
    # Silverman's width keeps the noise of few samples from making peaks.
    spread = _width_of_a_peak(fine, weights[0]) * len(values) ** -0.2
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(counts, max(_FINE, teeth, spread), axis=1)
    smooth = smooth.reshape(len(smooth), _BINS, _FINE).sum(axis=2) / counts.sum(axis=1)[:, None]
    # An empty bin counts as half a sample, of the weight that samples have around it.
    drawn = np.bincount(fine // _FINE, minlength=_BINS)
    shares = np.bincount(fine // _FINE, weights[0], _BINS) / weights[0].sum()
    filled = np.flatnonzero(shares)
    each = np.exp(np.interp(np.arange(_BINS), filled, np.log(shares[filled] / drawn[filled])))
    logarithms = np.log(smooth + each / 2)
    first, last = np.quantile(fine // _FINE, [HISTOGRAM_TAIL, 1 - HISTOGRAM_TAIL]).astype(int)
    places = np.arange(first, last + 1)
    left, valley, right = (grid.ravel() for grid in np.meshgrid(places, places, places))
    triples = np.array([left, valley, right])[:, (left <= valley) & (valley <= right)]

    def depths(table: Floats, left: Ints, valley: Ints, right: Ints) -> Floats:
        share = (valley - left) / np.maximum(right - left, 1)
        chord = table[..., left] * (1 - share) + table[..., right] * share
        rim = chord if tilts else np.minimum(table[..., left], table[..., right])
        return rim - table[..., valley]

    left, valley, right = triples[:, depths(logarithms[0], *triples).argmax()]
    barriers = depths(logarithms, left, valley, right)
    density = smooth[0]
    if tilts and barriers[0] > STANDARD_ERRORS * scatter(barriers):
        slope = (logarithms[0, right] - logarithms[0, left]) / (right - left)
        density = density * np.exp(-slope * (np.arange(_BINS) - valley))
    return Histogram(
        size=box.side,
        quantity=quantity,
        centres=rounded(centres, 6),
        density=rounded(density / (density.sum() * width), 4),
        barrier=float(barriers[0]),
        barrier_error=float(scatter(barriers)),
        gap=float((right - left) * width),
    )


def _width_of_a_peak(values: Ints, weights: Floats) -> float:
    """A Gaussian's σ from its two halves, which leaves out the distance between two peaks."""
    upper = values > np.average(values, weights=weights)
    halves = [half for half in (upper, ~upper) if weights[half].any()]
    squares = sum(
        weights[half] @ (values[half] - np.average(values[half], weights=weights[half])) ** 2
        for half in halves
    )
    return float(np.sqrt(squares / weights.sum() / (1 - 2 / np.pi)))


def has_two_peaks(found: Histogram) -> bool:
    """The valley was picked from many, so it needs one more error, and a visible depth."""
    return found.barrier > (STANDARD_ERRORS + 1) * found.barrier_error + BARRIER / 10


def stays_shallow(histograms: Sequence[Histogram]) -> bool:
    """Whether every size has two peaks, and the largest no deeper a valley than the smallest.

    Two phases need a wall, whose cost grows with the size. Two critical peaks keep their shape.
    """
    return all(map(has_two_peaks, histograms)) and histograms[-1].barrier <= histograms[0].barrier


def deepening(histograms: Sequence[Histogram]) -> bool:
    """Whether the largest size has two peaks that stay apart, with a deeper valley than before."""
    *smaller, last = histograms
    if not has_two_peaks(last):
        return False
    split = [one for one in smaller if has_two_peaks(one)]
    shallowest = min(smaller, key=lambda one: one.barrier)
    noise = np.hypot(last.barrier_error, shallowest.barrier_error)
    return bool(
        last.barrier - shallowest.barrier > STANDARD_ERRORS * noise
        and last.barrier > smaller[-1].barrier
        and (not split or last.gap > LASTING_GAP * split[0].gap)
    )


def described(histograms: Sequence[Histogram]) -> str:
    quantity = histograms[0].quantity
    if not any(map(has_two_peaks, histograms)):
        return f"The {quantity} has a single peak on every size."
    listed = ", ".join(
        f"{one.barrier:.2f} ± {one.barrier_error:.2f} at L = {one.size:g}" for one in histograms
    )
    trend = "deepens" if deepening(histograms) else "does not clearly deepen"
    return (
        f"The {quantity} has two peaks, and the valley {trend} with size: ln(peak/valley) is "
        f"{listed}."
    )

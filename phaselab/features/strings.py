"""The Pauli strings that one point's shots show, and which are products of shorter ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.features.tallies import BLOCKS, Tally, means_and_errors
from phaselab.physics.paulis import String, extent, quotient, spelled
from phaselab.thresholds import EXPLAINED, LEADING, SIGNIFICANCE, STANDARD_ERRORS, VISIBLE_CHANGE

Sites = Literal["all", "even", "odd", "3n", "3n+1", "3n+2", "4n", "4n+1", "4n+2", "4n+3"]
_PARITIES: dict[Sites, slice] = {"all": slice(2), "even": slice(1), "odd": slice(1, 2)}
# A product state has thousands of significant strings.
_MOST_TESTED = 300
_FEWEST_BATCHES = 16


@dataclass(frozen=True)
class Correlator:
    """The mean of a product of spins, or of a Pauli string, over the places where it fits.

    Attributes:
        operator: a formula, or a string such as `ZIZ`, where / parts rows and // layers.
        trivial: whether it is a product of shorter strings, whose means explain its own.
        sites: `even` or `odd` for a string that alternates, by where it begins, counted from 0.
            A single qubit of a chain may also have a period of 3 or 4, as in `3n+1`.
        profile: its mean at each place, with the first axis fastest.
    """

    operator: str
    mean: float
    error: float
    trivial: bool = False
    sites: Sites = "all"
    profile: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        if self.sites == "all":
            return self.operator
        where = f"{self.sites} sites" if self.sites in _PARITIES else f"sites {self.sites}"
        return f"{self.operator} on {where}"

    @property
    def rank(self) -> int:
        return sum(letter in "XYZ" for letter in self.operator)

    @property
    def least(self) -> float:
        """The size that it surely has."""
        return abs(self.mean) - STANDARD_ERRORS * self.error

    @property
    def most(self) -> float:
        return abs(self.mean) + STANDARD_ERRORS * self.error


@dataclass(frozen=True, eq=False)
class Strings:
    """What one point's shots show.

    Attributes:
        found: the significant strings, the largest first.
        sums: `Tally.by_block`, whose strings `numbers` counts by their spelling.
        singles: `Tally.by_qubit`.
        reach: the highest rank at which a string with a mean of ½ would be significant.
    """

    found: tuple[Correlator, ...]
    sums: Ints
    singles: Ints
    numbers: dict[str, int]
    shots: int
    qubits: int
    reach: int

    def blocks(self, like: Correlator) -> Ints:
        """A string's sums here, shape (blocks, 2)."""
        if like.sites not in _PARITIES:
            period, _, first = like.sites.partition("n")
            places = slice(int(first or 0), None, int(period))
            return self.singles[:, places, "XYZ".index(like.operator)].sum(axis=1)
        return self.sums[:, _PARITIES[like.sites], self.numbers[like.operator]].sum(axis=1)

    def measured(self, like: Correlator) -> Correlator:
        """A string's mean here, significant or not."""
        (mean,), (error,) = means_and_errors(self.blocks(like)[:, None])
        trivial = any(c.trivial for c in self.found if c.name == like.name)
        return Correlator(like.operator, float(mean), float(error), trivial, like.sites)

    def leading(self, ranks: tuple[int, ...] = ()) -> list[Correlator]:
        """The shortest of the largest strings that are visible and not trivial, of these ranks.

        One on every qubit is a symmetry's charge rather than a correlation, so it comes last.
        """
        own = [c for c in self.found if not c.trivial and (not ranks or c.rank in ranks)]
        own = [c for c in own if abs(c.mean) > VISIBLE_CHANGE]
        own = [c for c in own if c.rank < self.qubits] or own
        own = [c for c in own if abs(c.mean) >= LEADING * abs(own[0].mean)]
        return [c for c in own if c.rank == min(other.rank for other in own)]


def batch_means(points: Sequence[Strings], strings: Sequence[Correlator]) -> list[Floats]:
    """Each point's unbiased estimates (batches, strings), in batches that are as many as can be.

    A string of rank n has the noise 3^(n/2) / √(shots · places). In a batch that is to be half the
    size of each visible one.
    """
    visible = [c for c in strings if abs(c.mean) > VISIBLE_CHANGE]
    needed = max((4 * 3**c.rank / len(c.profile) / c.mean**2 for c in visible), default=1)
    batches, shots = BLOCKS, min(point.shots for point in points)
    while batches > _FEWEST_BATCHES and shots / batches < needed:
        batches //= 2
    rows = []
    for point in points:
        sums = np.zeros((BLOCKS, len(strings), 2))
        for number, string in enumerate(strings):
            sums[:, number] = point.blocks(string)
        sums = sums.reshape(BLOCKS // batches, batches, *sums.shape[1:]).sum(axis=0)
        rows.append(sums[..., 0] / sums[..., 1].mean(axis=0).clip(1 / batches))
    return rows


def strings_of(tally: Tally) -> Strings:
    """Test every string on all sites, and on the even and the odd ones where it alternates."""
    # Few blocks can scatter too little, so no error counts below that of independent outcomes.
    threshold = NormalDist().inv_cdf(1 - SIGNIFICANCE / 2 / (3 * len(tally.strings)))
    parts = {name: tally.by_block[:, part].sum(axis=1) for name, part in _PARITIES.items()}
    estimates = {name: means_and_errors(sums) for name, sums in parts.items()}
    limits = {
        name: threshold * np.maximum(estimates[name][1], sums[..., 1].sum(axis=0).clip(1) ** -0.5)
        for name, sums in parts.items()
    }
    margins = {name: np.abs(estimates[name][0]) - limits[name] for name in parts}
    margin = np.max(list(margins.values()), axis=0)
    chosen = [k for k in np.argsort(-margin)[:_MOST_TESTED] if margin[k] > 0]
    found: list[Correlator] = []
    # Whether each string so far is trivial. The others are the likelier factors.
    shorter: dict[String, bool] = {}
    sizes = np.abs(estimates["all"][0])
    for number in sorted(chosen, key=lambda k: _length(tally.strings[k], float(sizes[k]))):
        string = tally.strings[number]
        (even, even_error), (odd, odd_error) = (
            (estimates[name][0][number], estimates[name][1][number]) for name in ("even", "odd")
        )
        apart = abs(even - odd) > max(VISIBLE_CHANGE, threshold * np.hypot(even_error, odd_error))
        names: list[Sites] = ["even", "odd"] if apart and _alternates(tally, string) else ["all"]
        own = [
            _correlator(
                tally, string, name, estimates[name][0][number], estimates[name][1][number], shorter
            )
            for name in names
            if margins[name][number] > 0
        ]
        shorter[string] = all(correlator.trivial for correlator in own)
        found += own
    waves = [one for axis in range(3) for one in _density_wave(tally, axis, threshold)]
    found = [one for one in found if all(one.operator != wave.operator for wave in waves)] + waves
    ranks = np.array([len(letters) for _, letters in tally.strings])
    shown = [n for n in np.unique(ranks) if np.median(limits["all"][ranks == n]) < 0.5]
    return Strings(
        found=tuple(sorted(found, key=lambda correlator: -correlator.least)),
        sums=tally.by_block.astype(np.int32) if tally.by_block.max() < 2**31 else tally.by_block,
        singles=tally.by_qubit,
        numbers={spelled(string): k for k, string in enumerate(tally.strings)},
        shots=tally.shots,
        qubits=int(np.prod(tally.grid)),
        reach=int(max(shown, default=0)),
    )


def _density_wave(tally: Tally, axis: int, threshold: float) -> list[Correlator]:
    """One axis of a chain's qubits on each sublattice, if its mean has a period of 3 or 4.

    Such a pattern may average to nothing over all sites, and over the even and the odd ones.
    """
    sums = tally.by_qubit[:, :, axis]
    profile = means_and_errors(sums)[0]
    for period in (2, 3, 4) if len(tally.grid) == 1 else ():
        if len(profile) < 2 * period:
            break
        folded = np.stack([sums[:, first::period].sum(axis=1) for first in range(period)], axis=1)
        means, errors = means_and_errors(folded)
        is_visible = np.ptp(means) > max(VISIBLE_CHANGE, threshold * np.sqrt(2) * errors.max())
        unexplained = np.var(profile - np.resize(means, len(profile)))
        if is_visible and unexplained < (1 - EXPLAINED) * np.var(profile):
            names: list[Any] = [f"{period}n+{k}".removesuffix("+0") for k in range(period)]
            shown = tuple(profile.round(4).tolist())
            return [
                Correlator("XYZ"[axis], float(mean), float(error), sites=name, profile=shown)
                for name, mean, error in zip(names, means, errors, strict=True)
                if period > 2 and abs(mean) > threshold * error
            ]
    return []


def _length(string: String, size: float) -> tuple[object, ...]:
    """Of equally long strings, a visibly larger one counts as shorter, and then XXX before XYY."""
    step = round(size / VISIBLE_CHANGE)
    return len(string[0]), sum(extent(string[0])), -step, len(set(string[1])), string


def _profile(tally: Tally, string: String) -> Floats:
    sums = tally.by_place(string)
    return sums[..., 0] / np.maximum(sums[..., 1], 1)


def _parities(profile: Floats) -> Ints:
    return np.indices(profile.shape).sum(axis=0) % 2


def _alternates(tally: Tally, string: String) -> bool:
    """Whether parity explains how it varies. A string at one end also differs by parity."""
    profile = _profile(tally, string)
    if profile.size < 3:
        return False
    return bool(np.corrcoef(profile.ravel(), _parities(profile).ravel())[0, 1] ** 2 > EXPLAINED)


def _correlator(
    tally: Tally,
    string: String,
    sites: Sites,
    mean: float,
    error: float,
    shorter: dict[String, bool],
) -> Correlator:
    profile = _profile(tally, string)
    where = np.isin(_parities(profile), np.arange(2)[_PARITIES[sites]])
    found = Correlator(spelled(string), float(mean), float(error), sites=sites)
    products = (p[where].mean() for p in _products(tally, string, shorter, profile.shape))
    return replace(
        found,
        trivial=any(expected / mean > EXPLAINED for expected in products),
        profile=tuple(profile.ravel(order="F").round(4).tolist()),
    )


def _products(
    tally: Tally, string: String, shorter: dict[String, bool], places: tuple[int, ...]
) -> Iterator[Floats]:
    """±⟨Q⟩⟨R⟩ at each of the `places`, for each way to write the string as Q R of shorter ones."""
    for factor in sorted(shorter, key=shorter.__getitem__):
        room = np.maximum(np.subtract(extent(string[0]), extent(factor[0])) + 1, 0)
        for shift in np.ndindex(*room):
            if (split := quotient(string, factor, shift)) is None or split[1] not in shorter:
                continue
            sign, rest, place = split
            one, two = (
                _profile(tally, part)[tuple(map(slice, corner, np.add(corner, places)))]
                for part, corner in ((factor, shift), (rest, place))
            )
            yield sign * one * two

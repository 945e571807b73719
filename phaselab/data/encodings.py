"""Decide what the stored numbers stand for, from all the files of a data set at once.

One cold file may show a single state of a Potts model, or angles in a narrow range.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.checks import reading
from phaselab.data.components import FULL_TURN, STATE_KINDS, as_read, has_one_length, to_spins
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, PLANAR, QUBIT, SiteType

_SAMPLED_PARTS, _SAMPLED_SITES = 48, 2**16
_MOST_STATES = 32
# The survey's multipoles see this many directions as discrete. More pass for a continuum.
_MOST_DISCRETE = 12
_SIGNS = np.array([[0.0, 0, -1], [0, 0, 1]])
_PAULI = np.repeat(np.eye(3), 2, axis=0) * np.tile([1, -1], 3)[:, None]


@dataclass(frozen=True, eq=False)
class Encoding:
    """How stored numbers become spins.

    Attributes:
        states: the directions (states, 3) of a discrete spin.
        first: the number of the first state, if states are stored by number.
        step: from the number of one state to the next.
        scaled: the vectors have one length, which need not be 1.
        symmetry: the group that the states are taken to have.
    """

    site: SiteType
    words: str
    angles: str | None = None
    states: Floats | None = None
    first: int | None = None
    step: float = 1.0
    scaled: bool = False
    scalar_last: bool = False
    symmetry: str | None = None


def decoded(parts: Sequence[Series], settings: DataSettings) -> list[Series]:
    """Give every part that has `values` the site and the spins that they stand for."""
    parts = [as_read(part) for part in parts]
    found = list(parts)
    kinds: dict[object, list[int]] = {}
    for number, part in enumerate(parts):
        if values := part.values:
            kinds.setdefault((values.numbers, values.angles, values.named), []).append(number)
    for own in kinds.values():
        alike = [parts[k] for k in own]
        samples = [_first(part) for part in alike[:: -(-len(alike) // _SAMPLED_PARTS)]]
        encoding = _as_clock(_detect(alike, samples, settings), samples)
        empty = encoding.first is None and not encoding.angles
        empty = empty and not all(sample.any(axis=-1).all() for sample in samples)
        for k, part in zip(own, alike, strict=True):
            assert part.values is not None
            found[k] = replace(
                part,
                site=encoding.site,
                batches=partial(_decode, part.source, part.values, encoding, settings.tolerance),
                read_as=encoding.words,
                states=encoding.states,
                symmetry=encoding.symmetry,
                vacancies=empty,
            )
    return found


def _first(part: Series) -> Floats:
    """The first snapshots' numbers, shape (snapshots, sites, numbers)."""
    assert part.values is not None
    with reading(part.source):
        batch = next(iter(part.values.stream()))
    return np.array(batch[: max(1, _SAMPLED_SITES // part.sites)], dtype=float)


def _detect(parts: Sequence[Series], samples: list[Floats], settings: DataSettings) -> Encoding:
    site, values = parts[0].site, parts[0].values
    assert values is not None
    seen = np.concatenate([sample.reshape(-1, values.numbers) for sample in samples])
    # What is not finite is refused later, with its place.
    seen = seen[np.isfinite(seen).all(axis=1)]
    if values.numbers == 1 and len(seen):
        stated: Any = settings.site or values.kind
        return _of_one_number(parts, samples, seen[:, 0], replace(settings, site=stated))
    if values.angles:
        return Encoding(site, f"vectors as θ and φ in {values.angles}", values.angles)
    if values.numbers == 4:
        return _of_quaternions(site, values, settings)
    words = {"ising": "Ising spins", "planar": "planar spins", "vector": "vectors"}
    plain = Encoding(site, words.get(site.name, "triads"))
    rows = [sample.reshape(-1, min(3, values.numbers)) for sample in samples]
    if site.is_triad or settings.normalise or not any(map(has_one_length, rows)):
        return plain
    lengths = [_usual_length(sample) for sample in rows]
    if np.allclose(lengths, 1, atol=settings.tolerance):
        return replace(plain, scaled=True)
    size = " to ".join(dict.fromkeys(f"{n:.3g}" for n in (min(lengths), max(lengths))))
    return replace(plain, words=f"{plain.words} of length {size}", scaled=True)


def _of_quaternions(site: SiteType, values: Values, settings: DataSettings) -> Encoding:
    if values.named:
        return Encoding(site, "orientations as quaternions, by their columns' names")
    last = settings.quaternions == "xyzw"
    order = "x, y, z, w" if last else "w, x, y, z; data.quaternions=xyzw if w is last"
    return Encoding(site, f"orientations as quaternions ({order})", scalar_last=last)


def _usual_length(vectors: Floats) -> float:
    with np.errstate(invalid="ignore", over="ignore"):
        lengths = np.linalg.norm(vectors, axis=-1)
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    return float(np.median(lengths)) if len(lengths) else 1.0


def _of_one_number(
    parts: Sequence[Series], samples: list[Floats], seen: Floats, settings: DataSettings
) -> Encoding:
    assert parts[0].values is not None
    source, angles, low, high = parts[0].source, parts[0].values.angles, seen.min(), seen.max()
    whole = bool(np.all(seen == seen.round()))
    counting = whole and (low >= 0 or settings.site in ("potts", "clock"))
    if angles:
        if counting and angles in ("radians", "turns") and high > 0:
            raise PhaselabError(
                f"{source} holds only whole numbers, {low:g} to {high:g}, which are no angles in "
                f"{angles}. Leave data.angles out."
            )
        if (
            (filled := _filled_unit(samples, low, high))
            and (high - low) < 0.6 * FULL_TURN[angles]
            and filled != angles
        ):
            raise PhaselabError(
                f"{source}: the angles are spread evenly from {low:.3g} to {high:.3g}, which in "
                f"{angles} would pass for order. Set data.angles={filled}."
            )
        words = (
            "directors in a plane"
            if angles == "directors"
            else f"planar spins as angles in {angles}"
        )
        return Encoding(PLANAR, words, angles)
    if (
        low == 0
        and high != 1
        and np.all((seen == 0) | (seen == high))
        and high
        and settings.site in (None, "ising")
    ):
        return Encoding(ISING, f"Ising spins as 0 and {high:g}", states=_SIGNS, first=0, step=high)
    if counting and (high <= _MOST_STATES or settings.site in STATE_KINDS or settings.states):
        return _of_states(parts, samples, settings)
    if settings.site in STATE_KINDS:
        raise PhaselabError(
            f"data.site={settings.site} needs states numbered from 0 or 1, and {source} has values "
            f"from {low:g} to {high:g}. Leave data.site out."
        )
    sizes = np.abs(seen[seen != 0])
    # A few stray values are damage, which the checks name by its place.
    is_ising = np.mean(np.abs(sizes / np.median(sizes) - 1) <= settings.tolerance) > 0.99
    if settings.site != "planar" and (is_ising or (settings.site == "ising" and low < 0)):
        size = f"±{np.median(sizes):g}" if is_ising else "signs"
        return Encoding(ISING, f"Ising spins as {size}", states=_SIGNS, scaled=is_ising)
    for unit in ("radians", "degrees"):
        turn = FULL_TURN[unit]
        start = 0 if low >= 0 else -turn / 2
        gaps = np.diff(np.unique(seen), prepend=start, append=start + turn) / turn
        # Values that fill a turn to both ends, evenly at least, and never pass them.
        if gaps.min() > -1e-6 and gaps[0] + gaps[-1] < min(max(1.5 * np.median(gaps), 0.02), 0.4):
            return Encoding(PLANAR, f"planar spins as angles in {unit}", unit)
    raise PhaselabError(
        f"{source} has one number a site, from {low:g} to {high:g}. "
        + _readings(parts[0], samples, low, high, whole)
    )


def _filled_unit(samples: list[Floats], low: float, high: float) -> str | None:
    """The unit in which the values' range is a period, if some point spreads over all of it."""
    periods = {"turns": 1.0, "pi": 2.0, "directors": np.pi, "radians": 2 * np.pi, "degrees": 360.0}
    counts = [np.histogram(s[np.isfinite(s)], 6, (low, high))[0] for s in samples if high > low]
    if not any(one.min() > one.mean() / 2 for one in counts):
        return None
    return next((u for u, period in periods.items() if 0.97 < (high - low) / period < 1.001), None)


def _readings(part: Series, samples: list[Floats], low: float, high: float, whole: bool) -> str:
    if whole and high - low <= _MOST_STATES:
        return (
            "Store Ising spins as ±1, and other states from 0 or 1, with no parameter among them."
        )
    if whole and low >= 0 and high < 256:
        options = ["For angles with 256 to a turn, set data.angles=bytes."]
        options.insert(bool(part.shape), "For eight Ising spins to a byte, set data.packed=true.")
        return " ".join(options)
    soft = " For soft Ising spins, set data.site=ising data.normalise=true." if low < 0 else ""
    if unit := _filled_unit(samples, low, high):
        what = "directors, which have no head" if unit == "directors" else "angles"
        return f"If they are {what}, set data.angles={unit}.{soft}"
    # Angles that are not wrapped wander over a few turns.
    first, other = ["radians", "degrees"][:: 1 if max(-low, high) < 90 else -1]
    return (
        f"If they are angles in {first}, set data.angles={first}, or else {other} or turns.{soft}"
    )


def _of_states(parts: Sequence[Series], samples: list[Floats], settings: DataSettings) -> Encoding:
    low, high = _whole_range(parts)
    kind, source = "pauli6" if parts[0].site == QUBIT else settings.site, parts[0].source
    first = min(low, 1)
    if settings.states:
        first = min(low, int(high >= settings.states))
    elif low == high and kind not in ("potts", "clock"):
        first = 0
    count = settings.states or max(high - first + 1, 2)
    if kind == "pauli6":
        if high < 4:
            raise PhaselabError(
                f"{source} holds only {low} to {high}, and Pauli outcomes are 0 to 5. If these are "
                "bases or bits, store both in one .npz file, as 'bases' and 'bits'."
            )
        first = int((low, high) == (1, 6))
        words = f"Pauli outcomes ({first} to {first + 5} are +x, −x, +y, −y, +z, −z)"
        return Encoding(QUBIT, words, states=_PAULI, first=first)
    if kind == "ising" and count > 2:
        raise PhaselabError(
            f"{source} holds the states {low} to {high}, which are no Ising spins. Leave data.site "
            "and data.normalise out, to read them as Potts states."
        )
    if kind == "occupation" or (
        kind is None and (first, count) == (0, 2) and _dilute(parts, samples)
    ):
        hint = "" if kind else "; data.site=ising if 0 and 1 are alike"
        words = f"occupations (no symmetry between 0 and 1{hint})"
        return Encoding(ISING, words, states=_SIGNS, first=0, symmetry="none")
    if count == 2:
        words = f"Ising spins as {first} and {first + 1}" if low < high else "Ising spins"
        return Encoding(ISING, words, states=_SIGNS, first=first)
    if (first, count) == (0, 6) and kind is None and not settings.states:
        raise _six_states(parts[0], samples)
    words = f"{count} states, numbered from {first}, as directions in a plane"
    return replace(_clock(count), words=words, first=first)


def _six_states(part: Series, samples: list[Floats]) -> PhaselabError:
    options = [
        "For Pauli measurements of qubits, set data.site=pauli6.",
        "For a 6-state clock or Potts model, set data.site=clock.",
    ]
    # Neighbours in an ordered clock model are alike, and random Pauli bases are not.
    alike = max(np.mean(own[:, 1:] // 2 == own[:, :-1] // 2) for own in samples)
    if 2 * alike > 1 and (part.shape or part.sites >= 32):
        options.reverse()
    return PhaselabError(f"{part.source} holds the states 0 to 5. {' '.join(options)}")


def _clock(count: int) -> Encoding:
    states = to_spins(np.arange(count)[None, :, None] / count, "turns")[0, :, 0]
    symmetry = f"Z{count}" if count <= _MOST_DISCRETE else None
    return Encoding(PLANAR, f"{count} states", states=states, symmetry=symmetry)


def _whole_range(parts: Sequence[Series]) -> tuple[int, int]:
    """The lowest and highest state in all snapshots. Other values are refused as they stream."""
    low, high = np.inf, 0.0
    for part in parts:
        assert part.values is not None
        with reading(part.source):
            for batch in part.values.stream():
                states = batch[np.abs(batch.astype(float)) < 256]
                if states.size:
                    low, high = min(low, float(states.min())), max(high, float(states.max()))
    return int(min(low, high)), int(high)


def _dilute(parts: Sequence[Series], samples: list[Floats]) -> bool:
    """Whether 0 and 1 differ: no snapshot is mostly ones, and no temperature is what varies."""
    names = {name for part in parts for name in part.parameters}
    filling = np.concatenate([sample.mean(axis=(1, 2)) for sample in samples])
    thermal = not names or bool(names & {"T", "beta", "β"})
    return not thermal and filling.max() < 0.75 and filling.min() < 0.25


def _as_clock(encoding: Encoding, samples: list[Floats]) -> Encoding:
    """Planar spins that keep to a few directions have a multipole that is no order."""
    if encoding.site != PLANAR or encoding.states is not None:
        return encoding
    spins = np.concatenate([to_spins(s, encoding.angles).reshape(-1, 3) for s in samples])
    spins = spins[np.isfinite(spins).all(axis=1) & spins.any(axis=1)]
    turns = np.arctan2(spins[:, 1], spins[:, 0]) / (2 * np.pi)
    for count in range(3, _MOST_DISCRETE + 1):
        steps = (turns * count).round()
        fits = len(spins) > 8 * count and np.abs(turns * count - steps).max() < 1e-2
        if fits and len(np.unique(steps % count)) == count:
            clock = _clock(count)
            words = f"{encoding.words}, in {clock.words}"
            return replace(encoding, words=words, states=clock.states, symmetry=clock.symmetry)
    return encoding


def _decode(source: str, values: Values, encoding: Encoding, tolerance: float) -> Iterator[Floats]:
    scale, done, rng = (
        None,
        0,
        np.random.default_rng(zlib.crc32(Path(source).name.encode(errors="replace"))),
    )
    for batch in values.stream():
        if encoding.first is not None:
            yield _states(source, batch, encoding, done)
        else:
            spins = to_spins(
                batch[..., [3, 0, 1, 2]] if encoding.scalar_last else batch, encoding.angles
            )
            if encoding.angles == "directors":
                # A director has no head, so none may be preferred.
                spins *= rng.choice([-1, 1], size=(*spins.shape[:3], 1))
            if scale is None:
                scale = _usual_length(spins) if encoding.scaled else 1.0
            yield spins if abs(scale - 1) <= tolerance else spins / scale
        done += len(batch)


def _states(source: str, batch: np.ndarray, encoding: Encoding, done: int) -> Floats:
    assert encoding.states is not None and encoding.first is not None
    numbers = batch[..., 0].astype(float) / encoding.step - encoding.first
    wrong = ~np.isin(numbers, np.arange(len(encoding.states)))
    if wrong.any():
        snapshot, site = np.argwhere(wrong)[0]
        raise PhaselabError(
            f"{source} (snapshot {done + snapshot}, site {site}, counted from 0): "
            f"{float(batch[snapshot, site, 0]):g} is not one of the states {encoding.first} to "
            f"{encoding.first + len(encoding.states) - 1}. Repair or remove that snapshot."
        )
    return encoding.states[numbers.astype(int)][:, :, None]

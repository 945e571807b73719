"""From the numbers that a file stores for a site to three-component spins."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.data.limits import check_size
from phaselab.data.series import DataSettings, Series, StateKind
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.physics.sites import (
    ISING,
    PLANAR,
    RIGHT_HANDED_TRIAD,
    SITE_TYPES,
    TRIAD,
    VECTOR,
    SiteType,
)

STATE_KINDS = get_args(StateKind)
FULL_TURN = {"radians": 2 * np.pi, "degrees": 360.0, "turns": 1.0, "pi": 2.0, "bytes": 256.0}
FULL_TURN["directors"] = FULL_TURN["radians"]


def numbers_per_site(site: SiteType, angles: str | None) -> int:
    return site.components - 1 if angles else site.components * len(site.colours)


def series_of_values(
    source: str, values: Values, sites: int, samples: int, settings: DataSettings, **fields: Any
) -> Series:
    """A series whose numbers are read by their count alone, until the whole data set is seen."""
    check_size(source, sites, samples)
    values = replace(values, angles=values.angles or settings.angles)
    site = site_type(source, values.numbers, replace(settings, angles=values.angles))  # type: ignore[arg-type]
    return Series(source, site, sites, samples, plain_batches(values), values=values, **fields)


def plain_batches(values: Values) -> Callable[[], Iterator[Floats]]:
    return partial(_plain, values)


def as_read(series: Series) -> Series:
    """A reader that builds on another may have replaced the batches, and its word counts."""
    is_plain = getattr(series.batches, "func", None) is _plain
    return series if is_plain else replace(series, values=None)


def _plain(values: Values) -> Iterator[Floats]:
    return (to_spins(batch, values.angles) for batch in values.stream())


def site_type(source: object, numbers: int, settings: DataSettings) -> SiteType:
    """The kind of site that `numbers` numbers describe.

    Reading them as components is no guess, because the check of unit length exposes anything else.
    """
    known = {1: ISING, 2: PLANAR, 3: VECTOR, 4: RIGHT_HANDED_TRIAD, 9: TRIAD}
    if settings.angles:
        known = {1: PLANAR, 2: VECTOR}
    if numbers not in known:
        expected = (
            "data.angles needs 1 (φ) or 2 (θ, φ). Leave it out if these are components"
            if settings.angles
            else "a spin has 1, 2 or 3, a quaternion 4 and a triad 9. Store the spins alone"
        )
        raise PhaselabError(f"{source} has {numbers} numbers a site, but {expected}.")
    found = known[numbers]
    if settings.site in STATE_KINDS:
        if numbers > 1 or settings.angles:
            raise PhaselabError(
                f"data.site={settings.site} needs one whole number a site and no data.angles, and "
                f"{source} has {numbers} number(s)."
            )
        return found
    if settings.site is None:
        if settings.normalise and not settings.angles and numbers < 3:
            raise PhaselabError(
                f"{source} has {numbers} number(s) a site, which may be angles or states, and "
                "data.normalise would hide that. Leave it out, or if they are spins set "
                f"data.site={found.name}."
            )
        return found
    wanted = SITE_TYPES[settings.site]
    # Ising and planar spins are often stored with all three components.
    padded = found == VECTOR and not wanted.is_triad
    angle = found == ISING and wanted == PLANAR
    if not (padded or angle) and wanted != found and not (wanted.is_triad and found.is_triad):
        raise PhaselabError(
            f"{source} has {numbers} number(s) a site, which does not fit data.site={wanted.name}. "
            f"Set data.site={found.name}, or data.angles if they are angles."
        )
    return wanted


def to_spins(values: Floats, angles: str | None = None) -> Floats:
    """Turn (batch, sites, numbers) into (batch, sites, colours, 3).

    >>> to_spins(np.array([[[90.0]]]), "degrees").round(9)
    array([[[[0., 1., 0.]]]])
    """
    # A value that is not finite is reported later, with its place.
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.asarray(values, dtype=np.float64)
        if angles:
            values = _from_angles(values * (2 * np.pi / FULL_TURN[angles]))
    numbers = values.shape[-1]
    if numbers == 4:
        return _body_axes(values)
    if numbers < 3:
        values = np.pad(values, [(0, 0), (0, 0), (2, 0) if numbers == 1 else (0, 1)])
    return values.reshape(*values.shape[:2], -1, 3)


def _body_axes(quaternions: Floats) -> Floats:
    """The turned x, y and z (…, 3, 3) for (…, 4) with w first, with its length to be checked."""
    with np.errstate(invalid="ignore", over="ignore"):
        lengths = np.linalg.norm(quaternions, axis=-1, keepdims=True)
        usable = np.where(np.isfinite(lengths) & (lengths > 0), quaternions, 1.0)
        matrices = Rotation.from_quat(usable[..., [1, 2, 3, 0]].reshape(-1, 4)).as_matrix()
        return matrices.swapaxes(1, 2).reshape(*lengths.shape[:-1], 3, 3) * lengths[..., None]


def has_one_length(vectors: np.ndarray, tolerance: float = 1e-2) -> bool:
    """Whether the rows (…, components) that are not empty look like vectors of one length.

    Ising spins side by side have one length too, so all components alike is no evidence.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        rows = np.asarray(vectors, dtype=float).reshape(-1, vectors.shape[-1])
        lengths = np.linalg.norm(rows, axis=1)
    rows, lengths = rows[lengths > 0], lengths[lengths > 0]
    if not len(rows) or not np.isfinite(lengths).all():
        return False
    return bool(np.ptp(lengths) <= tolerance * lengths.max() < np.ptp(np.abs(rows)))


def _from_angles(radians: Floats) -> Floats:
    azimuth = radians[..., -1]
    if radians.shape[-1] == 1:
        return np.stack([np.cos(azimuth), np.sin(azimuth)], axis=-1)
    polar = radians[..., 0]
    sine = np.sin(polar)
    return np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)], axis=-1)

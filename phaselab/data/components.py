"""From the numbers that a file stores for a site to three-component spins."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, PLANAR, SITE_TYPES, TRIAD, VECTOR, SiteType


def numbers_per_site(site: SiteType, angles: str | None) -> int:
    return site.components - 1 if angles else site.components * len(site.colours)


def site_type(source: object, numbers: int, settings: DataSettings) -> SiteType:
    """The kind of site that `numbers` numbers describe.

    Reading them as components is no guess, because the check of unit length exposes anything else.
    """
    known = {1: ISING, 2: PLANAR, 3: VECTOR, 9: TRIAD}
    if settings.angles:
        known = {1: PLANAR, 2: VECTOR}
    if numbers not in known:
        expected = (
            "data.angles needs 1 (φ) or 2 (θ, φ). Leave it out if these are components"
            if settings.angles
            else "a spin has 1, 2 or 3 and a triad 9. Store the spins alone"
        )
        raise PhaselabError(f"{source} has {numbers} numbers a site, but {expected}.")
    found = known[numbers]
    if settings.site is None:
        if settings.normalise and not settings.angles and numbers < 3:
            raise PhaselabError(
                f"{source} has {numbers} number(s) a site, which may be angles, and data.normalise "
                f"would hide that. Set data.site={found.name}, or data.angles=radians or degrees."
            )
        return found
    wanted = SITE_TYPES[settings.site]
    # Ising and planar spins are often stored with all three components.
    padded = found == VECTOR and not wanted.is_triad
    if not padded and wanted != found and not (wanted.is_triad and found.is_triad):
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
            values = _from_angles(np.radians(values) if angles == "degrees" else values)
    numbers = values.shape[-1]
    if numbers < 3:
        values = np.pad(values, [(0, 0), (0, 0), (2, 0) if numbers == 1 else (0, 1)])
    return values.reshape(*values.shape[:2], -1, 3)


def _from_angles(radians: Floats) -> Floats:
    azimuth = radians[..., -1]
    if radians.shape[-1] == 1:
        return np.stack([np.cos(azimuth), np.sin(azimuth)], axis=-1)
    polar = radians[..., 0]
    sine = np.sin(polar)
    return np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)], axis=-1)

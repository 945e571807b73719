"""Snapshots that are already in memory, as checked series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from phaselab.arrays import Floats
from phaselab.data.checks import checked_batches, handedness
from phaselab.data.components import plain_batches
from phaselab.data.encodings import decoded
from phaselab.data.limits import batch_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.physics import sites
from phaselab.physics.points import describe


def series_of_arrays(
    arrays: Sequence[ArrayLike],
    points: Sequence[Mapping[str, float]],
    labels: Sequence[str | None],
    shape: tuple[int, ...] | None = None,
    basis: int = 1,
    kind: str | None = None,
) -> list[Series]:
    """One series for each array, of shape (samples, sites), (…, 2 or 3) or (…, colours, 3).

    `kind` is as `data.site`.
    """
    if not len(arrays) == len(points) == len(labels) or not arrays:
        raise PhaselabError(
            f"{len(arrays)} arrays of snapshots need as many points, not {len(points)}."
        )
    names = [label or describe(point) for point, label in zip(points, labels, strict=True)]
    spins = [_as_spins(array, name) for array, name in zip(arrays, names, strict=True)]
    if len({one.shape[1:] for one in spins}) > 1:
        raise PhaselabError("All snapshots must have the same sites. Analyse each size separately.")
    if shape is not None and prod(shape) * basis != spins[0].shape[1]:
        raise PhaselabError(
            f"The lattice has {prod(shape) * basis} sites, and the snapshots {spins[0].shape[1]}."
        )
    if kind and np.ndim(arrays[0]) != 2:
        raise PhaselabError(
            f"site={kind!r} needs one number a site, in the shape (samples, sites)."
        )
    site, settings, found = site_of(spins), DataSettings(site=kind), []  # type: ignore[arg-type]
    for array, one, point, label, name in zip(arrays, spins, points, labels, names, strict=True):
        # One number a site may be a state or an angle, as in a file.
        values = Values(1, partial(_batches, one[..., 0, 2:])) if np.ndim(array) == 2 else None
        found.append(
            Series(
                name,
                site if values is None else sites.ISING,
                one.shape[1],
                len(one),
                partial(_batches, one) if values is None else plain_batches(values),
                parameters=dict(point),
                label=label,
                shape=shape,
                basis=basis,
                values=values,
                flat=True,
            )
        )
    return [
        replace(series, batches=partial(checked_batches, series, settings))
        for series in decoded(found, settings)
    ]


def _as_spins(array: ArrayLike, name: str) -> Floats:
    values = np.asarray(array)
    if values.dtype.kind not in "fiub":
        raise PhaselabError(f"The snapshots of {name} must be real numbers, not {values.dtype}.")
    values = values if values.dtype.kind == "f" else values.astype(np.float32)
    if values.ndim == 2:
        values = values[..., None] * np.array([0, 0, 1], dtype=values.dtype)
    if values.ndim == 3 and values.shape[2] == 2:
        values = np.pad(values, [(0, 0), (0, 0), (0, 1)])
    values = values[:, :, None] if values.ndim == 3 else values
    if values.ndim != 4 or values.shape[2:] not in ((1, 3), (3, 3)) or not values.size:
        raise PhaselabError(
            f"The snapshots of {name} have the shape {np.shape(array)}. Give (samples, sites) for "
            "Ising spins, (…, 2 or 3) for vectors, or (…, 3, 3) for triads."
        )
    return values


def site_of(spins: Sequence[Floats]) -> sites.SiteType:
    """The kind of site that arrays (…, colours, 3) hold, by the components that they use."""
    if spins[0].shape[-2] == 3:
        one_hand = all((handedness(one) > 0).all() for one in spins)
        return sites.RIGHT_HANDED_TRIAD if one_hand else sites.TRIAD
    used = "".join(
        name for axis, name in enumerate("xyz") if any(one[..., axis].any() for one in spins)
    )
    return {"z": sites.ISING, "xy": sites.PLANAR}.get(used, sites.VECTOR)


def _batches(spins: Floats) -> Iterator[Floats]:
    size = batch_size(spins.shape[1])
    return (spins[first : first + size] for first in range(0, len(spins), size))

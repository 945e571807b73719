"""The checks that every streamed spin passes, whichever reader it came from."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, RIGHT_HANDED_TRIAD

_ANGLES = "set data.angles=radians or degrees."


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Report a failure of the file system as a message about the file."""
    try:
        yield
    except OSError as error:
        raise PhaselabError(
            f"{source} cannot be read: {error.strerror or error}. Check that it exists, is "
            "complete and may be read."
        ) from error


def checked_batches(series: Series, settings: DataSettings) -> Iterator[Floats]:
    """Stream a reader's batches, normalised if that was asked for, and refuse bad spins.

    A zero vector is an empty site.
    """
    assert series.batches is not None
    expected = (series.sites, len(series.site.colours), 3)
    done = 0
    with reading(series.source):
        for batch in series.batches():
            if batch.shape[1:] != expected:
                raise PhaselabError(
                    f"{series.source}, snapshot {done}: its reader gave the shape "
                    f"{batch.shape[1:]} in place of {expected}. Report this to the reader's author."
                )
            if done + len(batch) > series.samples:
                done += len(batch)
                break
            yield _checked(np.asarray(batch, dtype=np.float64), done, series, settings)
            done += len(batch)
    if done != series.samples:
        raise PhaselabError(
            f"{series.source} had {series.samples} snapshots when it was opened, and now gives "
            f"{done}. Wait until the program that writes it has finished."
        )


def handedness(triads: Floats) -> Floats:
    """l·(m × n) for triads of shape (..., 3, 3)."""
    normal = np.cross(triads[..., 1, :], triads[..., 2, :])
    return np.einsum("...a,...a->...", triads[..., 0, :], normal)


def _checked(spins: Floats, first: int, series: Series, settings: DataSettings) -> Floats:
    def refuse(bad: Bools, problem: str, shown: Floats | None = None) -> None:
        if not bad.any():
            return
        index = np.unravel_index(bad.argmax(), bad.shape)
        snapshot, site = first + int(index[0]), int(index[1])
        place = f", {series.locate(snapshot, site)}" if series.locate else ""
        raise PhaselabError(
            f"{series.source}{place} (snapshot {snapshot}, site {site}, counted from 0): "
            + (problem if shown is None else problem.format(shown[index]))
        )

    lengths = np.sqrt(np.einsum("...a,...a->...", spins, spins))
    refuse(~np.isfinite(lengths), "a value is NaN or infinite. Repair or remove that snapshot.")
    empty = ~lengths.any(axis=2, keepdims=True)
    if series.site == ISING and series.read_as is None:
        # Nothing has looked at the whole data set, so these may be spins written as 0 and 1.
        refuse(empty, "an Ising spin is 0. Store −1 and +1.")
    if series.states is None and not series.site.can_vanish:
        refuse(empty.all(axis=1, keepdims=True), "every spin has length 0. Remove that snapshot.")
    lengths = np.where(empty, 1.0, lengths)
    refuse(lengths == 0, "an axis of the triad has length 0. Repair or remove that snapshot.")
    if settings.normalise:
        spins = spins / lengths[..., None]
    else:
        fix = "If these are spins of different lengths, set data.normalise=true."
        if series.site.components < 3:
            fix = (
                f"Is a component missing? If the numbers are angles, {_ANGLES} If they are spins "
                f"of different lengths, set data.site={series.site.name} data.normalise=true."
            )
        usual = "the others have 1" if series.read_as else "1 is expected"
        wrong = np.abs(lengths - 1) > settings.tolerance
        refuse(wrong, "the spin has length {:.6g}, where " + usual + ". " + fix, lengths)
    if series.site.components < 3:
        fixed = spins[..., :2] if series.site.components == 1 else spins[..., 2:]
        where = "along z" if series.site.components == 1 else "in the xy plane"
        refuse(
            np.abs(fixed) > settings.tolerance,
            f"the {series.site.name} spin does not lie {where}. Set data.site=vector.",
        )
    if series.site.is_triad:
        overlaps = np.einsum("...a,...a->...", spins, np.roll(spins, 1, axis=2))
        refuse(
            np.abs(overlaps) > 2 * settings.tolerance,
            "the triad is not orthogonal (a dot product is {:.3g}). If these are the spins of "
            "three sites, set data.site=vector and data.basis=3.",
            overlaps,
        )
    if series.site == RIGHT_HANDED_TRIAD:
        refuse(handedness(spins) < 0, "the triad is left-handed. Set data.site=triad.")
    return spins

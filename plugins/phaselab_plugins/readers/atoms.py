"""Which of a program's atoms are sites, and the lattice that those lie on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.grids import Grid, find_grid
from phaselab.data.series import DataSettings
from phaselab.data.sources import some_names
from phaselab.errors import PhaselabError


def chosen_atoms(
    source: object, magnetic: Bools, types: Sequence[np.ndarray], settings: DataSettings
) -> Bools:
    """The atoms (atoms,) that are `magnetic`, and of a kind in `data.types` if that is set.

    Each of `types` (atoms,) is one way in which the file names the atoms' kinds.
    """
    if settings.types:
        names = np.array([_as_text(own) for own in types]).reshape(-1, len(magnetic))
        wanted, known = [str(kind) for kind in settings.types], np.unique(names).tolist()
        if unknown := [kind for kind in wanted if kind not in known]:
            raise PhaselabError(
                f"data.types names {unknown[0]}, and the kinds of atom in {source} are: "
                f"{some_names(known) or 'not listed'}."
            )
        magnetic = magnetic & np.isin(names, wanted).any(axis=0)
    if not magnetic.any():
        raise PhaselabError(f"No atom that is read from {source} has a moment. Check data.types.")
    return magnetic


def _as_text(kinds: np.ndarray) -> np.ndarray:
    return (kinds.astype(int) if kinds.dtype.kind == "f" else kinds).astype(str)


def magnetic_grid(
    positions: Floats, kept: Bools, periods: Floats | None, wraps: Sequence[bool] | None = None
) -> Grid | None:
    """The lattice of the `kept` (atoms,) among some positions (atoms, 3). See `find_grid`.

    If they are too sparse to show one, they take their places in the lattice of all atoms.
    """
    grid = find_grid(positions[kept], periods, wraps)
    if grid is None and not kept.all() and (host := find_grid(positions, periods, wraps)):
        return replace(host, slots=host.slots[kept])
    return grid

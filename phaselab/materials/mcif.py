"""Write a commensurate magnetic structure as a magnetic CIF."""

import re
from collections.abc import Iterator

import numpy as np

from phaselab.arrays import Floats
from phaselab.materials.magnet import Magnet
from phaselab.physics.lattice import cell_coordinates

FORMAT = 1


def mcif_text(
    magnet: Magnet, block: tuple[int, ...], moments: Floats, space_group: str | None
) -> str:
    """Every atom of the magnetic cell is listed, so the file's own group is P1.

    Args:
        block: the cells of the magnetic cell, along the axes of `magnet.cell`.
        moments: in μB and Cartesian axes, shape (cells, basis, 3).
    """
    crystal, decoration = magnet.crystal, magnet.crystal.decoration
    assert decoration is not None
    vectors = crystal.vectors * np.maximum(np.array(block) @ magnet.steps, 1)[:, None]
    lengths = np.linalg.norm(vectors, axis=1)
    units = vectors / lengths[:, None]
    origins = cell_coordinates(block) @ magnet.cell.vectors
    places = origins[:, None] + np.vstack([crystal.positions, decoration.positions])
    places, along = places @ np.linalg.inv(vectors), moments @ np.linalg.inv(units)
    # A CIF's axes are right-handed, and reversing all three changes no length or angle.
    hand = np.sign(np.linalg.det(vectors))
    places, along = (hand * places).round(6) % 1, hand * along
    angles = [np.degrees(np.arccos(units[k - 2] @ units[k - 1])) for k in range(3)]
    # Atoms without a name only stand for a stated space group.
    atoms = [
        (cell, k) for k, name in enumerate(decoration.names) if name for cell in range(len(origins))
    ]
    symbols = [
        re.sub("[^A-Za-z].*", "", decoration.names[k], flags=re.S)[:2] or "X" for _, k in atoms
    ]
    labels = [f"{symbol}{number}" for number, symbol in enumerate(symbols, 1)]

    def lines() -> Iterator[str]:
        yield f"# phaselab magnetic structure, format {FORMAT}"
        if space_group:
            yield f"# Its magnetic space group has the BNS number {space_group}."
        else:
            yield "# No magnetic space group was found. The spins' direction may be arbitrary."
        yield "# Every atom of the magnetic cell is listed, so the file itself is in P1."
        yield "data_magnetic_structure"
        yield from (f"_cell_length_{a} {x:.6f}" for a, x in zip("abc", lengths, strict=True))
        names = "alpha", "beta", "gamma"
        yield from (f"_cell_angle_{a} {x:.6f}" for a, x in zip(names, angles, strict=True))
        yield '_space_group_magn.number_BNS "1.1"\n_space_group_magn.name_BNS "P 1"'
        for kind in ("operation", "centering"):
            yield f"loop_\n_space_group_symop_magn_{kind}.id\n_space_group_symop_magn_{kind}.xyz"
            yield "1 x,y,z,+1"
        yield "loop_\n_atom_site_label\n_atom_site_type_symbol"
        yield from (f"_atom_site_fract_{axis}" for axis in "xyz")
        yield "_atom_site_occupancy"
        for label, symbol, atom in zip(labels, symbols, atoms, strict=True):
            yield f"{label} {symbol} {_numbers(places[atom])} 1"
        yield "loop_\n_atom_site_moment.label"
        yield from (f"_atom_site_moment.crystalaxis_{axis}" for axis in "xyz")
        for label, atom in zip(labels, atoms, strict=True):
            if atom[1] < crystal.basis:
                yield f"{label} {_numbers(along[atom])}"

    return "\n".join(lines()) + "\n"


def _numbers(values: Floats) -> str:
    return " ".join(f"{value:.6f}" for value in values.round(6) + 0.0)

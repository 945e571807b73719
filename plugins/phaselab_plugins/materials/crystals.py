"""A crystal's atoms from a CIF, and the atoms that stand for a stated space group."""

from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import Atom
from phaselab.physics.cell import TOLERANCE
from phaselab_plugins.materials.lines import whole_text

# Two points that no operation of any space group keeps or relates, unless it is a symmetry of both.
_GENERAL = np.array([[0.1234, 0.2847, 0.0719], [0.3911, 0.0433, 0.1777]])


def read_cif(path: Path, magnetic: set[str]) -> tuple[Floats, list[Atom]]:
    """The cell's vectors (3, 3), with a along x and b in the xy plane, and all its atoms.

    An atom is named by its label if that is among the `magnetic` names, and else by its element.
    """
    import gemmi

    try:
        blocks = gemmi.cif.read_string(whole_text(path))
        block = next(one for one in blocks if one.find_value("_cell_length_a"))
        crystal = gemmi.make_small_structure_from_block(block)
    except (RuntimeError, ValueError, StopIteration) as error:
        raise PhaselabError(f"{path} is no CIF of a crystal. {error}") from None
    # Jana writes the spaces of a Hall symbol as semicolons.
    crystal.spacegroup_hall = crystal.spacegroup_hall.replace(";", " ")
    if crystal.symops:
        # The operations place the atoms, and programs spell the symbol in many ways.
        crystal.spacegroup_hm, crystal.spacegroup_hall, crystal.spacegroup_number = "", "", 0
    fault = crystal.check_spacegroup().strip() if crystal.symops or crystal.spacegroup else "none"
    if fault:
        raise PhaselabError(
            f"{path} states no consistent space group ({' '.join(fault.split())[:120]}), so its "
            "atoms cannot be placed. Use a standard setting, or list the cell in the YAML file."
        )
    atoms, sites = [], crystal.get_all_unit_cell_sites()
    for label, stated in block.find("_atom_site_", ["label", "site_symmetry_multiplicity"]):
        count = sum(site.label == gemmi.cif.as_string(label) for site in sites)
        if stated.isdecimal() and count != int(stated):
            raise PhaselabError(
                f"{path} says that {label} has {stated} places, but its space group gives {count}. "
                "Use a CIF of the crystal, not of a magnetic structure."
            )
    for site in sites:
        name = site.label if site.label in magnetic else site.element.name
        if name in magnetic and abs(site.occ - 1) > 10 * TOLERANCE:
            raise PhaselabError(
                f"{path}: {site.label} has the occupancy {site.occ:g}. Dilution is not supported."
            )
        x, y, z = np.round(site.fract.tolist(), 9) % 1
        atoms.append(Atom(name, (x, y, z)))
    return np.array(crystal.cell.orth.mat.tolist()).T, atoms


def group_markers(number: int, vectors: Floats, atoms: list[Atom]) -> list[Atom] | None:
    """Nameless atoms that have exactly this space group, in a standard setting of it that fits.

    None if no setting keeps the cell and takes every atom to one of its name.
    """
    import gemmi

    places, metric = np.array([atom.position for atom in atoms]), vectors @ vectors.T
    alike = np.equal.outer(*[[atom.name for atom in atoms]] * 2)
    for setting in (one for one in gemmi.spacegroup_table() if one.number == number):
        seitz = np.array([op.float_seitz() for op in setting.operations()])
        turns, shifts = seitz[:, :3, :3], seitz[:, None, :3, 3]
        apart = (places @ turns.swapaxes(1, 2) + shifts)[:, :, None] - places
        lands = np.abs(apart - apart.round()).max(axis=3) < 4 * TOLERANCE
        change = np.abs(turns.swapaxes(1, 2) @ metric @ turns - metric).max() / metric.max()
        if change < 2 * TOLERANCE and np.any(lands & alike, axis=2).all():
            markers = (_GENERAL @ turns.swapaxes(1, 2) + shifts).reshape(-1, 3) % 1
            return [Atom("", tuple(position)) for position in markers.tolist()]
    return None

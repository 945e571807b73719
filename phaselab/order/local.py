"""What is left to describe a state by, where no symmetry tells: local correlations and topology."""

from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from phaselab.arrays import Floats
from phaselab.features.fields import Field
from phaselab.order.families import usual_fields
from phaselab.order.findings import Neighbourhood
from phaselab.order.presence import is_locked
from phaselab.physics import motifs
from phaselab.physics.lattice import Lattice
from phaselab.physics.motifs import Motif
from phaselab.physics.sites import VECTOR, occupied_sites
from phaselab.physics.topology import wrappings
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import representation
from phaselab.thresholds import MOST_MOTIFS, MOST_SLOTS, ROUNDING, STANDARD_ERRORS, VISIBLE_CHANGE

BATCHES = 8


@lru_cache(maxsize=32)
def watched(symmetry: Symmetry) -> tuple[Field, ...]:
    """The fields whose invariant parts tell regimes apart: all that two spins can make."""
    fields = usual_fields(symmetry)
    found = [field for field in fields if field.rank <= 2 or field.kind == "scalar"]
    crossed = [f for f in found if f.kind == "vector_chirality" and not f.on_sites]
    found += [Field("bond_tensor", 1, field.site, field.motifs) for field in crossed]
    return tuple(found or fields[:1])


def induced_means(local: Neighbourhood, symmetry: Symmetry) -> Floats:
    """The part of each snapshot's means (snapshots, numbers) that the group keeps."""
    kept = block_diag(*(representation(field, symmetry).invariant for field in watched(symmetry)))
    return local.means @ kept @ kept.T


def induced_spins(local: Neighbourhood | None, symmetry: Symmetry, independent: float) -> Floats:
    """The mean spin of each sublattice (basis, 3) that the Hamiltonian allows, if it is there.

    `independent` counts the independent snapshots.
    """
    spins, fields = np.zeros((symmetry.lattice.basis, 3)), watched(symmetry)
    if local is not None and fields and fields[0].rank == 1 and not symmetry.site.is_triad:
        series = induced_means(local, symmetry)[:, : fields[0].size]
        errors = STANDARD_ERRORS * series.std(axis=0) / np.sqrt(independent) + ROUNDING
        means = series.mean(axis=0)
        spins[:, fields[0].harmonics] = (means * (np.abs(means) > errors)).reshape(len(spins), -1)
    return spins


def sharp_charge(local: Neighbourhood | None) -> Floats | None:
    """The snapshots' skyrmion numbers, with one sign, if they are far from zero in all of them."""
    if local is None or local.charges is None:
        return None
    sizes = np.abs(local.charges)
    if not is_locked(sizes, 0.5):
        return None
    return sizes * (-1 if np.all(local.charges < 0) else 1)


@lru_cache(maxsize=32)
def cliques_of(symmetry: Symmetry) -> tuple[Motif, ...]:
    """The sets of sites on which constraints are looked for.

    They are joined by the lattice's own bonds, or by those of the model up to second neighbours.
    """
    cell = symmetry.lattice.cell
    if cell is None or symmetry.site.is_triad or symmetry.local is not None:
        return ()
    bonds = symmetry.lattice.cell_bonds
    if cell.placed:
        near = {motifs.anchored(motifs.of_bond(b)) for b in (*cell.shell(1), *cell.shell(2))}
        bonds = tuple(bond for bond in bonds if motifs.anchored(motifs.of_bond(bond)) in near)
    found = (motifs.cliques(frozenset(own), MOST_MOTIFS) for own in (cell.bonds, bonds))
    return tuple(dict.fromkeys(clique for own in found for clique in own))[:MOST_SLOTS]


def neighbourhood(
    spins: Floats, symmetry: Symmetry, means: dict[Field, Floats], is_ordered: bool
) -> Neighbourhood:
    """Of snapshots (snapshots, sites, colours, 3). `means` holds the fields that are known."""
    lattice = symmetry.lattice
    columns: list[Floats] = [np.zeros((len(spins), 0))]
    for field in watched(symmetry):
        if field not in means:
            runs = field.batches(spins, lattice.shape)
            parts = [field.values(b, lattice.shape, lattice.periodic).mean(axis=1) for b in runs]
            means = means | {field: np.concatenate(parts).reshape(len(spins), -1)}
        columns.append(means[field])
    moments, present = [], occupied_sites(spins, symmetry.site)
    for clique in cliques_of(symmetry):
        sites, inside = motifs.site_numbers(
            [clique], lattice.shape, lattice.basis, lattice.periodic
        )
        products = np.zeros((len(spins), 3 * len(clique) + 1, 3 * len(clique) + 1))
        rows = np.ones((np.count_nonzero(inside), products.shape[1]), dtype=np.float32)
        for number, snapshot in enumerate(spins):
            rows[:, :-1] = snapshot[sites[inside], 0].reshape(len(rows), rows.shape[1] - 1)
            whole = rows if present is None else rows[present[number, sites[inside]].all(axis=1)]
            products[number] = whole.T @ whole
        products /= np.maximum(products[:, -1:, -1:], 1)
        batches = np.array_split(products, min(BATCHES, len(products)))
        moments.append(np.array([batch.mean(axis=0) for batch in batches]))
    # The skyrmion number sums the solid angles of triangles of spins. Unless those spins are
    # ordered or vary smoothly, it measures their chirality, and counts no skyrmions.
    charges = skyrmion_numbers(spins, symmetry)
    if charges is not None and not is_ordered and not _are_smooth(spins, lattice):
        charges = None
    return Neighbourhood(np.hstack(columns), tuple(moments), charges)


def _are_smooth(spins: Floats, lattice: Lattice) -> bool:
    first, second = lattice.with_own_bonds.bonds.T
    alignment = np.sum(spins[:, first] * spins[:, second], axis=(1, 2, 3))
    return bool(alignment.mean() > VISIBLE_CHANGE * len(first))


def skyrmion_numbers(spins: Floats, symmetry: Symmetry) -> Floats | None:
    """Of each snapshot (snapshots,), if they are three-component spins with no gauge freedom."""
    has_charge = symmetry.site == VECTOR and symmetry.local is None
    return wrappings(spins, symmetry.lattice) if has_charge else None

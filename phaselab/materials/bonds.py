"""Tables of a crystal's bonds: add up a file's rows, and average away the noise between equals."""

from collections.abc import Sequence

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.cell import Cell
from phaselab.physics.further import Pairs
from phaselab.physics.space_group import Operation
from phaselab.thresholds import COUPLING_FLOOR, COUPLING_NOISE, ROUNDED_COUPLING


def rows_of(pairs: Pairs) -> Ints:
    """Each bond's two sites and offset, shape (bonds, 2 + axes)."""
    return np.column_stack([pairs.ends, pairs.offsets])


def added(*parts: Pairs) -> Pairs:
    """With one row for each distinct one, in order, and none that is zero."""
    rows, same = np.unique(np.vstack(list(map(rows_of, parts))), axis=0, return_inverse=True)
    sums = np.zeros((len(rows), 3, 3))
    np.add.at(sums, same.ravel(), np.concatenate([part.matrices for part in parts]))
    kept = sums.any(axis=(1, 2))
    return Pairs(rows[kept, :2], rows[kept, 2:], sums[kept])


def reversed_pairs(pairs: Pairs) -> Pairs:
    """The same energy, with each bond seen from its other end."""
    return Pairs(pairs.ends[:, ::-1], -pairs.offsets, pairs.matrices.swapaxes(1, 2))


def both_ways(pairs: Pairs) -> Pairs:
    """The same energy, with half of each bond listed from either end."""
    return added(pairs, reversed_pairs(pairs)).scaled(0.5)


def looked_up(table: Pairs, wanted: Pairs) -> Floats:
    """The `table`'s matrix (bonds, 3, 3) on each of the `wanted` bonds, or zero if it has none."""
    known = {row: number for number, row in enumerate(map(tuple, rows_of(table).tolist()))}
    numbers = [known.get(row, -1) for row in map(tuple, rows_of(wanted).tolist())]
    return np.concatenate([table.matrices, np.zeros((1, 3, 3))])[numbers]


def lengths_of(pairs: Pairs, cell: Cell) -> Floats:
    first, second = cell.positions[pairs.ends.T]
    return np.linalg.norm(second - first + pairs.offsets @ cell.vectors, axis=1)


def sizes_of(matrices: Floats) -> Floats:
    """For isotropic matrices (…, 3, 3) this is |J|."""
    return np.linalg.norm(matrices, axis=(-2, -1)) / np.sqrt(3)


def parts_of(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """The isotropic, antisymmetric and remaining parts of matrices (bonds, 3, 3)."""
    isotropic = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    antisymmetric = (matrices - matrices.swapaxes(1, 2)) / 2
    return isotropic, antisymmetric, matrices - isotropic - antisymmetric


def image_of(pairs: Pairs, operation: Operation, cell: Cell) -> Pairs:
    (source, target), turn = pairs.ends.T, operation.rotation(cell)
    shifts = operation.shifts[target] - operation.shifts[source]
    offsets = pairs.offsets @ operation.matrix.T + shifts
    return Pairs(operation.sites[pairs.ends], offsets, turn @ pairs.matrices @ turn.T)


def symmetrised(pairs: Pairs, cell: Cell, operations: Sequence[Operation]) -> Pairs:
    """Average couplings that are `both_ways` over the operations that keep them within noise.

    Each of the three `parts_of` is judged on its own scale, so that a weak anisotropy is not taken
    for the noise of a strong exchange. It is averaged only over what the parts before it keep.
    """
    floor, found = ROUNDED_COUPLING * sizes_of(pairs.matrices).max(), []
    for matrices in parts_of(pairs.matrices):
        if sizes_of(matrices).max() < floor * np.finfo(float).eps ** 0.5:
            continue
        part = Pairs(pairs.ends, pairs.offsets, matrices)
        images = {op.key: image_of(part, op, cell) for op in operations}
        misfits = {key: _misfit(part, image, cell, floor) for key, image in images.items()}
        operations = _subgroup(operations, misfits)
        found.append(added(*(images[op.key] for op in operations)).scaled(1 / len(operations)))
    total = added(*found)
    is_real = np.abs(total.matrices) > 1e-12 * np.abs(total.matrices).max()
    return added(Pairs(total.ends, total.offsets, total.matrices * is_real))


def _misfit(part: Pairs, image: Pairs, cell: Cell, floor: float) -> float:
    """The largest difference between a bond and its image, in units of what noise allows."""
    listed, sizes = looked_up(part, image), sizes_of(image.matrices)
    allowed = COUPLING_NOISE * sizes + max(COUPLING_FLOOR * sizes.max(), floor)
    # A file's last cells cut through the far shells, of which it then lists only some bonds.
    lengths = lengths_of(image, cell)
    is_cut = ~listed.any(axis=(1, 2)) & (lengths > 2 * lengths[sizes.argmax()])
    allowed[is_cut] += COUPLING_NOISE * sizes.max()
    return float(np.max(sizes_of(listed - image.matrices) / allowed))


def _subgroup(operations: Sequence[Operation], misfits: dict[bytes, float]) -> list[Operation]:
    """A largest group of those with a misfit below 1, grown from the best."""
    group, generators = {operations[0].key: operations[0]}, list[Operation]()
    for new in sorted(operations, key=lambda op: misfits[op.key]):
        if new.key in group or misfits[new.key] >= 1:
            continue
        grown, pending = dict(group), list(group.values())
        while pending and all(misfits.get(key, 1) < 1 for key in grown):
            element = pending.pop()
            for product in (generator.after(element) for generator in (*generators, new)):
                if product.key not in grown:
                    grown[product.key] = product
                    pending.append(product)
        if all(misfits.get(key, 1) < 1 for key in grown):
            group, generators = grown, [*generators, new]
    return list(group.values())

"""The lattice and the clusters of a study, as far as its data or its trained run decide them."""

import logging
from dataclasses import replace
from math import prod

import numpy as np

from phaselab.data.dataset import CONTROL_LABEL
from phaselab.data.hidden_order import hidden_order
from phaselab.errors import PhaselabError
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.lattice import Lattice
from phaselab.physics.paulis import qubit_grid
from phaselab.physics.sites import QUBIT
from phaselab.study.specification import Study
from phaselab.symmetry.stated import bare_lattice

log = logging.getLogger("phaselab")


def settled_by_data(study: Study) -> Study:
    """Discrete states bring their group, qubits their clusters, and stored features their rank."""
    if study.data and study.data[0].site == QUBIT:
        if study.task == "measure" or not study.cluster.is_one_site:
            raise PhaselabError(
                "Shots of qubits are searched for strings on every overlapping cluster. Use "
                "experiment=discover or analyze, and leave cluster.kind out."
            )
        # A qubit's axes are the laboratory's, so nothing is assumed to turn them.
        return replace(study, cluster=Cluster("auto"), symmetry=study.symmetry or "none")
    if study.data and study.symmetry is None:
        study = replace(study, symmetry=study.data[0].symmetry)
    stored = next((series.features for series in study.data if series.features), None)
    if stored is None:
        return study
    learner = study.method.learner
    kernel = learner.kernel if learner.kernel.ranks else replace(learner.kernel, rank=stored.rank)
    cluster = Cluster() if study.cluster.is_searched else study.cluster
    return replace(
        study,
        cluster=cluster,
        method=replace(study.method, learner=replace(learner, kernel=kernel)),
    )


def features_wanted(study: Study, colours: tuple[str, ...]) -> tuple[tuple[str, ...], Cluster]:
    if study.trained is None:
        if study.cluster.is_searched and study.method.learner.kernel.colours:
            raise PhaselabError(
                "cluster.kind=auto searches every colour. Leave kernel.colours null."
            )
        return study.method.learner.kernel.colours or colours, study.cluster
    if study.trained.layout.site.colours != colours:
        raise PhaselabError(
            f"The trained run had {study.trained.layout.site.name} sites, and these are different. "
            "Measure with the model that it was trained on."
        )
    return study.trained.layout.chosen, study.trained.layout.cluster


def data_lattice(study: Study) -> Lattice:
    """The lattice of the data, unless its sites are plainly not in that lattice's order."""
    lattice, stated = _lattice(study), study.data[0].periodic
    if lattice.cell and not study.data[0].grid and len(stated or ()) == len(lattice.shape):
        lattice = Lattice.tiled(lattice.cell, lattice.shape, stated or ())
    shape = lattice.shape if lattice.cell else None
    spins = study.data[0].site != QUBIT
    if (
        spins
        and study.trained is None
        and (problem := hidden_order(study.data, shape, lattice.basis))
    ):
        # The user's own clusters may hold another order, which they are after.
        if study.cluster.is_searched:
            raise PhaselabError(problem)
        log.warning("%s", problem)
    return lattice


def _lattice(study: Study) -> Lattice:
    """That of the positions, or the one that was named in the files' size, or their bare shape."""
    first, builder = study.data[0], study.geometry
    if grid := first.grid:
        if builder is not None:
            log.warning("The lattice is taken from the positions in %s, not by name.", first.source)
        shape = first.shape or grid.shape
        wraps = (
            np.equal(shape, grid.shape) & np.greater(shape, 1) & (first.periodic or grid.periodic)
        )
        return Lattice.tiled(grid.cell, shape, tuple(wraps.tolist()))
    shapes = {series.shape for series in study.data if series.label != CONTROL_LABEL}
    known = None not in shapes and len(shapes) == 1
    if builder is None and first.site == QUBIT:
        grid_shape = qubit_grid(first.shape or (first.sites // first.basis,), first.basis)
        shape = first.shape if first.shape and len(first.shape) == len(grid_shape) else grid_shape
        cell = bare_lattice(shape, first.sites // prod(shape)).cell
        assert cell is not None
        return Lattice.tiled(cell, shape, (False,) * len(shape))
    if builder is None:
        spins = all(series.features is None for series in study.data)
        return bare_lattice(
            first.shape or (first.sites // first.basis,), first.basis, known and spins
        )
    sides = tuple(side for side in first.shape or () if side > 1)
    if builder.sites != first.sites or (len(sides) > 1 and builder.build().shape != sides):
        cell = getattr(builder, "geometry", None)
        if cell is not None and len(sides) == cell.axes:
            # Sublattices run fastest, so a file that knows no basis has them folded into x.
            sides = (sides[0] * first.basis // cell.basis, *sides[1:])
            builder = replace(builder, size=sides)  # type: ignore[type-var]
    if builder.sites != first.sites:
        raise PhaselabError(
            f"The lattice has {builder.sites} sites, and the snapshots have {first.sites}. Set "
            "lattice.size to their cells, or choose the lattice that they are on."
        )
    return builder.build()


def data_layout(study: Study, lattice: Lattice, ranks: tuple[int, ...]) -> Layout:
    first = study.data[0]
    if study.probe.count or study.map.refine:
        raise PhaselabError("probe and map.refine need new samples, which data files cannot give.")
    if study.task == "measure" and study.trained is None:
        raise PhaselabError("To measure on data, name a run to evaluate: trained=<its folder>.")
    if study.method.learner.kernel.needs_isotropy and first.site.components < 3:
        raise PhaselabError(
            f"This kernel averages over rotations, which {first.site.name} spins do not allow. "
            "Use kernel=tensorial."
        )
    chosen, cluster = features_wanted(study, first.site.colours)
    for series in study.data:
        if (stored := series.features) is None:
            continue
        if study.trained is None and study.method.learner.kernel.colours is None:
            chosen = stored.colours
        if (ranks, chosen, cluster.kind) != ((stored.rank,), stored.colours, "site"):
            raise PhaselabError(
                f"{series.source} holds no spins, only features of rank {stored.rank} for the "
                f"colours {', '.join(stored.colours)} of single sites. Use "
                f"kernel.rank={stored.rank}, those colours and cluster.kind=site."
            )
    if cluster.kind in ("supercell", "sublattices") and lattice.cell is None:
        raise PhaselabError(
            f"cluster.kind={cluster.kind} needs the lattice's shape, and the files do not give "
            "one. Set it, such as 'data.shape=[8,8,8]'."
        )
    if cluster.kind == "cell" and lattice.basis == 1:
        raise PhaselabError("cluster.kind=cell needs the sites in a unit cell. Set data.basis.")
    return Layout.on(lattice, first.site, chosen, cluster)

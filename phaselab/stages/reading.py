"""Get each point's features and survey from data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.audit import Audit
from phaselab.data.series import Series
from phaselab.data.stacks import only_rows
from phaselab.execution import Workspace
from phaselab.features.strings import strings_of
from phaselab.features.tallies import Tally
from phaselab.order.observation import of_features
from phaselab.physics.clusters import Layout
from phaselab.physics.paulis import qubit_grid
from phaselab.physics.points import describe
from phaselab.physics.sites import QUBIT
from phaselab.stages.collecting import Collector, Samples, surveyed
from phaselab.storage.keys import digest
from phaselab.symmetry.group import Symmetry


def read(
    data: Sequence[Series],
    layout: Layout,
    ranks: Sequence[int],
    workspace: Workspace,
    symmetry: Symmetry | None = None,
    seed: int = 0,
) -> list[Samples]:
    """Stream each series through the feature map. With a `symmetry`, survey it too."""
    samples = []
    with workspace.progress("Reading", len(data)) as advance:
        for series in data:
            name = series.label or describe(series.parameters)
            point = Samples(dict(series.parameters), name, series.samples, {})
            if (stored := series.features) is not None:
                features = {stored.rank: stored.values}
                observation = of_features(features, layout, symmetry) if symmetry else None
                samples.append(replace(point, features=features, observation=observation))
            else:
                samples.append(_read_spins(point, series, layout, ranks, workspace, symmetry, seed))
            advance()
    return samples


def _read_spins(
    point: Samples,
    series: Series,
    layout: Layout,
    ranks: Sequence[int],
    workspace: Workspace,
    symmetry: Symmetry | None,
    seed: int,
) -> Samples:
    entropy, tally = [seed, int(digest(point.name), 16)], None
    if series.site == QUBIT:
        tally = Tally(qubit_grid(layout.shape, layout.basis), np.random.default_rng(entropy))

    def collected(batches: Iterable[Floats], count: int) -> Collector:
        collect = Collector(layout, ranks, count, symmetry is not None)
        rng = np.random.default_rng(entropy)
        for batch in batches:
            if tally is not None:
                tally.add(batch[:, :, 0])
            stated = symmetry is not None and not symmetry.assumed and ranks
            collect(batch, symmetry.draw(batch, rng) if symmetry and stated else None)
        return collect

    with workspace.timing("features"):
        assert series.batches is not None
        # Shots repeat by chance, and change with their bases, so only snapshots are audited.
        audit = Audit(series)
        collect = collected(series.batches() if tally else audit.batches(), series.samples)
        if tally is None:
            # Repeats are rare, so the file is read again only if it has some.
            if len(kept := audit.originals()) < series.samples:
                collect = collected(only_rows(series.batches, kept), len(kept))
            point = replace(point, count=len(kept), warnings=audit.warnings())
        point = replace(point, features=collect.features())
    if symmetry is None:
        return point
    with workspace.timing("surveying"):
        found, arrays = collect.survey(symmetry, chains=1, fits_box=False)
        if tally is not None:
            found = replace(found, strings=strings_of(tally))
        elif not found.orders and (texture := audit.texture()):
            point = replace(point, warnings=(*point.warnings, texture))
    return surveyed(point, found, arrays, symmetry, layout)

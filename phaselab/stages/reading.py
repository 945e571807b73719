"""Get each point's features and survey from data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.audit import Audit
from phaselab.data.series import Series
from phaselab.data.stacks import only_rows
from phaselab.execution import Workspace
from phaselab.physics.clusters import Layout
from phaselab.physics.paulis import qubit_grid
from phaselab.physics.points import describe
from phaselab.physics.sites import QUBIT
from phaselab.stages.collecting import Collector, Samples, beside_by_rank, observed
from phaselab.storage.keys import digest
from phaselab.survey.findings import Survey, Unbroken
from phaselab.survey.observation import Observation, of_features
from phaselab.survey.search import survey
from phaselab.survey.strings import strings_of
from phaselab.survey.tallies import Tally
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
            elif series.site == QUBIT:
                assert symmetry is not None
                with workspace.timing("surveying"):
                    samples.append(_read_shots(point, series, layout, symmetry, seed))
            else:
                samples.append(_read_spins(point, series, layout, ranks, workspace, symmetry, seed))
            advance()
    return samples


def _read_shots(
    point: Samples, series: Series, layout: Layout, symmetry: Symmetry, seed: int
) -> Samples:
    assert series.batches is not None
    rng = np.random.default_rng([seed, int(digest(point.name), 16)])
    tally = Tally(qubit_grid(layout.shape, layout.basis), rng)
    for batch in series.batches():
        tally.add(batch[:, :, 0])
    found = Survey((), (), Unbroken(), series.samples, series.samples, strings=strings_of(tally))
    return replace(point, observation=Observation(found, symmetry))


def _read_spins(
    point: Samples,
    series: Series,
    layout: Layout,
    ranks: Sequence[int],
    workspace: Workspace,
    symmetry: Symmetry | None,
    seed: int,
) -> Samples:
    def collected(batches: Iterable[Floats], count: int) -> Collector:
        collect = Collector(layout, ranks, count, symmetry is not None)
        rng = np.random.default_rng([seed, int(digest(point.name), 16)])
        for batch in batches:
            stated = symmetry is not None and not symmetry.assumed and ranks
            collect(batch, symmetry.draw(batch, rng) if symmetry and stated else None)
        return collect

    with workspace.timing("features"):
        # Repeats are rare, so the file is read again only if it has some.
        audit = Audit(series)
        collect = collected(audit.batches(), series.samples)
        if len(kept := audit.originals()) < series.samples and series.batches:
            collect = collected(only_rows(series.batches, kept), len(kept))
        point = replace(
            point, count=len(kept), features=collect.features(), warnings=audit.warnings()
        )
    if symmetry is None:
        return point
    with workspace.timing("surveying"):
        snapshots = collect.snapshots()
        spins = snapshots[collect.surveyed]
        rows = collect.kept[collect.surveyed] if ranks else collect.surveyed
        found = survey(spins, symmetry, fits_box=False)
        if not found.orders and (texture := audit.texture()):
            point = replace(point, warnings=(*point.warnings, texture))
        observation = observed(
            found, symmetry, layout, point.features, rows, beside_by_rank(spins, layout, ranks)
        )
    return replace(
        point, observation=observation, snapshots=None if ranks else snapshots, surveyed=rows
    )

"""Local constraints: sums of spin components that hardly vary between small clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from string import ascii_uppercase

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.formulas import Formula, linear_combination
from phaselab.interpretation.separation import jackknife, separate
from phaselab.order.local import cliques_of
from phaselab.order.observation import Observation
from phaselab.physics.lattice import Lattice
from phaselab.physics.motifs import Motif, anchored, of_bond, rings
from phaselab.thresholds import CONSTRAINED, LEADING, ROUNDING, SAME_DIRECTION


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """A sum or a product of spin components that is nearly the same in every small cluster.

    Attributes:
        cluster: where it holds, such as `tetrahedron` or `x bond`.
        value: what it is near. For a sum that is 0, unless a field induces it.
        mean_square: of its deviations, and `uncorrelated` the same for independent sites.
    """

    terms: dict[str, float]
    text: str
    latex: str
    cluster: str
    value: float
    mean_square: float
    uncorrelated: float


def _covariances(moments: Floats) -> tuple[Floats, Floats]:
    """Of a clique's components (size, size), and the same with its sites made independent."""
    covariance = moments[:-1, :-1] - np.outer(moments[-1, :-1], moments[-1, :-1])
    return covariance, covariance * np.kron(np.eye(len(covariance) // 3), np.ones((3, 3)))


def constrained(moments: Floats, count: int | None = None) -> Floats:
    """The projector (size, size) on the constrained sums, or on the `count` most constrained."""
    covariance, independent = _covariances(moments)
    whitening = np.zeros((len(covariance), 0))
    for site in range(0, len(covariance), 3):
        weights, axes = np.linalg.eigh(independent[site : site + 3, site : site + 3])
        leading = weights > max(LEADING * weights.max(), ROUNDING)
        columns = np.zeros((len(covariance), np.count_nonzero(leading)))
        columns[site : site + 3] = axes[:, leading] / np.sqrt(weights[leading])
        whitening = np.hstack([whitening, columns])
    values, vectors = np.linalg.eigh(whitening.T @ covariance @ whitening)
    basis = np.linalg.qr(
        whitening @ vectors[:, : np.sum(values < CONSTRAINED) if count is None else count]
    )[0]
    return basis @ basis.T


def signature(point: Observation) -> list[Floats]:
    """The projector on the constraints of each clique."""
    local = point.survey.local
    return [constrained(batches.mean(axis=0)) for batches in local.moments] if local else []


def same_constraints(first: Sequence[Floats], second: Sequence[Floats]) -> bool:
    """Of two signatures. An empty one has no constraint."""
    pairs = zip_longest(first, second, fillvalue=0.0)
    return all(np.sum((a - b) ** 2) < SAME_DIRECTION for a, b in pairs)


def constraints_of(points: Sequence[Observation]) -> tuple[Constraint, ...]:
    """The constraints of points that have the same ones, each once."""
    symmetry, found = points[0].symmetry, {}
    for number, clique in enumerate(cliques_of(symmetry)):
        batches = np.concatenate([p.survey.local.moments[number] for p in points if p.survey.local])
        count = round(float(np.trace(signature(points[0])[number])))
        if not count or len(batches) < 2:
            continue
        # Each point is centred on its own mean, since a field may differ between them.
        means = batches[:, -1, :-1]
        centred = batches.copy()
        centred[:, :-1, :-1] -= means[:, :, None] * means[:, None]
        centred[:, -1, :-1] = 0
        groups = np.array(
            [part.mean(axis=0) for part in np.array_split(centred, min(8, len(centred)))]
        )
        others = (groups.sum(axis=0) - groups) / (len(groups) - 1)
        errors = jackknife(np.array([constrained(moments, count) for moments in others]))
        covariance, independent = _covariances(groups.mean(axis=0))
        names = _component_names(clique)
        matrix = constrained(groups.mean(axis=0), count)
        for direction in separate(matrix, errors, np.ones(len(names)), 0.5, finest=2):
            row = direction.coordinates.round(9 if direction.exact else 1)
            terms = {name: float(value) for name, value in zip(names, row, strict=True) if value}
            total = linear_combination(
                [(v, Formula(name, name)) for name, v in terms.items()], direction.exact
            )
            cluster, square = _cluster_name(clique, symmetry.lattice), float(row @ covariance @ row)
            value = float(means.mean(axis=0) @ row)
            found[total.text, cluster] = Constraint(
                terms=terms,
                text=total.text,
                latex=total.latex,
                cluster=cluster,
                value=value if value**2 > square else 0.0,
                mean_square=square,
                uncorrelated=float(row @ independent @ row),
            )
    return tuple(
        sorted(found.values(), key=lambda constraint: (constraint.cluster, constraint.text))
    )


def _component_names(clique: Motif) -> list[str]:
    """Sites go by their sublattices where those differ, and else by their order."""
    sublattices = [site[0] for site in clique]
    distinct = len(set(sublattices)) == len(clique) and max(sublattices) < len(ascii_uppercase)
    numbers = sublattices if distinct else range(len(clique))
    return [f"{ascii_uppercase[number]}_{axis}" for number in numbers for axis in "xyz"]


def _cluster_name(clique: Motif, lattice: Lattice) -> str:
    assert lattice.cell is not None
    if len(clique) > 2:
        if len(clique) == 4 and lattice.cell.axes < 3:
            return "plaquette" if clique in map(anchored, rings(lattice.cell)) else "4-site cluster"
        return {3: "triangle", 4: "tetrahedron"}.get(len(clique), "cluster")
    kinds = (bond.kind for bond in lattice.cell.bonds if anchored(of_bond(bond)) == clique)
    return f"{next(kinds, 'further')} bond".removeprefix("bond ")

"""The method as a scikit-learn estimator."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from phaselab.api import choose_method
from phaselab.arrays import Floats
from phaselab.data.arrays import site_of
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.execution import Workspace
from phaselab.interpretation.order import check_spins
from phaselab.learning.backend import Backend
from phaselab.learning.kernel import Kernel
from phaselab.learning.training import check_labels
from phaselab.order.search import symmetry_of_clusters
from phaselab.physics.clusters import Cluster, Layout
from phaselab.stages.classifiers import classify
from phaselab.stages.samples import read
from phaselab.tensors.monomials import feature_count, features

_TOLERANCE = 1e-3
_MOST_FEATURES = 20_000


class TKSVM(ClassifierMixin, BaseEstimator):
    """The tensorial-kernel ν-SVM, with one interpreted classifier for each pair of labels.

    Give each label's samples in time order: each fifth is held out in turn to test the classifier,
    before it is trained on all of them. Clusters have no places, so only order that is the same
    in all of them is seen. `phaselab.discover` takes whole lattices.

    Args:
        rank: the degree of the monomials, 1 to 6.
        nu: the regularisation, between 0 and 1.
        kernel, backend: plugin names, as `phaselab list` shows them, or plugin objects.
        symmetry: the Hamiltonian's spin group, as for `data.symmetry`. By default the largest.

    Attributes:
        classes_: the distinct labels.
        n_features_in_: the clusters of a training sample. Later samples may have any number.
        classifiers_: a `Classifier` for each pair of them.
        rho_, verdict_, order_parameters_: those of the one classifier, if there are two labels.

    >>> rng = np.random.default_rng(0)
    >>> spins = rng.normal(size=(200, 100, 1, 3))
    >>> spins[100:] += 2 * rng.normal(size=(100, 1, 1, 3))
    >>> spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    >>> model = TKSVM(rank=1, backend="libsvm").fit(spins, ["hot"] * 100 + ["cold"] * 100)
    >>> model.verdict_, model.order_parameters_[0].name
    ('transition', 'magnetisation')
    """

    def __init__(
        self,
        rank: int = 2,
        nu: float = 0.5,
        kernel: str | Kernel = "tensorial",
        backend: str | Backend = "native",
        symmetry: str | None = None,
    ) -> None:
        self.rank = rank
        self.nu = nu
        self.kernel = kernel
        self.backend = backend
        self.symmetry = symmetry

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # X has four axes, which no tag stands for.
        tags.input_tags.two_d_array = False
        return tags

    def fit(self, X: Floats, y: Sequence[Any] | np.ndarray | None) -> Self:
        """Train on unit spins (samples, clusters, spins per cluster, 3) and labels (samples,)."""
        if y is None:
            raise PhaselabError("TKSVM requires y to be passed, but the target y is None.")
        spins, labels = check_spins(X), column_or_1d(y, warn=True)
        if labels.shape != spins.shape[:1]:
            raise PhaselabError(
                f"{len(spins)} samples need as many labels, not shape {labels.shape}."
            )
        check_classification_targets(labels)
        if not isinstance(self.rank, int | np.integer):
            raise PhaselabError(f"TKSVM takes one rank, not {self.rank!r}. Fit one for each.")
        method = choose_method(int(self.rank), self.nu, self.kernel, self.backend)
        layout, rank = _layout(spins), int(self.rank)
        if (count := feature_count(spins.shape[2], rank)) > _MOST_FEATURES:
            raise PhaselabError(
                f"{spins.shape[2]} spins a cluster have {count:,} features at rank {rank}, and the "
                f"limit is {_MOST_FEATURES:,}. Is the shape "
                "(samples, clusters, spins per cluster, 3)?"
            )
        classes, members = np.unique(labels, return_inverse=True)
        sizes = {
            str(name): [int(size)] for name, size in zip(classes, np.bincount(members), strict=True)
        }
        check_labels(sizes, method.learner.svm, method.criteria)
        method.learner.backend.check(method.learner.svm)
        symmetry, groups = symmetry_of_clusters(layout, self.symmetry), {}
        for number, name in enumerate(sizes):
            own = spins[members == number].reshape(*sizes[name], layout.sites, -1, 3)
            series = Series(
                name, layout.site, layout.sites, len(own), partial(iter, [own]), label=name
            )
            groups[name] = read([series], layout, [rank], Workspace(), symmetry)
        self.classifiers_ = classify(groups, layout, method, Workspace())
        self.classes_, self.n_features_in_ = classes, spins.shape[1]
        for name in ("rho", "verdict", "order_parameters"):
            self.__dict__.pop(f"{name}_", None)
            if len(classes) == 2:
                setattr(self, f"{name}_", getattr(self.classifiers_[0], name))
        return self

    def decision_function(self, X: Floats) -> Floats:
        """Scores as scikit-learn defines them.

        For two labels, shape (samples,), positive for `classes_[1]`. For more, the votes of the
        pairs, shape (samples, classes). `classifiers_` have d oriented so that ρ ≥ 0.
        """
        check_is_fitted(self)
        first = self.classifiers_[0]
        phi = features(check_spins(X, len(first.colours)), first.rank)
        names = [str(name) for name in self.classes_]
        votes, margins = np.zeros((2, len(phi), len(names)))
        for classifier in self.classifiers_:
            decision = classifier.form(phi) - classifier.rho
            for label, sign in zip(classifier.labels, (-1, 1), strict=True):
                votes[:, names.index(label)] += sign * decision > 0
                margins[:, names.index(label)] += sign * decision
        # The margins are squeezed below half a vote, so that they only break ties.
        return margins[:, 1] if len(names) == 2 else votes + np.arctan(margins) / 4

    def predict(self, X: Floats) -> np.ndarray:
        """The label of each sample, shape (samples,)."""
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]


def _layout(spins: Floats) -> Layout:
    """Three orthonormal spins a cluster are a triad. Any others are separate sites."""
    lengths = np.linalg.norm(spins, axis=-1)
    if (wrong := np.abs(lengths - 1) > _TOLERANCE).any():
        place = tuple(np.argwhere(wrong)[0].tolist())
        raise PhaselabError(f"The spin at index {place} has length {lengths[place]:.4g}, not 1.")
    _, clusters, members, _ = spins.shape
    if members == 3 and np.allclose(spins @ spins.swapaxes(2, 3), np.eye(3), atol=_TOLERANCE):
        site = site_of([spins])
        return Layout(site, site.colours, Cluster(), (clusters,))
    site = site_of([spins.reshape(len(spins), -1, 1, 3)])
    return Layout(site, site.colours, Cluster("cell"), (clusters,), members)

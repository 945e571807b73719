"""The method as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from phaselab.app.assembly import assemble_method
from phaselab.app.config import compose
from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.execution import Workspace
from phaselab.interpretation.order import check_spins
from phaselab.learning.training import check_labels, make_group
from phaselab.physics import sites
from phaselab.physics.clusters import Cluster, Layout
from phaselab.stages.classifiers import classify
from phaselab.tensors.monomials import feature_count, features

_TOLERANCE = 1e-3
_MOST_FEATURES = 20_000


class TKSVM(ClassifierMixin, BaseEstimator):
    """The tensorial-kernel ν-SVM, with one interpreted classifier for each pair of labels.

    Give each label's samples in time order: the last fifth is held out to test the classifier,
    before it is trained on all of them.

    Args:
        rank: the degree of the monomials, 1 to 6.
        nu: the regularisation, between 0 and 1.
        kernel, backend: plugin names, as `phaselab list` shows them.

    Attributes:
        classes_: the distinct labels.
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
        self, rank: int = 2, nu: float = 0.5, kernel: str = "tensorial", backend: str = "native"
    ) -> None:
        self.rank = rank
        self.nu = nu
        self.kernel = kernel
        self.backend = backend

    def fit(self, X: Floats, y: Sequence[Any]) -> Self:
        """Train on unit spins (samples, clusters, spins per cluster, 3) and labels (samples,)."""
        spins, labels = check_spins(X), np.asarray(y)
        if labels.shape != spins.shape[:1]:
            raise PhaselabError(
                f"{len(spins)} samples need as many labels, not shape {labels.shape}."
            )
        check_classification_targets(labels)
        if not isinstance(self.rank, int | np.integer):
            raise PhaselabError(f"TKSVM takes one rank, not {self.rank!r}. Fit one for each.")
        choices = [f"kernel={self.kernel}", f"backend={self.backend}"]
        method = assemble_method(
            compose([*choices, f"kernel.rank={self.rank}", f"svm.nu={self.nu}"])
        )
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
        phi = features(spins, rank)
        groups = [
            make_group(name, [{rank: phi[members == number]}], method.criteria)
            for number, name in enumerate(sizes)
        ]
        self.classifiers_ = classify(groups, layout, method, Workspace())
        self.classes_ = classes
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
        site = sites.RIGHT_HANDED_TRIAD if (np.linalg.det(spins) > 0).all() else sites.TRIAD
        return Layout(site, site.colours, Cluster(), (clusters,))
    used = "".join(name for axis, name in enumerate("xyz") if spins[..., axis].any())
    site = {"z": sites.ISING, "xy": sites.PLANAR}.get(used, sites.VECTOR)
    return Layout(site, site.colours, Cluster("cell"), (clusters,), members)

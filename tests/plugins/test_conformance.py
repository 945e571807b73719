"""The shipped plugins pass the checks that third parties run, and the checks catch faults."""

from dataclasses import dataclass

import pytest

from phaselab import testing
from phaselab.interpretation.reading import Reading
from phaselab.learning.kernel import Kernel
from phaselab.tracking import Tracker
from phaselab_plugins.executors.dask_cluster import Dask
from phaselab_plugins.executors.local import Local
from phaselab_plugins.interpreters.blocks import BlockStructure
from phaselab_plugins.interpreters.contractions import DeltaContractions
from phaselab_plugins.interpreters.orders import OrderParameters
from phaselab_plugins.interpreters.sublattices import Sublattices
from phaselab_plugins.kernels.isotropic import Isotropic
from phaselab_plugins.kernels.tensorial import Tensorial
from phaselab_plugins.trackers.mlflow_tracker import MLflow


@pytest.mark.parametrize("kernel", [Tensorial, Isotropic])
def test_kernels(kernel):
    testing.check_kernel(kernel(rank=(1, 2, 3, 4)))


@pytest.mark.parametrize(
    "plugin", [OrderParameters, Sublattices, BlockStructure, DeltaContractions]
)
def test_interpreters(plugin):
    testing.check_interpreter(plugin())


def test_executors():
    testing.check_executor(Local(2))
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        testing.check_executor(Dask(address=cluster.scheduler_address))


def test_trackers(tmp_path):
    testing.check_tracker(Tracker())
    tracker = MLflow(str(tmp_path / "a folder, 100% é"))
    testing.check_tracker(tracker)
    assert [run.error for run in tracker.find("conformance")].count("on purpose") == 1


@dataclass(frozen=True)
class Doubled(Kernel):
    def embed(self, features, colours, rank):
        return 2 * features


@dataclass(frozen=True)
class Forgetful:
    def read(self, evidence, reading):
        return Reading()


def test_faults_are_caught():
    with pytest.raises(AssertionError, match="must equal"):
        testing.check_kernel(Doubled())
    with pytest.raises(AssertionError, match="must keep"):
        testing.check_interpreter(Forgetful())

"""The same seed gives the same file wherever the trials run, and a table travels once."""

import multiprocessing
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import numpy as np
import pytest

import disttest as dt
from disttest import studies
from disttest.studies.engine import execution
from disttest.system.extras import MissingExtra
from reductions.sources.blackbox import spread
from tests.sources.workers import Remote
from tests.studies.helpers import EARLY, GATE, LATE, SMALL, unpicklable

STUDY = SMALL | {"table": np.arange(1, 60) ** 1.5, "testers": [EARLY, LATE, "distance"]}


def csv_of(out, **options):
    studies.robustness(**STUDY, out=out, report=False, **options)
    return (out / "results.csv").read_bytes()


@pytest.fixture
def alone(tmp_path):
    return csv_of(tmp_path / "alone", jobs=1)


def test_two_jobs(tmp_path, alone):
    assert csv_of(tmp_path / "two", jobs=2) == alone


def test_threads(tmp_path, alone):
    with ThreadPoolExecutor(3) as pool:
        assert csv_of(tmp_path / "threads", executor=pool) == alone


def test_fresh_processes_of_the_callers(tmp_path, alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert csv_of(tmp_path / "spawned", executor=pool) == alone
        with pytest.raises(TypeError, match="cannot be pickled"):
            studies.robustness(testers=lambda *arguments: True, executor=pool)


@pytest.fixture
def absent(monkeypatch):
    """A tester from a module that no other process can import."""
    monkeypatch.setitem(sys.modules, "only_here", module := types.ModuleType("only_here"))
    exec("def absent(*arguments): return True", vars(module))
    return module.absent


def test_a_cluster_that_loses_a_worker_lacks_a_module_and_meets_an_error(
    tmp_path, alone, absent, monkeypatch, caplog
):
    gate = tmp_path / "gate"
    gate.write_text("kill")
    monkeypatch.setenv(GATE, str(gate))
    carried, submit = [], distributed.Client.submit

    def watched(client, function, *arguments, **options):
        carried.append(arguments[0].carries)
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", watched)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path / "dask"),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert csv_of(tmp_path / "cluster", scheduler=cluster.scheduler_address) == alone
        with pytest.raises(
            ValueError, match=r"could not load the tester 'absent' \(defined at .*'only_here'"
        ):
            studies.robustness(**SMALL | {"testers": absent}, scheduler=cluster.scheduler_address)
        with pytest.raises(
            ValueError, match=r"'unpicklable' failed in the cell .*, line \d+: .*Stubborn: 1 of 2"
        ):
            studies.robustness(**SMALL | {"testers": unpicklable}, scheduler=cluster.scheduler_address)
        assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("disttest")]
        cluster.wait_for_workers(2)  # Closing while the lost one restarts can fail inside Dask.
    assert "Exception in callback" not in caplog.text
    assert (tmp_path / "killed").exists()
    assert carried and not any(carried)


@pytest.mark.parametrize(("workers", "most"), [(1, 1), (3, 15)])
def test_any_executor_gets_the_table_only_while_a_worker_lacks_it(
    tmp_path, alone, monkeypatch, workers, most
):
    executor = Remote(workers, monkeypatch)
    monkeypatch.setattr(spread, "_SMALL", 0)
    assert csv_of(tmp_path / "turns", executor=executor) == alone
    large = np.array(executor.sizes) > 2000
    assert workers <= large.sum() <= most < len(large) / 5


def test_a_local_worker_that_dies_loses_no_finished_cell(tmp_path, alone, monkeypatch):
    (tmp_path / "gate").write_text("kill")
    monkeypatch.setenv(GATE, str(tmp_path / "gate"))
    with pytest.raises(ChildProcessError, match="a worker process died"):
        csv_of(tmp_path / "out", jobs=2)
    seen = []
    assert csv_of(tmp_path / "out", jobs=2, progress=lambda done, total: seen.append(done)) == alone
    assert seen[0] > 0


def test_a_function_that_cannot_reach_fresh_processes_runs_in_this_one(monkeypatch):
    monkeypatch.setattr(execution, "forks", lambda: False)
    calls = []
    with pytest.warns(dt.DisttestWarning, match="this process alone"):
        results = studies.robustness(**SMALL | {"testers": lambda *arguments: not calls.append(1)}, jobs=2)
    assert len(calls) == 3 * len(results.rows)


@pytest.mark.parametrize(
    ("module", "extra", "options"),
    [("distributed", "dask", {"scheduler": "inproc://unused"}), ("matplotlib.figure", "plot", {})],
)
def test_a_missing_extra_is_named_before_any_work(tmp_path, monkeypatch, module, extra, options):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtra, match=f"'{extra}' extra"):
        studies.robustness(**SMALL, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()

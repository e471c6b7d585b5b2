import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import numpy as np
import pytest

import disttest as dt
from reductions import Meter
from tests.sources.workers import Remote, Table


def drawn(executor, sampler=None, between=lambda: None):
    sampler = sampler or Table()
    meter = Meter(dt.from_sampler(sampler, uniform=sampler, lookup=np.sign, executor=executor), rng=0)
    first = meter.draw(3)
    between()
    batches = first, meter.draw(70), meter.uniform(2), meter.lookup([4, 0, 9])
    return [(batch.items.tolist(), batch.weights.tolist(), batch.keys.tolist()) for batch in batches]


@pytest.fixture(scope="module")
def alone():
    with ThreadPoolExecutor(1) as pool:
        return drawn(pool)


def test_pieces_have_their_own_streams_and_come_back_in_order(alone):
    assert len({item for items, _, _ in alone[:3] for item in items}) == 75
    assert alone[3][1] == [1, 0, 1]


def test_threads_share_the_function_itself(alone):
    asked, table = [], Table()
    with ThreadPoolExecutor(8) as pool:
        assert drawn(pool, lambda count, rng: asked.append(count) or table(count, rng)) == alone
    assert (len(asked), sum(asked)) == (3 + 64 + 2, 75)


def test_processes(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert drawn(pool) == alone
        with pytest.raises(TypeError, match=r"draw cannot be sent.*top level of a module"):
            drawn(pool, lambda count, rng: None)


def test_a_cluster_that_loses_a_worker(alone, tmp_path):
    fuse = tmp_path / "fuse"
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert drawn(client.get_executor(), Table(fuse), between=fuse.touch) == alone
    assert not fuse.exists()


def test_a_table_is_not_sent_with_each_piece(monkeypatch):
    executor = Remote(4, monkeypatch)
    meter = Meter(dt.from_sampler(Table(), executor=executor), rng=0)
    for _ in range(10):
        meter.draw(64)
    large = np.array(executor.sizes) > 10**4
    assert 4 <= large.sum() < 64 and not large[-5 * 64 :].any()


def test_a_failure_comes_back_and_cancels_the_rest():
    futures = []

    class Stuck(Executor):
        def submit(self, function, *arguments):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_exception(ZeroDivisionError())
            return futures[-1]

    with pytest.raises(ZeroDivisionError):
        drawn(Stuck())
    assert [future.cancelled() for future in futures] == [False, True, True]
    with pytest.raises(TypeError, match="executor must be"):
        drawn(ThreadPoolExecutor)

"""A record is never fed its own draws again, by a global seed or by a second writer."""

import itertools
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import disttest as dt
from disttest.sources.replay import replayed_length


def seeded(seed, size=10**12, skip=0, by_column=False):
    """A script that sets a global seed as it starts."""
    state = np.random.RandomState(seed)
    state.randint(size, size=skip)

    def draw(count, rng):
        items = state.randint(2, size=(40, count)).T if by_column else state.randint(size, size=count)
        return items, np.ones(count)

    return dt.from_sampler(draw)


@pytest.mark.parametrize(
    ("first", "second", "batch_size"),
    [
        ({}, {}, None),
        ({}, {}, 1),
        ({"size": 2}, {"size": 2}, None),
        ({"size": 6}, {"size": 6, "skip": 7}, None),
        ({"skip": 30}, {}, None),
        ({"by_column": True}, {"by_column": True}, None),
    ],
)
def test_a_replay_is_refused_and_nothing_is_lost(tmp_path, first, second, batch_size):
    dt.record(seeded(0, **first), 300, path=(path := tmp_path / "log"))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"in the same order.*global seed.*another seed") as caught:
        dt.record(seeded(0, **second), 600, path=path, batch_size=batch_size)
    assert path.read_bytes() == before
    assert 4 <= len(dt.read_draws(str(caught.value).rpartition(" are in ")[2])) <= 128
    assert len(dt.record(seeded(1, **first), 600, path=path)) == 600
    with pytest.raises(ValueError, match="in the same order"):
        dt.record(seeded(1, **first), 900, path=path)


@pytest.mark.parametrize("weights", [[1], [1, 1], [999, 1]])
def test_a_few_items_are_no_replay(tmp_path, weights):
    for count in (500, 1000):
        assert len(dt.record(dt.from_weights(weights), count, path=tmp_path / "log", rng=0)) == count


@pytest.mark.parametrize("batch_size", [None, 500])
@pytest.mark.parametrize("size", [2, 3, 50])
def test_sorted_batches_are_no_replay(tmp_path, size, batch_size):
    source = dt.from_sampler(lambda count, rng: (np.sort(rng.integers(size, size=count)), np.ones(count)))
    for count in (1000, 2000, 3000):
        assert len(dt.record(source, count, path=tmp_path / "log", batch_size=batch_size, rng=0)) == count


@pytest.mark.parametrize(("inflation", "holds"), [(1, True), (12, False)])
def test_the_false_alarm_rate_over_every_order_of_twelve_tosses(inflation, holds):
    """The twin forgets to share the rate among the twelve places."""
    alarms, orders, rate = Counter(), Counter(), 0.3
    for tosses in map(np.array, itertools.product([0, 1], repeat=12)):
        orders[tosses.sum()] += 1
        alarms[tosses.sum()] += bool(replayed_length(tosses[:6], tosses[6:], rate * inflation))
    assert alarms.total() > 0
    assert all(alarms[heads] <= rate * orders[heads] for heads in orders) == holds


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks")
def test_the_lock_keeps_out_a_thread_and_outlasts_a_reading_of_the_file(tmp_path):
    def draw(count, rng):
        path.read_bytes()
        with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="another thread"):
            pool.submit(dt.record, seeded(0), 99, path=path).result()
        return rng.integers(10**12, size=count), np.ones(count)

    dt.record(dt.from_sampler(draw), 32, path=(path := tmp_path / "log"))
    assert len(dt.read_draws(path)) == 32

"""Runs that cannot finish say so early, lose nothing, and name what would serve."""

import math
import warnings

import numpy as np
import pytest

import disttest as dt
from reductions.estimators.bridge.bridge import Bridge
from reductions.sources.listeners import LONG_RUN
from reductions.sources.meter import Meter


def flat(count, rng):
    return rng.integers(2**60, size=count), np.ones(count)


@pytest.mark.parametrize(
    "job",
    [
        lambda source, **k: dt.estimate_total(source.restrict("proportional", size_known=False), **k),
        lambda source, **k: dt.estimate_total(source, method="adaptive", **k),
        lambda source, **k: dt.uniformity_test(source, method="adaptive", **k),
    ],
)
def test_a_long_run_with_no_repeat_warns_once_while_it_runs(job):
    counts, warned_at = [], []
    source = dt.from_sampler(lambda count, rng: (counts.append(count), flat(count, rng))[1], size=2**60)
    with warnings.catch_warnings(), pytest.raises(dt.BudgetExceeded):
        warnings.simplefilter("always")
        warnings.showwarning = lambda note, *_: warned_at.append((sum(counts), str(note)))
        job(source, max_draws=2 * LONG_RUN, audit=False, rng=0)
    ((drawn, note),) = warned_at
    assert LONG_RUN <= drawn < 1.5 * LONG_RUN
    assert all(remedy in note for remedy in ("lookup=", "proposal=", "total=1"))


def test_a_refusal_does_not_simply_advise_a_run_that_cannot_end():
    with pytest.raises(dt.BudgetExceeded, match=r"will finish only if.*lookup="):
        dt.estimate_total(dt.from_sampler(flat, size=2**60), method="paper")


@pytest.mark.parametrize("job", [dt.estimate_total, dt.estimate_entropy])
def test_running_out_of_memory_leaves_the_result_so_far(job):
    def draw(count, rng):
        if len(calls) == 12:
            raise MemoryError
        calls.append(count)
        return rng.integers(10**4, size=count), np.ones(count)

    calls = []
    with pytest.raises(dt.BudgetExceeded, match="memory ran out") as caught:
        job(dt.from_sampler(draw), 0.01, delta=1e-3, method="adaptive", rng=0)
    low, high = caught.value.partial.interval
    assert 1 < low <= (10**4 if job is dt.estimate_total else math.log(10**4)) <= high
    assert caught.value.partial.cost.total == sum(calls)


def test_a_request_is_bounded_by_bytes():
    def draw(count, rng):
        counts.append(count)
        return np.zeros((count, 512), np.int64), np.ones(count)

    counts, meter = [], Meter(dt.from_sampler(draw), rng=0)
    meter.draw_some(1), meter.draw_some(10**6)
    assert counts == [1, 2**24 // 4096]


def test_a_log_with_no_repeats_gives_no_forecast_and_no_estimate():
    log = dt.from_draws(*flat(2000, np.random.default_rng(0)), size=2**60)
    with pytest.warns(dt.DisttestWarning, match="total=1"):
        total, test, entropy = dt.estimate_total(log), dt.uniformity_test(log), dt.estimate_entropy(log)
    assert total.more_draws is test.more_draws is entropy.more_draws is None
    assert entropy.estimate == math.inf and "no estimate" in str(entropy)
    assert entropy.interval.low < 60 * math.log(2) <= entropy.interval.high


def test_the_pilot_solves_for_its_scale_only_as_it_grows_by_a_share(monkeypatch):
    solved, solve = [], Bridge._solved
    monkeypatch.setattr(Bridge, "_solved", lambda self: (solved.append(self.probes), solve(self))[1])
    monkeypatch.setattr("reductions.sources.meter.MAX_BATCH", 64)
    source = dt.from_levels([1, 0], [2**50, 2**61]).restrict("hybrid")
    with pytest.raises(dt.BudgetExceeded):
        dt.estimate_total(source, method="adaptive", max_draws=30_000, rng=0)
    assert sum(set(solved)) < 2 * 30_000


@pytest.mark.parametrize("chain", [None, np.arange(400) % 4])
def test_continuous_draws_are_named(chain):
    points = np.random.default_rng(0).normal(size=(400, 2))
    with pytest.warns(dt.DisttestWarning, match="discrete items") as caught:
        dt.estimate_total(dt.from_draws(points, -(points**2).sum(axis=1) / 2, log=True, chain=chain), rng=0)
    assert not any("longer" in str(warning.message) for warning in caught)

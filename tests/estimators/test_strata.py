"""The bridge that sums the items already seen."""

import math

import attrs
import numpy as np
import pytest

import disttest as dt
from reductions import Meter
from reductions.estimators.bridge.plan import BridgePlan
from reductions.estimators.bridge.rounds import _both_terms, run_bridge
from reductions.estimators.bridge.strata import StratifiedBridge
from reductions.estimators.supplies.sampler import SamplerSupply
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

WEIGHTS = np.random.default_rng(0).lognormal(0, 2, 20_000) * (np.arange(20_000) % 4 > 0)
SOURCE = dt.from_weights(WEIGHTS).restrict("hybrid")


@pytest.mark.parametrize("steepness", [1.0, 2.0])
@pytest.mark.parametrize("shift", [-3.0, 0.0, 2.0])
@pytest.mark.parametrize("least_seen", [0.0, 20.0, math.inf])
def test_the_means_have_the_ratio_of_the_total_to_the_scale(steepness, shift, least_seen):
    total, seen = WEIGHTS.sum(), least_seen <= WEIGHTS
    plan = BridgePlan(math.log(total) + shift, steepness, 1, 1, 0.5, 1)
    with np.errstate(divide="ignore"):
        logs, log_summed = np.log(WEIGHTS * len(WEIGHTS) * ~seen), np.log(WEIGHTS @ seen)
    a, b = _both_terms(plan, logs, logs, log_summed)
    assert 0 <= min(a.min(), b.min()) <= max(a.max(), b.max()) <= 1
    assert a.mean() / (b @ WEIGHTS / total) == pytest.approx(math.exp(-shift), rel=1e-9)


def misses(seed, delta):
    """The bridge alone, since the collisions would narrow a whole run's interval."""
    supply = SamplerSupply(Meter(SOURCE, rng=seed))
    repeats = supply.fallback(0.15, delta)
    (bridge,) = supply.bridges(repeats, None)

    def draw(count):
        repeats.step(drawn := supply.take_all(count))
        return drawn

    bridge.probe(draw(64))
    plan = attrs.evolve(supply.plan(bridge, 0.15, delta), seen_after=128.0)
    low, high = list(run_bridge(bridge, plan, 0.15, delta, draw, 1000))[-1].log_interval
    return not low <= math.log(WEIGHTS.sum()) <= high


def test_the_interval_covers():
    assert_rate_at_most(*tally(misses(seed, 0.3) for seed in seeds_for(0.3)), 0.3)


def test_a_set_that_takes_in_the_batch_itself_is_caught(monkeypatch):
    def inside(self, batch):
        return self._counter.tally.among_first(batch, len(WEIGHTS) if self._summed else 0)

    monkeypatch.setattr(StratifiedBridge, "_inside", inside)
    assert_rate_above(*tally(misses(seed, 0.3) for seed in seeds_for(0.3)), 0.3)


def test_a_giant_item_that_has_been_seen_adds_no_variance():
    source = dt.from_weights(np.r_[10**5, np.ones(10**5)]).restrict("hybrid")
    results = [dt.estimate_total(source, 0.05, method="adaptive", rng=seed) for seed in range(5)]
    assert all(result.estimate == pytest.approx(2 * 10**5, rel=0.05) for result in results)
    assert np.median([result.cost.total for result in results]) < 500

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disttest as dt
from disttest.references import exact
from disttest.testers.power_sum import PowerSum
from reductions.bounds.betting import RatioBounds
from tests import twins
from tests.support import (
    FALSE_ALARM,
    assert_rate_above,
    assert_rate_at_most,
    draws_of,
    entropy_of,
    model_of,
    renyi_of,
    sampler_of,
    seeds_for,
    shapes,
    tally,
)

ZIPF = shapes(300)["zipf"]
LOG = dt.from_draws(*draws_of(ZIPF, 3000, 0), size=300)
#: One item in 1,000 draws, which has nearly all of Σp².
HIDDEN = dt.from_levels([10**9, 1], [1, 10**12])


def misses(result, truth):
    return not result.interval.low <= truth <= result.interval.high


def test_ten_thousand_equal_items_take_under_30000_draws():
    for method in ("paper", "adaptive"):
        result = dt.estimate_entropy(
            dt.from_weights(np.ones(10**4)).restrict("proportional"), order=2, method=method, rng=0
        )
        assert result.cost.total <= 30_000 and result.estimate == pytest.approx(math.log(10**4), abs=0.1)
    unsized = dt.from_sampler(lambda count, rng: (rng.integers(10**4, size=count), np.ones(count)))
    assert dt.estimate_entropy(unsized, order=2, rng=0).cost.total <= 30_000


def misses_of_the_hidden_item(order, draws, delta=0.4):
    """With W exact, so that its error hides nothing."""
    total, truth = dt.Total.from_value(10**12 + 10**9, 0), exact.entropy(HIDDEN, order)
    logs = (dt.record(HIDDEN.restrict("proportional"), draws, rng=seed) for seed in seeds_for(delta))
    results = (dt.estimate_entropy(log, order=order, total=total, delta=delta, rng=0) for log in logs)
    return *tally(misses(result, truth) for result in results), delta


@pytest.mark.parametrize(("order", "draws"), [(2, 20), (2, 1000), (math.inf, 20), (math.inf, 1000)])
def test_an_item_that_has_not_come_is_allowed_for(order, draws):
    """In 1,000 draws it stays away with a chance just under δ, and min-entropy's bound is then exact."""
    assert_rate_at_most(*misses_of_the_hidden_item(order, draws))


@pytest.mark.parametrize("order", [2, math.inf])
def test_taking_the_items_seen_for_the_heaviest_is_caught(order, monkeypatch):
    monkeypatch.setattr(PowerSum, "log_heaviest_unseen", lambda self, draws: -math.inf)
    assert_rate_above(*misses_of_the_hidden_item(order, 20))


def misses_of_many_heavy_items(delta=0.4):
    """The heaviest soon comes, and most of the others do not."""
    source, total = dt.from_levels([4e9, 1], [100, 6 * 10**11]), dt.Total.from_value(10**12, 0)
    logs = (dt.record(source.restrict("proportional"), 50, rng=seed) for seed in seeds_for(delta))
    results = (dt.estimate_entropy(log, order=2, total=total, delta=delta, rng=0) for log in logs)
    return *tally(misses(result, exact.entropy(source, 2)) for result in results), delta


def test_the_sum_waits_for_every_heavy_item_or_is_caught(monkeypatch):
    assert_rate_at_most(*misses_of_many_heavy_items())
    monkeypatch.setattr(PowerSum, "log_unseen", lambda self, draws: -10.0)
    assert_rate_above(*misses_of_many_heavy_items())


@pytest.mark.parametrize("seed", range(3))
def test_a_run_waits_for_the_hidden_item(seed):
    result = dt.estimate_entropy(HIDDEN, 0.5, order=2, total=10**12 + 10**9, delta=FALSE_ALARM, rng=seed)
    assert result.estimate == pytest.approx(exact.entropy(HIDDEN, 2), abs=0.5)


def misses_on_logs(order, delta=0.4):
    logs = (dt.from_draws(*draws_of(ZIPF, 500, seed), size=300) for seed in seeds_for(delta))
    total = dt.Total.from_value(ZIPF.sum(), 0)
    results = (dt.estimate_entropy(log, order=order, total=total, delta=delta, rng=0) for log in logs)
    return *tally(misses(result, renyi_of(ZIPF, order)) for result in results), delta


@pytest.mark.parametrize("order", [1.001, 1.3])
def test_the_bets_cover(order):
    assert_rate_at_most(*misses_on_logs(order))


def test_bets_that_count_each_draw_many_times_are_caught(monkeypatch):
    add = RatioBounds.add_counted
    twins.overcount_draws(monkeypatch, 10**4)
    monkeypatch.setattr(RatioBounds, "add_counted", lambda self, a, counts: add(self, a, 10**4 * counts))
    assert_rate_above(*misses_on_logs(1.001))


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_whole_call_is_within_epsilon(method):
    source = dt.from_sampler(sampler_of(ZIPF), size=300)
    results = [
        dt.estimate_entropy(source, 0.5, order=3, delta=0.4, method=method, rng=seed)
        for seed in seeds_for(0.4)
    ]
    assert_rate_at_most(*tally(abs(result.estimate - renyi_of(ZIPF, 3)) > 0.5 for result in results), 0.4)


@pytest.mark.parametrize("error", [-0.049, 0.049])
@pytest.mark.parametrize("order", [1 + 1e-15, 1.5, 2, 40, 1e15, 1e308, math.inf])
def test_every_order_allows_for_a_total_at_the_edge_of_its_band(order, error):
    weights = np.array([6.0, 3, 1])
    log = dt.from_draws(np.arange(3), weights, counts=[12_000, 6000, 2000], size=3)
    truth = entropy_of(weights) if order < 1.1 else renyi_of(weights, order if order < 99 else math.inf)
    result = dt.estimate_entropy(log, order=order, total=10 * (1 + error), audit=False, rng=0)
    assert not misses(result, truth) and result.epsilon <= 0.1
    assert exact.entropy(dt.from_weights(weights), order) == pytest.approx(truth)


@settings(max_examples=8, deadline=None)
@given(shift=st.floats(-1e4, 1e4), order=st.floats(1.001, 50), base=st.floats(1.5, 10))
def test_neither_scale_nor_logarithms_nor_units_matter(shift, order, base):
    items, weights = draws_of(ZIPF, 3000, 0)
    moved = dt.from_draws(items, np.log(weights) + shift, size=300, log=True)
    first = dt.estimate_entropy(LOG, order=order, rng=0)
    second = dt.estimate_entropy(moved, 0.1 / math.log(base), order=order, base=base, rng=0)
    assert np.multiply(second.interval, math.log(base)) == pytest.approx(first.interval, abs=0.002)


def test_a_lookup_under_a_ceiling():
    source = dt.from_lookup(lambda items: ZIPF[items], model_of(ZIPF**0.8), ceiling=1.001 * (ZIPF**0.8).sum())
    result = dt.estimate_entropy(source, order=3, delta=FALSE_ALARM, rng=0)
    assert result.estimate == pytest.approx(renyi_of(ZIPF, 3), abs=0.1)


def test_a_space_too_large_to_settle_ends_early_unless_a_budget_is_given():
    source = dt.from_levels([1], [10**15])
    with pytest.warns(dt.DisttestWarning, match="too rare to have come"):
        result = dt.estimate_entropy(source, order=2, method="adaptive", rng=0)
    assert result.cost.total < 10**6 and result.epsilon > 1 and not misses(result, math.log(1e15))
    with pytest.raises(dt.BudgetExceeded) as raised:
        dt.estimate_entropy(source, order=2, method="adaptive", max_draws=300_000, rng=0)
    assert result.interval.low < raised.value.partial.interval.low < math.log(1e15)


def test_a_false_bound_on_the_size_takes_away_the_upper_end():
    source = dt.from_sampler(lambda count, rng: (rng.integers(10**9, size=count), np.ones(count)), size=10**6)
    with pytest.warns(dt.DisttestWarning, match="more than 2"):
        assert dt.estimate_entropy(source, order=1.01, total=10**9, rng=0).interval.high == math.inf


@pytest.mark.parametrize(
    ("order", "name"),
    [
        (1, "entropy"),
        (2, "Renyi entropy of order 2"),
        (1.0000001, "Renyi entropy of order 1.0000001"),
        (math.inf, "min-entropy"),
    ],
)
def test_the_result_names_its_order(order, name):
    result = dt.estimate_entropy(LOG, order=order, rng=0)
    assert result.to_dict()["quantity"] == name and str(result).startswith(f"{name}  ")


@pytest.mark.parametrize(
    ("source", "order", "message"),
    [
        *((LOG, order, "order must be 1") for order in (0, 0.999, -math.inf, math.nan)),
        *((LOG, order, "order must be a number") for order in ("2", None, True, np.ones(2))),
        (dt.from_samples([1, 2, 2]), 2, "needs draws with their weights"),
        (dt.from_chains(np.arange(40).reshape(4, 10) % 3, np.ones((4, 10))), 2, "needs independent draws"),
    ],
)
def test_refusals(source, order, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dt.estimate_entropy(source, order=order)

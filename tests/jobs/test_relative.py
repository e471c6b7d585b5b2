import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disttest as dt
from disttest.routes import refining
from tests import twins
from tests.support import (
    FALSE_ALARM,
    assert_rate_above,
    assert_rate_at_most,
    draws_of,
    sampler_of,
    seeds_for,
    shapes,
    tally,
)

FLAT = dt.from_weights(np.ones(100)).restrict("proportional")
ZIPF = shapes(30)["zipf"]
P = ZIPF / ZIPF.sum()


def relative(source, term, epsilon=0.1, **options):
    return dt.estimate_property(source, term, epsilon, relative=True, **{"rng": 0} | options)


def never(items, logs):
    return items < 0


def probability(items, logs):
    return np.exp(logs)


def test_a_mean_of_a_hundredth_takes_under_150000_draws():
    result = relative(FLAT, lambda items, logs: items == 0, slope=0)
    assert result.cost.total <= 150_000 and result.estimate == pytest.approx(0.01, rel=0.1)


def misses(sign, bounds, delta=0.4):
    results = [
        relative(
            FLAT, lambda items, _: sign * (items < 5), 0.3, bounds=bounds, slope=0, delta=delta, rng=seed
        )
        for seed in seeds_for(delta)
    ]
    assert all(abs(one.estimate / end - 1) <= 0.3 for one in results for end in one.interval)
    return *tally(not one.interval.low <= sign * 0.05 <= one.interval.high for one in results), delta


@pytest.mark.parametrize(("sign", "bounds"), [(1, (0, 1)), (-1, (-1, 0)), (-1, (-2, 1))])
def test_the_error_is_relative(sign, bounds):
    assert_rate_at_most(*misses(sign, bounds))


def test_bounds_that_count_each_draw_many_times_are_caught(monkeypatch):
    twins.overcount_draws(monkeypatch, 1000)
    assert_rate_above(*misses(1, (0, 1)))


def leaning(meter, epsilon, delta):
    """An estimator of W that always errs as far as it may."""
    return 100 * (1 - 0.999 * epsilon)


def misses_with_a_leaning_total(slope, delta=0.4):
    """The mean is 0.01, and moves one for one with ln Ŵ."""

    def term(items, logs):
        return np.clip(logs + math.log(100) + 0.01, 0, 1)

    results = [
        relative(FLAT, term, 0.5, slope=slope, method=leaning, delta=delta, rng=seed)
        for seed in seeds_for(delta)
    ]
    return *tally(abs(result.estimate / 0.01 - 1) > 0.5 for result in results), delta


def test_the_total_is_refined_to_suit_the_mean():
    assert_rate_at_most(*misses_with_a_leaning_total(1))


def test_too_small_a_slope_is_caught():
    assert_rate_above(*misses_with_a_leaning_total(0.1))


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_the_rounds_share_delta(method, monkeypatch):
    shares, allowance = [], refining.Allowance
    monkeypatch.setattr(refining, "Allowance", lambda delta: shares.append(delta) or allowance(delta))
    result = relative(
        dt.from_sampler(sampler_of(ZIPF), max_size=60), probability, method=method, delta=FALSE_ALARM
    )
    assert len(shares) > 1 and sum(shares) <= FALSE_ALARM
    assert result.epsilon == 0.1 and result.estimate == pytest.approx(P @ P, rel=0.1)


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 1)])
@pytest.mark.parametrize(("method", "slope"), [("paper", 0), ("paper", 1), ("adaptive", 1)])
def test_a_mean_of_zero_ends_at_the_budget_with_bounds(method, slope, bounds):
    with pytest.warns(dt.DisttestWarning, match="holds 0"), pytest.raises(dt.BudgetExceeded) as raised:
        relative(FLAT, never, bounds=bounds, slope=slope, method=method, max_draws=200_000)
    low, high = (partial := raised.value.partial).interval
    assert -0.02 < low <= 0 < high < 0.02 and partial.epsilon == math.inf


@pytest.mark.parametrize("floor", [0, 1e-5])
def test_chains_that_show_one_value_prove_nothing(floor):
    chains = dt.from_draws(*draws_of(ZIPF, 1000, 0), chain=np.arange(1000) % 10)
    with pytest.warns(dt.DisttestWarning, match="the same in every chain"):
        found = relative(chains, lambda items, logs: floor + (items < 0), slope=0, bounds=(-1, 2))
    assert found.interval == (-1, 2)


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_every_small_budget_ends_with_what_was_reached():
    source = dt.from_weights(ZIPF).restrict("proportional")
    for budget in range(100, 260, 10):
        with pytest.raises(dt.BudgetExceeded) as error:
            relative(source, probability, 0.3, max_draws=budget)
        assert error.value.partial.interval.low < P @ P
    for budget in range(1, 8):
        with pytest.raises(dt.BudgetExceeded):
            dt.identity_test(dt.from_weights(ZIPF).restrict("hybrid"), ZIPF, 0.3, max_draws=budget, rng=3)


def test_a_tolerance_too_coarse_for_the_mean_keeps_what_was_reached():
    with pytest.warns(dt.DisttestWarning, match="too roughly"):
        found = relative(dt.from_sampler(sampler_of(ZIPF), weight_tolerance=0.005), probability)
    assert found.interval.low < P @ P < found.interval.high and found.epsilon > 0.1


@pytest.mark.parametrize("chained", [False, True])
def test_recorded_draws_say_what_they_reach_and_lack(chained):
    def found(count):
        log = dt.from_draws(*draws_of(ZIPF, count, 0), chain=np.arange(count) % 50 if chained else None)
        return relative(log, lambda items, logs: items == 3, slope=0)

    short = found(2000)
    assert abs(short.estimate / P[3] - 1) <= short.epsilon > 0.1
    assert 0.03 < found(2000 + short.more_draws).epsilon < 0.13


def test_a_total_too_rough_for_the_mean_says_so():
    with pytest.warns(dt.DisttestWarning, match="Total.from_value"):
        assert relative(FLAT, probability, total=100).epsilon > 0.1
    assert relative(FLAT, probability, total=dt.Total.from_value(100, 0)).epsilon == 0.1


def test_coarse_weights_say_so():
    source = dt.from_sampler(
        lambda count, rng: (items := rng.integers(100, size=count), np.float32(1e5 + 0.1 + items / 99)),
        log=True,
    )
    with pytest.warns(dt.DisttestWarning, match="too coarse"):
        assert relative(source, probability, method="adaptive").epsilon > 0.1


@settings(max_examples=10, deadline=None)
@given(power=st.integers(-40, 40), shift=st.floats(-1e4, 1e4))
def test_neither_the_scale_of_the_term_nor_that_of_the_weights_matters(power, shift):
    def found(scale, source):
        return relative(
            source, lambda _, logs: scale * np.exp(logs), 0.3, bounds=(0, scale), slope=scale
        ).estimate

    scaled = found(2.0**power, dt.from_weights(np.log(ZIPF) + shift, log=True))
    assert scaled / 2.0**power == pytest.approx(found(1, dt.from_weights(ZIPF)))


def test_a_relative_error_is_below_one():
    with pytest.raises(ValueError, match="between 0 and 1"):
        relative(FLAT, never, 1)

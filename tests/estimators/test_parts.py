"""The subroutines, each by itself."""

import math

import numpy as np
import pytest
from scipy.stats import binom, chisquare, gamma, kstest

import reductions as r
from reductions.bounds.betting import Bets, RatioBounds
from reductions.bounds.median import run_failure
from reductions.bounds.tails import relative_mass
from reductions.estimators.paper import bernoulli, harmonic, set_size
from reductions.estimators.paper.coupon_collector import patience
from reductions.estimators.paper.proportional import prop_draws, prop_plan, prop_run
from reductions.estimators.repeats.counter import RepeatClock, RepeatCounter
from reductions.estimators.repeats.sequence import repeats_needed
from tests import twins
from tests.support import (
    FALSE_ALARM,
    SHAPES,
    assert_rate_above,
    assert_rate_at_most,
    seeds_for,
    shapes,
    tally,
)


def test_prop_count_is_the_formula():
    assert prop_plan(10**6, 0.05, 0.05) == (1, math.ceil(math.sqrt(2e6 / 0.05) * 21) + 1)
    assert 2**500 < prop_draws(2**1000, 0.1, 0.05) < 2**510


@pytest.mark.parametrize("items", [[0, 0, 0, 1, 2, 2, 3, 3], [3, 0, 2, 0, 1, 2, 3, 0]])
@pytest.mark.parametrize("at_a_time", [8, 3])
def test_prop_run_is_the_papers_formula(items, at_a_time):
    keys = np.array(items)
    whole = r.Batch(keys, np.log(keys + 1.0), keys)
    parts = iter(whole[at : at + at_a_time] for at in range(0, 8, at_a_time))
    assert math.exp(prop_run(lambda count: next(parts), 8)) == pytest.approx(28 / (3 / 1 + 1 / 3 + 1 / 4))


def test_the_median_is_taken_only_where_it_is_cheaper():
    runs, each = prop_plan(10**6, 0.05, 1e-6)
    assert runs > 1
    assert runs * each < math.sqrt(2e6 / 1e-6) * 21 / 10
    assert binom.sf(runs // 2, runs, run_failure(runs, 1e-6)) == pytest.approx(1e-6)
    assert r.median_of_runs(iter([9, math.inf, 1]).__next__, 3) == 9


def test_counts_come_from_exact_tails():
    def outside(k):
        return gamma.cdf(0.95 * k, k) + gamma.sf(1.05 * k, k)

    k = repeats_needed(0.05, 0.05)
    assert outside(k) <= 0.05 < outside(k - 1)
    trials = 1000 * relative_mass(0.2, 0.01)
    assert binom.cdf(0.8e-3 * trials, trials, 1e-3) + binom.sf(1.2e-3 * trials, trials, 1e-3) <= 0.01
    assert sum((s / (s + 1)) ** patience(s, 0.1) for s in range(1, 3000)) <= 0.1


def bernoulli_misses(chance, trials=400):
    rng = np.random.default_rng(0)
    found = [
        r.bernoulli_estimator(lambda n: rng.random(n) < chance, 0.2, 0.1, rng=rng) for _ in range(trials)
    ]
    return int((np.abs(np.array(found) / chance - 1) > 0.2).sum()), trials


@pytest.mark.parametrize("chance", [1, 0.5, 0.01])
def test_bernoulli(chance):
    assert_rate_at_most(*bernoulli_misses(chance), 0.1)


def test_bernoulli_with_a_tenth_of_the_successes_is_caught(monkeypatch):
    needed = bernoulli.bernoulli_successes(0.2, 0.1)
    monkeypatch.setattr(bernoulli, "bernoulli_successes", lambda epsilon, delta: needed // 10)
    assert_rate_above(*bernoulli_misses(0.5), 0.1)


def set_sizes(repeats):
    meter = r.Meter(r.from_weights(shapes(2000)["half-zero"]), rng=0)
    return np.array(
        [r.set_size_estimator(meter.uniform_some, 0.2, repeats=repeats, rng=meter.rng) for _ in range(150)]
    )


@pytest.mark.parametrize("repeats", [1, 8])
def test_set_size_is_an_upper_bound_and_no_wild_one(repeats):
    bounds = set_sizes(repeats)
    assert_rate_at_most(*tally(bounds < 2000), 0.2)
    assert bounds.mean() < 2 * 2000 * repeats / gamma.ppf(0.2, repeats)


def test_a_set_size_with_no_margin_is_caught(monkeypatch):
    monkeypatch.setattr(set_size, "gamma_quantile", lambda repeats, delta: repeats)
    assert_rate_above(*tally(set_sizes(1) < 2000), 0.2)


def test_bucket_samplers_have_the_right_laws():
    weights = np.array([0.9, 1.0, 1.3, 1.9, 2.1, 5.0])
    meter = r.Meter(r.from_weights(weights), rng=0)
    for draw, expected in (
        (r.prop_bucket_sampler(meter.draw_some, 0.0), weights[1:4] / weights[1:4].sum()),
        (r.unif_bucket_sampler(meter.draw_some, 0.0, rng=1), np.full(3, 1 / 3)),
    ):
        items = np.concatenate([draw(500).items for _ in range(30)])
        assert set(items) == {1, 2, 3}
        assert chisquare(np.bincount(items)[1:], expected * len(items)).pvalue > FALSE_ALARM


@pytest.mark.parametrize("shape", SHAPES)
def test_harmonic(shape):
    weights = shapes(300)[shape]
    meter = r.Meter(r.from_weights(weights), rng=0)
    limits = {"log_advice": math.log(weights.mean()), "log_threshold": math.log(np.quantile(weights, 0.7))}
    found = np.exp([r.harmonic_estimator(meter, 0.3, 0.2, **limits) for _ in seeds_for(0.2)])
    assert_rate_at_most(*tally(np.abs(found / weights.mean() - 1) > 0.3), 0.2)


def harmonic_misses(trials=1500):
    """The advice is exact and each term is nearly 0 or 1, which is the worst case for the count."""
    meter, average = r.Meter(r.from_levels([1, 20_000], [1000, 1]), rng=0), 21_000 / 1001
    limits = {"log_advice": math.log(average), "log_threshold": 0.0}
    found = np.exp([r.harmonic_estimator(meter, 0.2, 0.05, **limits) for _ in range(trials)])
    return int((np.abs(found / average - 1) > 0.2).sum()), trials


def test_harmonic_at_its_worst():
    assert_rate_at_most(*harmonic_misses(), 0.05)


def test_harmonic_with_a_tenth_of_the_draws_is_caught(monkeypatch):
    twins.cut(monkeypatch, harmonic, "relative_mass", 10)
    assert_rate_above(*harmonic_misses(), 0.05)


@pytest.mark.parametrize("shape", ["flat", "lognormal", "giant"])
def test_the_clock_reads_w_times_gamma_whatever_the_weights(shape):
    weights = shapes(200)[shape]
    meter, readings = r.Meter(r.from_weights(weights), rng=0), []
    for _ in range(600):
        counter, clock = RepeatCounter(), RepeatClock(4, meter.rng)
        while clock.missing:
            clock.advance(*counter.add(meter.draw(25)))
        readings.append(math.exp(clock.log_time) / weights.sum())
    assert kstest(readings, gamma(4).cdf).pvalue > FALSE_ALARM


def watch_failures():
    weights = shapes(200)["lognormal"]
    meter, failures = r.Meter(r.from_weights(weights), rng=0), 0
    for _ in seeds_for(0.2):
        counter, intervals = RepeatCounter(), []
        for count in (10, 20, 40, 80, 160, 320):
            counter.add(meter.draw(count))
            intervals.append(counter.total(0.2, 0.2, "").interval)
        failures += any(not low <= weights.sum() <= high for low, high in intervals)
    assert intervals[-1].high / intervals[-1].low < 1.25
    return failures, len(seeds_for(0.2))


def test_the_watch_holds_at_every_length_at_once():
    assert_rate_at_most(*watch_failures(), 0.2)


def test_a_watch_that_counts_each_draw_ten_times_is_caught(monkeypatch):
    twins.overcount_draws(monkeypatch, 10)
    assert_rate_above(*watch_failures(), 0.2)


def betting_failures(delta):
    rng, failures = np.random.default_rng(0), 0
    for _ in seeds_for(0.2):
        bounds, missed = RatioBounds(Bets.down_to(0.05), delta), False
        for count in (10, 30, 100, 300, 1000):
            bounds.add(1.0 * (rng.random(count) < 0.6), rng.random(count) * 0.4)
            missed |= not bounds.lower() <= 3 <= bounds.upper()
        failures += missed
    return failures, len(seeds_for(0.2))


def test_betting_bounds_hold_at_every_length_at_once():
    assert_rate_at_most(*betting_failures(0.1), 0.2)


def test_betting_bounds_that_ask_too_little_wealth_are_caught():
    assert_rate_above(*betting_failures(0.999), 0.2)

import math

import numpy as np
import pytest

import disttest as dt
from tests import twins
from tests.support import (
    assert_rate_above,
    assert_rate_at_most,
    draws_of,
    sampler_of,
    seeds_for,
    shapes,
    tally,
)

WEIGHTS = shapes(300)["zipf"]
P = WEIGHTS / WEIGHTS.sum()
SOURCES = {
    "sampler": lambda seed: dt.from_sampler(sampler_of(WEIGHTS), size=300),
    "table": lambda seed: dt.from_weights(WEIGHTS),
    "log": lambda seed: dt.from_draws(*draws_of(WEIGHTS, 1500, seed)),
    "chains": lambda seed: dt.from_draws(*draws_of(WEIGHTS, 1500, seed), chain=np.arange(1500) % 10),
}


def wavy(items, logs):
    """Not monotone in p, and of slope 2."""
    return 2 * np.sin(logs) - items % 2


def misses(result):
    return not result.interval.low <= P @ wavy(np.arange(300), np.log(P)) <= result.interval.high


def misses_on(kind, method, delta):
    options = {"bounds": (-3, 2), "slope": 2, "delta": delta, "method": method}
    results = [
        dt.estimate_property(SOURCES[kind](seed), wavy, 0.5, rng=seed, **options) for seed in seeds_for(delta)
    ]
    assert max(result.epsilon for result in results) <= 0.5
    return *tally(map(misses, results)), delta


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        ("sampler", "paper"),
        ("sampler", "adaptive"),
        ("table", "adaptive"),
        ("log", "paper"),
        ("chains", "paper"),
    ],
)
def test_coverage_on_every_route(kind, method):
    assert_rate_at_most(*misses_on(kind, method, 0.4))


def test_bounds_that_count_each_draw_many_times_are_caught(monkeypatch):
    twins.overcount_draws(monkeypatch, 1000)
    assert_rate_above(*misses_on("log", "paper", 0.4))


@pytest.mark.parametrize("slope", [1, 0.01])
def test_the_slope_covers_a_total_at_the_edge_of_its_band(slope):
    source, total = dt.from_weights([1, 1]), dt.Total.from_value(2 * 0.905, 0.095)
    results = [
        dt.estimate_property(
            source,
            lambda _, logs: logs,
            0.2 if slope == 1 else 0.05,
            bounds=(-1, 0),
            slope=slope,
            delta=0.2,
            total=total,
            rng=s,
        )
        for s in seeds_for(0.2)
    ]
    failures = tally(not result.interval.low <= -math.log(2) <= result.interval.high for result in results)
    (assert_rate_at_most if slope == 1 else assert_rate_above)(*failures, 0.2)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize("kind", SOURCES)
def test_at_slope_zero_no_total_is_found(kind, method):
    result = dt.estimate_property(
        SOURCES[kind](0), lambda items, logs: items < 3, slope=0, delta=1e-4, method=method, rng=0
    )
    assert (result.total, result.method, result.cost) == (None, "mean", result.tester_cost)
    assert result.estimate == pytest.approx(P[:3].sum(), abs=0.1)


@pytest.mark.parametrize(
    ("term", "keywords", "message"),
    [
        (lambda items, logs: items + 1.5, {}, r"for item \d+, outside bounds"),
        (lambda items, logs: logs * np.nan, {}, "term gave nan"),
        (lambda items, logs: 0.5, {}, "one number for each"),
        ("mean", {}, "term must be a function"),
        (wavy, {"bounds": (1, 0)}, "increasing order"),
        (wavy, {"bounds": 3}, "must be a pair"),
        (wavy, {"bounds": (0, 1e300)}, "factor of 1e12"),
        (wavy, {"slope": 1e300}, "at most 1e12 times"),
        (wavy, {"slope": -1}, "must not be negative"),
    ],
)
def test_bad_terms(term, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dt.estimate_property(dt.from_weights([1, 2]), term, rng=0, **keywords)


def test_at_slope_zero_a_term_cannot_use_the_probabilities():
    with pytest.raises(ValueError, match="at slope=0 it is given no probabilities"):
        dt.estimate_property(dt.from_weights([1, 2]), lambda items, logs: np.exp(logs), slope=0)


@pytest.mark.parametrize("error", [-0.095, 0.095])
def test_the_whole_slope_is_allowed_for(error):
    """The log is so long that the interval has next to no sampling error to hide in."""
    log, total = dt.from_draws(*draws_of(np.ones(2), 20_000, 0)), dt.Total.from_value(2 + 2 * error, 0.095)
    low, high = dt.estimate_property(
        log, lambda _, logs: logs, 0.2, bounds=(-1, 0), total=total, rng=0
    ).interval
    assert low <= -math.log(2) <= high < low + 0.22

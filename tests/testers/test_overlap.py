"""The distance with no W, from two means that hold the overlap between them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from disttest.testers import overlap
from disttest.testers.overlap import distance_reading, overlap_terms
from reductions.bounds.betting import Bets, RatioBounds
from tests import twins
from tests.support import assert_rate_above, assert_rate_at_most, distance_of, sampler_of, seeds_for, tally

ADAPTIVE = {"method": "adaptive", "audit": False}
BETS = Bets.down_to(0.15)
PAIRS = {
    "each has a part of its own": ([1, 1, 0], [0, 1, 1]),
    "nested": ([1, 0], [7, 3]),
    "smooth": (np.exp(np.linspace(0, 3, 20)), np.exp(np.linspace(3, 0, 20))),
    "a rare difference": ([93, 7, 0], [93, 0, 7]),
    "a rare overlap": ([93, 7, 0], [0, 7, 93]),
}
LOGS = st.lists(st.floats(-50, 50), min_size=1, max_size=20)


def wide(weights, **keywords):
    """Each item is split into 2⁴⁰, so that nothing repeats."""
    weights = np.asarray(weights, float)

    def draw(count, rng):
        levels, drawn = sampler_of(weights)(count, rng)
        return levels << 40 | rng.integers(2**40, size=count), drawn

    return dt.from_sampler(draw, lookup=lambda items: weights[items >> 40], **keywords)


def misses(name, delta, seeds):
    first, second = PAIRS[name]
    truth = distance_of(np.array(first), np.array(second))
    results = [
        dt.estimate_distance_between(wide(first), wide(second), 0.2, delta=delta, rng=seed, **ADAPTIVE)
        for seed in seeds
    ]
    assert {(result.method, result.epsilon) for result in results} == {("ratios", 0.2)}
    return tally(not result.interval.low <= truth <= result.interval.high for result in results)


@pytest.mark.parametrize("name", PAIRS)
def test_coverage(name):
    delta = 0.2 if name == "smooth" else 0.4
    assert_rate_at_most(*misses(name, delta, seeds_for(delta)), delta)
    assert misses(name, 1e-3, [0])[0] == 0


def test_bounds_that_count_each_draw_many_times_are_caught(monkeypatch):
    twins.overcount(monkeypatch, RatioBounds, 100)
    assert_rate_above(*misses("smooth", 0.2, seeds_for(0.2)), 0.2)


def test_each_end_rests_on_the_wealths_at_the_true_total():
    """The step of the proof that lets c depend on the draws, for every sample of three kinds of item."""
    p, q = np.array([0.6, 0.3, 0.1]), np.array([0.1, 0.3, 0.6])
    counts = [(a, b, 12 - a - b) for a in range(0, 13, 3) for b in range(0, 13 - a, 3)]
    for of_p, of_q in itertools.product(counts, repeat=2):
        under_p, under_q = np.log(p / q).repeat(of_p), np.log(p / q).repeat(of_q)
        low, high = distance_reading(under_p + 7, under_q + 7, BETS, 0.2).bounds
        terms = np.minimum(1, np.exp(-under_p)), np.minimum(1, np.exp(under_q))
        for end, sign in ((1 - high, 1), (1 - low, -1)):
            gains = [sign * np.outer(BETS.sizes, values - end) for values in terms]
            if 0 < end < 1:
                assert max(np.prod(1 + gain, axis=1).mean() for gain in gains) >= 2 / 0.2


def test_the_bounds_hold_where_the_two_means_do_not_meet(monkeypatch):
    monkeypatch.setattr(overlap, "overlap_terms", lambda *_: (np.full(500, 0.2), np.full(500, 0.7)))
    low, high = distance_reading(np.zeros(500), np.zeros(500), BETS, 0.05).bounds
    assert low < 0.3 < 0.8 < high


def test_each_mean_has_half_of_an_ends_delta():
    terms = np.tile([0.0, 1.0], 100)
    (mean := RatioBounds(BETS, 0.025)).add(terms)
    under_p, under_q = np.where(terms, 0, np.inf), np.where(terms, 0, -np.inf)
    bounds = distance_reading(under_p, under_q, BETS, 0.05).bounds
    assert bounds == pytest.approx((1 - mean.upper(), 1 - mean.lower()))


@given(LOGS, LOGS, st.sampled_from([[], [np.inf]]), st.sampled_from([[], [-np.inf]]))
def test_the_means_meet(under_p, under_q, only_p, only_q):
    first, second = overlap_terms(np.array(under_p + only_p), np.array(under_q + only_q))
    assert first.mean() == pytest.approx(second.mean(), abs=1e-6)
    assert 0 <= min(first.min(), second.min()) <= max(first.max(), second.max()) <= 1


@pytest.mark.parametrize(("second", "truth"), [([3, 0], 0), ([0, 1], 1)])
def test_the_cost_is_least_where_the_terms_have_no_variance(second, truth):
    result = dt.estimate_distance_between(wide([1, 0]), wide(second), rng=0, **ADAPTIVE)
    assert result.estimate == pytest.approx(truth, abs=0.1) and result.cost.total < 500


def test_dear_lookups_turn_the_route_to_the_total():
    weights, reference = np.arange(1.0, 3001), np.ones(3000)

    def method(price):
        source = dt.from_sampler(sampler_of(weights), lookup=lambda items: weights[items], lookup_cost=price)
        return dt.estimate_distance(source, reference, rng=0, **ADAPTIVE).method

    assert method(1) == "ratios" != method(1000)

import numpy as np
import pytest

import disttest as dt
from disttest.testers.shared_items import SharedItems
from tests import twins
from tests.support import (
    assert_rate_above,
    assert_rate_at_most,
    distance_of,
    draws_of,
    entropy_of,
    seeds_for,
    shapes,
    tally,
)

WEIGHTS = shapes(10**4)["lognormal"]


def log_of(weights, count, seed, sort=False):
    items, found = draws_of(weights, count, seed)
    order = np.argsort(found) if sort else slice(None)
    return dt.from_draws(items[order], found[order], size=len(weights))


def interval_misses(sort):
    """Of W, the entropy and a distance."""
    missed, truths = [], (WEIGHTS.sum(), entropy_of(WEIGHTS), distance_of(WEIGHTS, np.ones(10**4)))
    for seed in seeds_for(0.3):
        log = log_of(WEIGHTS, 3000, seed, sort)
        results = (
            dt.estimate_total(log, delta=0.3, rng=0),
            dt.estimate_entropy(log, delta=0.3, rng=0),
            dt.estimate_distance(log, "uniform", delta=0.3, rng=0),
        )
        missed.append(
            [not x.interval.low <= truth <= x.interval.high for x, truth in zip(results, truths, strict=True)]
        )
        assert results[0].interval.high / results[0].interval.low < 1.25
        assert {result.cost.total for result in results} == {3000}
    return map(tally, np.transpose(missed))


@pytest.mark.parametrize("sort", [False, True])
def test_intervals_cover_whether_or_not_the_log_is_sorted(sort):
    for misses in interval_misses(sort):
        assert_rate_at_most(*misses, 0.3)


def test_intervals_that_count_each_draw_many_times_are_caught(monkeypatch):
    twins.overcount_draws(monkeypatch, 1000)
    for misses in interval_misses(sort=False):
        assert_rate_above(*misses, 0.3)


def test_epsilon_is_what_the_log_supports():
    result = dt.estimate_total(log_of(WEIGHTS, 3000, 0), 0.01, rng=0)
    assert result.epsilon == pytest.approx(max(abs(result.estimate / end - 1) for end in result.interval))
    assert result.epsilon > 0.01
    assert dt.estimate_total(log_of(WEIGHTS, 3000 + 2 * result.more_draws, 0), 0.01, rng=0).more_draws is None


def test_with_no_repeats_there_is_no_upper_end():
    log = dt.from_draws(range(50), np.ones(50), size=10**6)
    with pytest.warns(dt.DisttestWarning, match="no repeats.*no upper end.*table of weights"):
        total, entropy, uniform = dt.estimate_total(log), dt.estimate_entropy(log), dt.uniformity_test(log)
    assert total.interval.low >= 50
    assert total.interval.high == np.inf
    assert "no upper end" in str(total)
    assert entropy.interval.high == pytest.approx(np.log(10**6))
    assert uniform.verdict == "inconclusive"


@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_an_undecided_test_says_about_how_many_more_draws_it_needs(tolerance):
    flat = np.ones(20_000)
    short = dt.uniformity_test(log_of(flat, 600, 0), tolerance=tolerance, rng=0)
    assert short.verdict == "inconclusive"
    assert "more draws" in str(short)
    longer = [log_of(flat, 600 + int(factor * short.more_draws), 0) for factor in (0.1, 1.5)]
    assert [dt.uniformity_test(log, tolerance=tolerance, rng=0).verdict for log in longer] == [
        "inconclusive",
        "accept",
    ]


def test_a_log_seldom_gives_the_wrong_verdict():
    for weights, wrong in ((np.ones(500), "reject"), (np.r_[np.ones(450), np.zeros(50)], "accept")):
        logs = [log_of(weights, 2500, seed) for seed in seeds_for(0.2)]
        verdicts = [dt.uniformity_test(log, delta=0.2, rng=0).verdict for log in logs]
        assert_rate_at_most(*tally(verdict == wrong for verdict in verdicts), 0.2)
        assert verdicts.count("inconclusive") < 5


def test_two_ratios_reject_even_where_w_is_unbounded():
    with pytest.warns(dt.DisttestWarning):
        assert dt.uniformity_test(dt.from_draws([1, 2], [1, 5], size=10**6)).verdict == "reject"


def misses_against(second):
    p, q, missed = np.ones(300), np.arange(300.0), []
    for seed in seeds_for(0.4):
        other = log_of(q, 4000, 100 + seed) if second == "log" else dt.from_weights(q).restrict(second)
        low, high = dt.estimate_distance_between(other, log_of(p, 5000, seed), delta=0.4, rng=seed).interval
        missed.append(not low <= distance_of(p, q) <= high)
        assert high - low < 0.35
    assert dt.closeness_test(log_of(p, 5000, 0), other, rng=0).verdict == "reject"
    return *tally(missed), 0.4


@pytest.mark.parametrize("second", ["log", "proportional", "dual"])
def test_a_log_against_another_source(second):
    assert_rate_at_most(*misses_against(second))


def test_two_logs_that_count_half_of_their_overlap_are_caught(monkeypatch):
    overlap = SharedItems.overlap
    monkeypatch.setattr(SharedItems, "overlap", lambda *given: overlap(*given) / 2)
    assert_rate_above(*misses_against("log"))


def test_copies_passed_off_as_independent_draws_get_a_note():
    items, weights = draws_of(WEIGHTS, 1000, 0)
    with pytest.warns(dt.DisttestWarning, match="not independent.*sets of 3 copies"):
        dt.estimate_total(dt.from_draws(items.repeat(3), weights.repeat(3)), rng=0)


def test_a_log_takes_no_estimator_and_is_used_whole():
    log = log_of(WEIGHTS, 100, 0)
    with pytest.raises(ValueError, match="used whole"):
        dt.estimate_entropy(log, method="proportional")
    with pytest.raises(dt.BudgetExceeded, match="needs 100 draws"):
        dt.estimate_total(log, max_draws=50)
    with pytest.raises(ValueError, match="same log"):
        dt.closeness_test(log, log)


def test_a_log_that_shows_every_item_is_accepted_in_any_order():
    log = log_of(np.ones(300), 5000, 0)
    assert {dt.uniformity_test(log, delta=0.9, rng=seed).verdict for seed in range(30)} == {"accept"}


def test_lookups_do_not_widen_the_distance_from_a_log_with_ample_repeats():
    weights, reference = np.arange(1.0, 101), np.arange(100.0, 0, -1)
    log = dt.from_draws(*draws_of(weights, 20_000, 0), lookup=lambda items: weights[items])
    result = dt.estimate_distance(log, reference, delta=1e-4, rng=0)
    low, high = result.interval
    assert high - 0.04 < low < distance_of(weights, reference) < high and not result.cost.lookups

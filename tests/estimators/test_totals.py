"""Every estimator of W, through ``estimate_total``."""

import math

import numpy as np
import pytest

import disttest as dt
import reductions as r
from reductions.bounds.aimed import AimedBounds
from reductions.estimators.paper import coupon_collector, hybrid, proportional
from reductions.estimators.planner import METHODS, plan_total
from reductions.estimators.repeats import sequence as repeats
from tests import twins
from tests.models import ising as models
from tests.support import SHAPES, assert_rate_above, assert_rate_at_most, sampler_of, seeds_for, shapes, tally


def misses(source, total, epsilon, delta, seeds=None, **options):
    def missed(seed):
        try:
            result = dt.estimate_total(source, epsilon, delta=delta, rng=seed, **options)
        except dt.EstimationFailed:
            return True
        low, high = result.interval
        held = low / (1 + 1e-9) <= total <= high * (1 + 1e-9)
        return abs(result.estimate / total - 1) > epsilon or not held

    return *tally(map(missed, seeds or seeds_for(delta))), delta


def misses_of(method, shape, delta=0.4):
    weights = shapes(200 if method == "coupon-collector" else 3000)[shape]
    known = method in ("paper", "proportional", "hybrid", "adaptive")
    source = dt.from_weights(weights).restrict("hybrid", size_known=known)
    return misses(source, weights.sum(), 0.3, delta, method=method)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", METHODS)
def test_no_estimator_misses_more_often_than_delta(method, shape):
    assert_rate_at_most(*misses_of(method, shape))


def test_nor_does_the_default_at_the_default_delta():
    assert_rate_at_most(*misses_of("paper", "lognormal", 0.05))


@pytest.mark.parametrize("method", ["paper", "proportional", "no-advice-proportional", "no-advice-hybrid"])
def test_too_few_collisions_are_caught(monkeypatch, method):
    plan = proportional.prop_plan
    monkeypatch.setattr(proportional, "prop_plan", lambda *given: (1, plan(*given)[1] // 100 + 2))
    assert_rate_above(*misses_of(method, "flat"))


def test_an_impatient_collector_is_caught(monkeypatch):
    twins.cut(monkeypatch, coupon_collector, "patience", 100)
    assert_rate_above(*misses_of("coupon-collector", "flat"))


def repeat_misses():
    source = dt.from_levels([1], [2000]).restrict("proportional", size_known=False)
    return misses(source, 2000, 0.25, 0.3, range(250), method="adaptive")


def test_repeats_at_a_rate_that_a_miscount_would_break():
    assert_rate_at_most(*repeat_misses())


def test_a_tenth_of_the_repeats_is_caught(monkeypatch):
    twins.cut(monkeypatch, repeats, "repeats_needed", 10)
    assert_rate_above(*repeat_misses())


def bridge_misses():
    source = dt.from_levels([1, 0], [10**12, 10**12])
    assert dt.estimate_total(source, 0.05, delta=0.3, method="adaptive", rng=0).method == "bridge"
    return misses(source, 1e12, 0.05, 0.3, method="adaptive")


def test_the_bridge_where_no_item_repeats():
    assert_rate_at_most(*bridge_misses())


def test_a_bridge_that_counts_each_round_ten_times_is_caught(monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 10)
    assert_rate_above(*bridge_misses())


def test_hybrid_on_ten_trillion_equal_weights():
    source = dt.from_levels([1.0], [10**13])
    assert misses(source, 1e13, 0.5, 1e-3, [0], method="hybrid", max_draws=10**9)[0] == 0


def tied_misses():
    return misses(dt.from_levels([1.0], [10**9]), 1e9, 0.5, 0.4, method="hybrid")


def test_hybrid_on_tied_weights():
    assert_rate_at_most(*tied_misses())


def test_hybrid_without_tie_breaking_is_caught(monkeypatch):
    monkeypatch.setattr(hybrid, "random_labels", lambda keys, seed: np.zeros(len(keys), np.uint64))
    assert_rate_above(*tied_misses())


@pytest.mark.parametrize(("weights", "counts"), [([1, 0], [500, 10**8]), ([10**6, 1], [2000, 10**8])])
def test_hybrid_where_theta_is_zero_or_the_heavy_items_dominate(weights, counts):
    source = dt.from_levels(weights, counts)
    assert_rate_at_most(*misses(source, np.dot(weights, counts), 0.5, 0.4, method="hybrid"))


def test_hybrid_with_a_false_bound_on_the_heavy_set_is_caught(monkeypatch):
    monkeypatch.setattr(hybrid, "_heavy_size", lambda size, probes, delta: 1)
    assert_rate_above(*misses(dt.from_levels([10**6, 1], [2000, 10**8]), 2.1e9, 0.5, 0.4, method="hybrid"))


def test_no_collision_is_a_failed_run_and_yields_no_oracle():
    never_repeats = dt.from_sampler(
        lambda count, rng: (rng.integers(2**62, size=count), np.ones(count)), size=10**6
    )
    with pytest.raises(dt.EstimationFailed, match="no item came twice"):
        dt.uniformity_test(never_repeats, 0.5, rng=0)


def test_a_million_flat_weights_take_few_draws_and_few_calls():
    calls = []
    source = dt.from_sampler(sampler_of(np.ones(10**6), calls), size=10**6)
    for method, most in (("paper", 140_000), ("adaptive", 62_000)):
        calls.clear()
        assert dt.estimate_total(source, 0.05, method=method, rng=0).cost.total == sum(calls) <= most
        assert len(calls) <= 200


@pytest.mark.parametrize(
    ("shape", "access", "most"),
    [
        ("lognormal", "proportional", 14_000),
        ("zipf", "proportional", 4_500),
        ("giant", "proportional", 3_600),
        ("flat", "hybrid", 600),
        ("half-zero", "hybrid", 7_000),
        ("lognormal", "hybrid", 16_000),
        ("zipf", "hybrid", 5_500),
        ("few", "hybrid", 2_500),
    ],
)
def test_adaptive_mean_draws_at_a_million_items(shape, access, most):
    weights = np.r_[[1e9] * 5, np.ones(10**6 - 5)] if shape == "few" else shapes(10**6)[shape]
    source = dt.from_weights(weights).restrict(access, size_known=access == "hybrid")
    assert (
        np.mean([dt.estimate_total(source, 0.05, method="adaptive", rng=s).cost.total for s in range(10)])
        <= most
    )


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_ising_chain_with_rows_large_log_weights_and_no_size(method):
    source = dt.from_sampler(models.chain_sampler(14, 0.6, offset=1000), log=True)
    truth = 1000 + models.chain_log_total(14, 0.6)
    result = dt.estimate_total(source, 0.2, delta=1e-3, method=method, rng=0)
    assert abs(math.expm1(result.log_estimate - truth)) <= 0.2
    assert result.estimate == math.inf
    assert result.to_dict()["estimate"] is None


@pytest.mark.parametrize(
    ("size", "access", "known", "expected"),
    [
        (10, "hybrid", True, "coupon-collector"),
        (10**6, "hybrid", True, "proportional"),
        (10**15, "hybrid", True, "hybrid"),
        (10**15, "proportional", True, "proportional"),
        (10**6, "hybrid", False, "no-advice-hybrid"),
        (10**6, "proportional", False, "no-advice-proportional"),
    ],
)
def test_the_planner_compares_real_counts(size, access, known, expected):
    source = dt.from_levels([1], [size]).restrict(access, size_known=known)
    assert plan_total(r.Meter(source), "paper", 0.05, 0.05).method == expected


def test_the_planner_collects_a_few_items_of_unknown_number():
    result = dt.estimate_total(dt.from_weights([1, 2, 4]).restrict("hybrid", size_known=False), 0.001, rng=0)
    assert (result.method, result.estimate) == ("coupon-collector", pytest.approx(7))


@pytest.mark.parametrize(
    "estimator",
    [
        r.paper_estimator,
        r.prop_estimator,
        r.no_advice_prop_estimator,
        r.hybrid_estimator,
        r.no_advice_hybrid_estimator,
        r.coupon_collector,
        r.adaptive_estimator,
    ],
)
def test_each_estimator_runs_by_itself_and_as_a_method(estimator):
    source = dt.from_weights(np.arange(50))
    alone = estimator(r.Meter(source, rng=0), 0.2, 1e-4)
    assert alone.estimate == pytest.approx(1225, rel=0.2)
    assert dt.estimate_total(source, 0.2, delta=1e-4, method=estimator, rng=0).estimate == alone.estimate
    with pytest.raises(ValueError, match="epsilon"):
        estimator(r.Meter(source), 1.5, 0.1)
    with pytest.raises(TypeError, match="Meter"):
        estimator(source, 0.1, 0.1)


def test_a_users_estimator_is_metered_named_and_checked():
    def scaled_mean(meter, epsilon, delta):
        return meter.size * meter.uniform(7).weights.mean()

    source = dt.from_weights([2.0] * 10)
    result = dt.uniformity_test(source, method=scaled_mean, rng=0)
    assert (result.verdict, result.method, result.total.cost.uniform) == ("accept", "scaled_mean", 7)
    assert "the estimator scaled_mean keeps its guarantee" in result.assumptions
    for bad in (math.inf, 0.0, -3, None, r.Total.from_value(20, 0.5)):
        with pytest.raises((ValueError, TypeError), match="the estimator"):
            dt.estimate_total(source, method=lambda meter, epsilon, delta, bad=bad: bad)

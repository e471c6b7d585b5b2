import numpy as np
import pytest

import disttest as dt
from tests.support import SHAPES, assert_rate_at_most, draws_of, sampler_of, shapes

WEIGHTS = shapes(10**4)["lognormal"]


def following(law, claimed=WEIGHTS):
    return lambda count, rng: (items := sampler_of(law)(count, rng)[0], claimed[items])


def twice(count, rng):
    return [part.repeat(2)[:count] for part in sampler_of(WEIGHTS)(count, rng)]


def restarting(count, rng):
    return draws_of(WEIGHTS, count, 7)


def in_sorted_batches(count, rng):
    items = np.sort(sampler_of(WEIGHTS)(count, rng)[0])
    return items, WEIGHTS[items]


@pytest.mark.parametrize("shape", SHAPES)
def test_false_alarms(shape):
    source = dt.from_sampler(sampler_of(shapes(300)[shape]))
    verdicts = [dt.check_sampler(source, draws=600, delta=0.3, rng=seed).verdict for seed in range(50)]
    assert_rate_at_most(50 - verdicts.count("accept"), 50, 0.3)


@pytest.mark.parametrize(
    ("draw", "failed", "detail"),
    [
        (following(WEIGHTS**0.8), "proportionality", "lighter items"),
        (following(WEIGHTS**1.2), "proportionality", "heavier items"),
        (following(np.arange(2000.0), np.ones(2000)), "proportionality", "keep coming"),
        (twice, "independence", "1 apart are the same item too often"),
        (restarting, "independence", "5,000 apart"),
        (in_sorted_batches, "independence", "too often"),
    ],
)
def test_a_dishonest_sampler_is_rejected_for_the_right_reason(draw, failed, detail):
    result = dt.check_sampler(dt.from_sampler(draw), delta=1e-4, rng=0)
    assert (result.verdict, result.failed, result.cost.total) == ("reject", (failed,), 20_000)
    assert detail in getattr(result, failed).detail
    assert detail in str(result)


@pytest.mark.parametrize("key", [lambda items, weights: items, lambda items, weights: -weights])
@pytest.mark.parametrize(("power", "fit"), [(1, "accept"), (0.8, "reject")])
def test_a_log_whose_order_was_lost(key, power, fit):
    items, weights = following(WEIGHTS**power)(20_000, np.random.default_rng(0))
    order = np.argsort(key(items, weights))
    result = dt.check_sampler(dt.from_draws(items[order], weights[order]), delta=1e-4, rng=0)
    assert (result.proportionality.verdict, result.independence.verdict) == (fit, "inconclusive")
    assert "independence cannot be judged" in str(result)


def test_a_log_in_order_shows_doubled_draws():
    log = dt.from_draws(*twice(20_000, np.random.default_rng(0)))
    assert dt.check_sampler(log, rng=0).failed == ("independence",)


@pytest.mark.parametrize("count", [1, 5, 2000])
def test_nothing_to_judge_is_not_a_pass(count):
    result = dt.check_sampler(dt.from_levels([1], [10**15]), draws=count, rng=0)
    assert (result.verdict, result.proportionality.p_value) == ("inconclusive", None)

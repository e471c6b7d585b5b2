import math

import numpy as np
import pytest

import disttest as dt
from disttest.audit.record import DrawRecord
from reductions.estimators.total import Interval
from reductions.sources.batch import Batch, Comparison
from tests.audit.running import audited, finding
from tests.support import SHAPES, assert_rate_above, assert_rate_at_most, draws_of, seeds_for, shapes, tally

WEIGHTS = shapes(10**4)["lognormal"]


def batch_of(items, weights=None):
    return dt.from_draws(items, np.ones(len(items)) if weights is None else weights).draws


def exactly(total):
    return Interval(math.log(total), math.log(total))


def ever_fails(weights, law, seed, rate):
    """Asks after every batch, with and without W, as a job that hunts for a failure would."""
    rng = np.random.default_rng(seed)
    record, logs = DrawRecord(), np.log(np.maximum(weights, 1e-300))
    for count in (20, 120, 400):
        items, others = draws_of(law, count, rng)[0], rng.integers(len(weights), size=count)
        drawn, flat = Batch(items, logs[items], items), np.zeros(count)
        record.drew(drawn)
        record.paired(Comparison(drawn, flat, Batch(others, logs[others], others), flat))
        if "reject" in (finding(record, rate).verdict, finding(record, rate, exactly(weights.sum())).verdict):
            return True
    return False


@pytest.mark.parametrize("shape", SHAPES)
def test_false_alarms_at_any_stopping_time(shape):
    weights = shapes(200)[shape]
    assert_rate_at_most(*tally(ever_fails(weights, weights, seed, 0.3) for seed in seeds_for(0.3)), 0.3)


def test_the_same_count_catches_a_slightly_warm_sampler():
    weights = shapes(200)["zipf"]
    assert_rate_above(*tally(ever_fails(weights, weights**0.8, seed, 0.3) for seed in seeds_for(0.3)), 0.3)


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize(("power", "said"), [(-1, "sign is wrong"), (0.8, "lighter"), (1.2, "heavier")])
def test_another_power_of_the_weights(power, said, recorded):
    items = draws_of(WEIGHTS**power, 20_000, 0)[0]
    found = audited(batch_of(items, WEIGHTS[items]), recorded=recorded)
    assert (found.verdict, said in found.detail) == ("reject", True)


def test_equal_weights_are_never_called_lighter():
    rng = np.random.default_rng(0)
    found = audited(batch_of(rng.integers(100, size=2000) * rng.integers(2, size=2000)))
    assert (found.verdict, found.detail[:22]) == ("reject", "some items keep coming")


@pytest.mark.parametrize(
    ("items", "size", "said"),
    [([7] * 12, 80, "more often"), ([*range(50), 3], 2**1000, "more often"), (range(127), 130, "less often")],
)
def test_the_pace_of_repeats_counts_only_where_the_total_is_known(items, size, said):
    assert audited(batch_of(list(items))).verdict == "accept"
    found = audited(batch_of(list(items)), exactly(size))
    assert (found.verdict, said in found.detail) == ("reject", True)


def flipping(count, width=300):
    return np.cumsum(np.random.default_rng(0).random((count, width)) < 0.2, axis=0) % 2


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize(
    "items",
    [
        np.cumsum(np.random.default_rng(0).integers(-3000, 3001, 1000)) % 10**6,
        flipping(1000),
        [tuple(map(str, row)) for row in flipping(600, 70)],
        ["".join(map(str, row)) for row in flipping(600, 70)],
    ],
    ids=["walk", "rows", "tuples", "text"],
)
def test_chains_that_seldom_repeat(items, recorded):
    found = audited(batch_of(items), recorded=recorded)
    assert (found.verdict, "from_chains" in found.detail) == ("reject", True)
    assert audited(batch_of(items), recorded=True, ordered=False).verdict == "accept"


@pytest.mark.parametrize("key", [None, str, lambda item: -WEIGHTS[item % 10**4]])
@pytest.mark.parametrize("size", [10**4, 10**15])
def test_a_sorted_log_passes_and_a_sorted_stream_fails(key, size):
    rng = np.random.default_rng(0)
    items = draws_of(WEIGHTS, 3000, 0)[0] + 10**4 * rng.integers(size // 10**4, size=3000)
    items = np.array(sorted(items.tolist(), key=key))
    batch = batch_of(items, WEIGHTS[items % 10**4])
    assert (audited(batch, recorded=True).verdict, audited(batch).verdict) == ("accept", "reject")


def test_a_short_chain_of_real_numbers_is_doubted():
    found = audited(batch_of([0.4, 0.9, 0.9, 0.2, 0.6], [3, 1, 1, 2, 2.5]), recorded=True)
    assert (found.verdict, "chain" in found.detail, "continuous" in found.detail) == (
        "inconclusive",
        True,
        True,
    )
    assert audited(batch_of([4, 9, 9, 2, 6], [3, 1, 1, 2, 2.5]), recorded=True).verdict == "accept"


def test_coarse_weights_are_not_held_against_the_sampler():
    logs = -100 + np.array([-0.031, 0.031])
    items = draws_of(np.exp(logs), 10**5, 0)[0]
    rounded = logs.astype(np.float16)[items]
    verdicts = [
        audited(dt.from_draws(items, weights, log=True).draws, recorded=True).verdict
        for weights in (rounded, rounded.astype(float))
    ]
    assert verdicts == ["accept", "reject"]


def test_nothing_to_audit():
    assert finding(DrawRecord(), 1e-6) is None
    assert audited(batch_of([1]), exactly(5)).verdict == "accept"


def false_alarms_under_noise(noise, allowed):
    """Each of two items claims the weight that the other has."""
    law, alarms = np.exp(noise * np.array([-1, 1])), 0
    for seed in seeds_for(0.3):
        rng = np.random.default_rng(seed)
        record = DrawRecord()
        items, others = draws_of(law, 4000, rng)[0], rng.integers(2, size=4000)
        drawn, proposed = (Batch(one, -noise * (2.0 * one - 1), one) for one in (items, others))
        record.drew(drawn)
        record.paired(Comparison(drawn, np.zeros(4000), proposed, np.zeros(4000)))
        alarms += finding(record, 0.3, exactly(2), noise=allowed).verdict == "reject"
    return alarms, len(seeds_for(0.3))


def test_noise_in_the_weights_is_not_held_against_the_sampler():
    assert_rate_at_most(*false_alarms_under_noise(0.04, 0.08), 0.3)
    assert_rate_above(*false_alarms_under_noise(0.04, 0.0), 0.3)


@pytest.mark.parametrize(("noise", "verdict"), [(1e-3, "accept"), (0.0, "reject")])
def test_noise_that_lifts_the_weight_seen_past_the_total(noise, verdict):
    """The likeliest sequence has probability 0.9991, and a score just over 1."""
    items = np.arange(10**5) * (np.random.default_rng(0).random(10**5) < 9e-4)
    batch = batch_of(items, np.where(items, 1e-30, 1.00005))
    assert audited(batch, exactly(1), noise=noise, recorded=True, ordered=False).verdict == verdict

"""Markov chains with no weights, by batch means."""

import numpy as np
import pytest

import disttest as dt
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
DELTA = 0.2


def walks(seed, chains=8, length=4000, size=8):
    """A lazy walk on a ring, which is uniform from its first step."""
    rng = np.random.default_rng(seed)
    steps = rng.choice([-1, 0, 1], (chains, length), p=[0.2, 0.6, 0.2])
    return (rng.integers(size, size=(chains, 1)) + np.cumsum(steps, axis=1)) % size


def folded(seed):
    """0 comes twice as often as it should, and 7 never: a distance of 1/8."""
    return walks(seed) % 7


@pytest.mark.parametrize("shape", [(3, 10_000, 8), (100, 300, 8), (8, 4000, 60)])
def test_right_chains_are_seldom_rejected(shape):
    logs = [dt.from_chains(walks(seed, *shape), size=shape[2]) for seed in seeds_for(DELTA)]
    results = [dt.uniformity_test(log, 0.3, delta=DELTA, rng=0) for log in logs]
    assert_rate_at_most(*tally(result.rejected or result.distance.low > 0 for result in results), DELTA)
    assert results[0].asymptotic and (shape[2] > 8 or sum(result.accepted for result in results) > 50)


@pytest.mark.parametrize("shape", [(4, 3000, 1000), (16, 1000, 10_000)])
def test_right_chains_that_leave_most_items_unvisited_are_seldom_rejected(shape):
    logs = [dt.from_chains(walks(seed, *shape)) for seed in seeds_for(DELTA)]
    results = [dt.identity_test(log, np.ones(shape[2]), delta=DELTA, rng=0) for log in logs]
    assert_rate_at_most(*tally(result.rejected or result.distance.low > 0 for result in results), DELTA)


@pytest.mark.parametrize("size", [2, 8])
def test_chains_that_agree_because_they_never_move_prove_nothing(size):
    for chains in range(2, 25):
        starts = np.random.default_rng(chains).integers(size, size=chains)
        log = dt.from_draws(starts, counts=[1000] * chains, chain=range(chains))
        for reference in np.ones(size), np.bincount(starts, minlength=size) + 0.01:
            assert dt.identity_test(log, reference, rng=0).verdict == "inconclusive"


@pytest.mark.parametrize(("law", "length"), [([0.998, 0.002], 1000), ([1 / 6] * 6, 11)])
def test_draws_that_fill_only_one_pool_are_never_rejected(law, length):
    rng = np.random.default_rng(0)
    for chains in range(15, 35):
        first, second = (dt.from_chains(rng.choice(len(law), (chains, length), p=law)) for _ in range(2))
        assert not dt.identity_test(first, law, rng=0).rejected
        assert not dt.closeness_test(first, second, rng=0).rejected


def test_a_single_item_needs_no_mixing():
    first, second = (dt.from_chains(np.zeros((20, 1000), int), size=1) for _ in range(2))
    assert dt.uniformity_test(first, rng=0).accepted and dt.closeness_test(first, second, rng=0).accepted


def test_taking_them_for_independent_draws_would_be_caught():
    logs = [dt.from_samples(walks(seed, 8, 1000, 20).ravel(), size=20) for seed in seeds_for(0.4)]
    assert_rate_above(*tally(dt.uniformity_test(log, audit=False, rng=0).rejected for log in logs), 0.4)


def test_the_interval_holds_for_wrong_chains():
    logs = [dt.from_chains(folded(seed), size=8) for seed in seeds_for(DELTA)]
    found = [dt.estimate_distance(log, "uniform", delta=DELTA, rng=0).interval for log in logs]
    assert_rate_at_most(*tally(not low <= 1 / 8 <= high for low, high in found), DELTA)
    assert min(low for low, _ in found) > 0.05


def test_the_item_at_fault_is_named():
    log = dt.from_chains(folded(0))
    assert dt.identity_test(log, np.ones(8), rng=0).witness.item in (0, 7)
    assert dt.identity_test(log, [2] + [1] * 6, delta=1e-3, rng=0).accepted
    assert dt.check_sampler(log, np.ones(8), rng=0).failed == ("proportionality",)
    assert dt.identity_test(log, np.ones(6), rng=0).witness.item == 6


def test_other_jobs_give_each_item_weight_1_and_are_void_where_the_counts_differ():
    skewed = dt.from_chains(np.random.default_rng(0).choice(2, (4, 5000), p=[0.95, 0.05]), size=2)
    for result in dt.estimate_entropy(skewed, rng=0), dt.estimate_divergence(skewed, [1, 1], bound=3, rng=0):
        assert result.void and "give them to from_samples" in result.audit.detail
    assert dt.check_sampler(skewed, rng=0).failed == ("proportionality",)
    assert not any(dt.estimate_entropy(dt.from_chains(walks(seed), size=8), rng=0).void for seed in range(5))


def test_chains_that_barely_overlap_settle_nothing():
    result = dt.uniformity_test(dt.from_chains(walks(0, 64, 500, 10**6), size=10**6), rng=0)
    assert result.verdict == "inconclusive" and result.distance.low == 0


@pytest.mark.parametrize("names", [np.arange(8), np.array(list("abcdefgh"))])
def test_chains_beside_other_recorded_draws(names):
    right, samples = (
        dt.from_chains(names[walks(0)]),
        dt.from_samples(np.random.default_rng(0).choice(names, 9000)),
    )
    for other in dt.from_chains(names[walks(1)]), samples:
        assert dt.closeness_test(other, right, 0.3, delta=1e-2, rng=0).accepted
        assert dt.closeness_test(dt.from_chains(names[folded(2)]), other, delta=1e-3, rng=0).rejected
    with pytest.raises(ValueError, match="only with a reference or with other recorded draws"):
        dt.closeness_test(right, dt.from_weights(dict.fromkeys(names.tolist(), 1)))

"""Where the truth lies on an edge, or a parameter at the end of its range."""

import math
import warnings

import numpy as np
import pytest
from scipy import special

import disttest as dt
from tests.support import draws_of, sampler_of

METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])


@METHODS
def test_the_truth_at_its_ceiling_is_not_lost_to_rounding(method):
    options = {"method": method, "rng": 0}
    assert dt.entropy_test(dt.from_levels([1], [1000]), 3, 0.3, base=10, **options).verdict == "accept"
    assert (
        dt.entropy_test(dt.from_weights([1] * 14), math.log2(14), 0.3, base=2, **options).verdict == "accept"
    )
    assert dt.estimate_support_size(dt.from_weights([1] * 93), 1 / 93, **options).interval.high >= 93
    for size in range(2, 30):
        low, high = dt.estimate_total(dt.from_weights(range(1, size)), **options).interval
        assert low <= math.comb(size, 2) <= high


@METHODS
def test_rounding_does_not_reject_equal_distributions(method):
    logs = -200 + np.random.default_rng(0).normal(size=50)
    for source, reference, epsilon in (
        (dt.from_weights([1e6] * 3, log=True), "uniform", 5e-5),
        (dt.from_weights(logs.astype(np.float32), log=True), np.exp(logs), 0.02),
    ):
        assert dt.identity_test(source, reference, epsilon, method=method, rng=0).verdict == "accept"


@pytest.mark.parametrize("epsilon", [0.3, 0.46, 0.7, 1 - 1e-16])
@METHODS
def test_a_large_epsilon_still_ends(epsilon, method):
    first, second = dt.from_weights([1, 1, 0]), dt.from_weights([1, 0, 1])
    options = {"method": method, "max_draws": 10**5, "delta": 1e-3, "rng": 0}
    assert dt.estimate_distance_between(first, second, epsilon, **options).estimate == pytest.approx(
        0.5, abs=epsilon
    )
    assert dt.identity_test(first.restrict("proportional"), [1, 1, 0], epsilon, **options).verdict == "accept"


def test_a_total_that_leaves_little_margin_still_ends():
    source = dt.from_levels([1e3, 1], [1, 10**3])
    result = dt.estimate_entropy(source, 0.5, total=dt.Total.from_value(2e3, 0.37), max_draws=10**6, rng=0)
    assert result.estimate == pytest.approx(math.log(2) + math.log(1e3) / 2, abs=0.5)


def test_a_short_log_with_high_variance_still_says_something():
    low, high = dt.estimate_distance(
        dt.from_draws(*draws_of(np.ones(2), 160, 0), size=2), [1, 0], rng=0
    ).interval
    assert low < 0.5 < high < low + 0.4


def test_the_estimate_is_never_below_the_weight_seen():
    source = dt.from_weights([1]).restrict("proportional", size_known=False)
    results = [dt.estimate_total(source, 0.3, delta=0.6, method="adaptive", rng=seed) for seed in range(60)]
    assert min(result.estimate for result in results) == pytest.approx(1)


def test_sizes_past_the_float_range():
    huge = dt.from_sampler(sampler_of(np.ones(3)), size=2**5000)
    with pytest.raises(dt.BudgetExceeded, match=r"e\+75\d draws"):
        dt.closeness_test(huge, dt.from_levels([1, 0], [1, 2**61]), 0.9, method="paper")
    log = dt.from_draws([0, 1, 2, 1, 0, 2], [1] * 6, size=2**5000)
    assert dt.closeness_test(huge, log, method="adaptive", rng=0).verdict == "inconclusive"


def test_a_total_lighter_than_one_item_gets_a_note():
    with pytest.warns(dt.DisttestWarning, match="one item alone weighs 5.*Total.from_log"):
        dt.estimate_entropy(dt.from_weights([5, 3, 2]), total=math.log(10), rng=0)


@METHODS
def test_support_size_notes_a_broken_promise_and_stays_within_n(method):
    source = dt.from_weights(np.ones(1000))
    with pytest.warns(dt.DisttestWarning, match="below min_probability"):
        dt.estimate_support_size(source, 0.01, method=method, rng=0)
    loose = dt.estimate_support_size(source, 1e-6, method=method, rng=0)
    assert (loose.interval.high, loose.notes) == (pytest.approx(1000), ())


def test_a_slight_difference_is_shown_as_such():
    result = dt.identity_test(dt.from_weights([1, 1]), [0.499999, 0.500001], 1e-4, method="adaptive", rng=0)
    assert "0.0004% off" in str(result)


@METHODS
@pytest.mark.parametrize("access", ["proportional", "dual"])
@pytest.mark.parametrize("tolerance", [0, 0.001])
def test_rounding_too_coarse_for_epsilon_is_noted_and_never_rejected(access, tolerance, method):
    logs = np.random.default_rng(0).normal(-40, 1, 50)
    coarse = dt.from_weights(logs.astype(np.float16), log=True).restrict(access)
    with warnings.catch_warnings(action="ignore"):
        result = dt.identity_test(coarse, np.exp(logs), 0.03, tolerance=tolerance, method=method, rng=0)
    assert result.accepted or (result.verdict == "inconclusive" and "too coarse" in result.notes[0])
    assert dt.identity_test(
        coarse, np.exp(logs[::-1]), 0.03, tolerance=tolerance, method=method, rng=0
    ).rejected


@METHODS
def test_a_weight_tolerance_widens_intervals_and_bands(method):
    def draw(count, rng):
        return rng.integers(4, size=count), 1 + 0.002 * rng.random(count)

    source = dt.from_sampler(draw, size=4, weight_tolerance=0.002)
    low, high = dt.estimate_total(source, delta=1e-4, method=method, rng=0).interval
    assert low <= 4 and high >= 4.008
    assert dt.uniformity_test(source, delta=1e-4, method=method, rng=0).accepted
    with pytest.raises(ValueError, match=r"weight_tolerance=0\.002 is too coarse"):
        dt.uniformity_test(source, 0.005, method=method)
    assert dt.RevealingOracle(source, 4).band.high == pytest.approx(1.002)


@pytest.mark.parametrize("rare", [1, 0.1])
@pytest.mark.parametrize("recorded", [False, True])
def test_entropy_gives_up_an_assumed_bound_that_the_draws_refute(rare, recorded):
    def draw(count, rng):
        common = rng.random(count) >= rare
        items = [b"" if usual else rng.bytes(16) for usual in common]
        return items, np.where(common, 1 - rare, rare * 2.0**-128)

    truth = rare * 128 * math.log(2) + special.entr([rare, 1 - rare]).sum()
    source = dt.from_draws(*draw(500, np.random.default_rng(0))) if recorded else dt.from_sampler(draw)
    with pytest.warns(dt.DisttestWarning, match=r"more than 2\*\*64 items.*max_size"):
        result, test = (
            dt.estimate_entropy(source, total=1, rng=0),
            dt.entropy_test(source, truth, total=1, rng=0),
        )
    assert result.interval.low <= truth and result.interval.high == result.estimate == math.inf
    assert not test.rejected
    bounded = source.restrict("proportional", max_size=2**128 + 1)
    assert dt.estimate_entropy(bounded, 8, total=1, delta=1e-3, rng=0).estimate == pytest.approx(truth, abs=8)


def test_a_total_a_little_off_is_not_blamed_on_a_true_size():
    source = dt.from_levels([1], [10**6])
    assert dt.estimate_entropy(source, 0.02, total=1.2e6, rng=0).notes == ()
    with pytest.warns(dt.DisttestWarning, match="more than 2"):
        dt.estimate_entropy(source, total=1e7, rng=0)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_support_size_is_not_cut_down_to_a_false_bound(method):
    source = dt.from_sampler(
        lambda count, rng: (rng.integers(10**8, size=count), np.ones(count)), max_size=10**7
    )
    with pytest.warns(dt.DisttestWarning, match="more than 2.*items"):
        low, high = dt.estimate_support_size(source, 1e-8, 0.3, method=method, total=10**8, rng=0).interval
    assert low < 10**8 < high

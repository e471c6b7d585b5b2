"""W from the user's own forward and backward runs."""

import math

import numpy as np
import pytest
from scipy.special import expit

import disttest as dt
from reductions import Meter, adaptive_estimator
from reductions.bounds.nonnegative import MeanBounds
from reductions.estimators.bridge import reversal
from reductions.estimators.supplies import runs as supply
from tests import twins
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore:few of the forward", "ignore:the interval for W has no upper")


def gaussian(sigma, seed=0, log_total=2.0, counts=(1000, 1000)):
    rng = np.random.default_rng(seed)
    means = log_total - sigma**2 / 2, log_total + sigma**2 / 2
    return [rng.normal(mean, sigma, count) for mean, count in zip(means, counts, strict=True)]


def total(*runs, ceiling=None, **options):
    return dt.estimate_total(dt.from_runs(*runs, log=True, ceiling=ceiling), **{"rng": 0} | options)


def misses(result, truth=2.0):
    return result.void or not result.log_interval.low <= truth <= result.log_interval.high


def misses_when_sorted(sigma, counts):
    runs = {seed: map(np.sort, gaussian(sigma, seed, counts=counts)) for seed in seeds_for(0.3)}
    return *tally(misses(total(*pair, delta=0.3, rng=seed)) for seed, pair in runs.items()), 0.3


def forward_misses():
    """The runs are bounded, so that a ceiling gives an upper end too."""
    runs = (2 + np.log(np.random.default_rng(seed).uniform(0, 2, 200)) for seed in seeds_for(0.2))
    return *tally(misses(total(one, ceiling=2 + math.log(2), delta=0.2)) for one in runs), 0.2


def test_forward_runs_cover():
    assert_rate_at_most(*forward_misses())


def test_forward_runs_that_count_many_times_each_are_caught(monkeypatch):
    twins.overcount(monkeypatch, MeanBounds, 100)
    assert_rate_above(*forward_misses())


@pytest.mark.parametrize(("sigma", "counts"), [(1, (100, 70)), (6, (60, 200))])
def test_sorted_runs_cover(sigma, counts):
    assert_rate_at_most(*misses_when_sorted(sigma, counts))


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_runs_that_are_left_sorted_are_seen_to_miss(monkeypatch):
    monkeypatch.setattr(supply, "_shuffled", lambda runs, rng: (runs.forward, runs.backward))
    monkeypatch.setattr(supply, "check_reversal", lambda *runs: None)
    assert_rate_above(*misses_when_sorted(1, (4000, 4000)))


def test_true_runs_are_seldom_refused(monkeypatch):
    def refusals(unit):
        count = 0
        for seed in seeds_for(0.1):
            try:
                reversal.check_reversal(*np.array(gaussian(2, seed, counts=(200, 200))) * unit, 0.0)
            except ValueError:
                count += 1
        return count, len(seeds_for(0.1))

    monkeypatch.setattr(reversal, "FALSE_ALARM", 0.1)
    assert_rate_at_most(*refusals(1), 0.1)
    assert_rate_above(*refusals(2.5), 0.1)


@pytest.mark.parametrize("counts", [(1000, 1000), (1000, 650), (300, 3000)])
def test_the_estimate_is_bennetts_and_the_width_is_near_his(counts):
    forward, backward = gaussian(1, counts=counts)
    result = total(forward, backward)
    odds = math.log(counts[1] / counts[0]) - result.log_estimate
    ahead, behind = expit(forward + odds), expit(-backward - odds)
    assert ahead.sum() == pytest.approx(behind.sum())
    error = math.sqrt(sum(terms.var() / terms.mean() ** 2 / len(terms) for terms in (ahead, behind)))
    assert np.ptp(result.log_interval) < 1.5 * 2 * 1.96 * error
    assert (result.method, result.notes, result.cost.total) == ("bridge", (), sum(counts))
    assert 1.6 < result.log_floor < 2


def test_forward_runs_alone_leave_the_upper_end_open():
    """These runs could come from a target that has nearly all of its weight where none of them went."""
    with pytest.warns(dt.DisttestWarning, match="no upper end.*Backward runs or a ceiling"):
        result = dt.estimate_total(dt.from_runs([3.0] * 1000))
    assert 2.95 < result.interval.low < 3 == pytest.approx(result.estimate)
    assert (result.interval.high, result.log_floor) == (math.inf, result.log_interval.low)


def test_a_ceiling_closes_it():
    runs = 4.0 * (np.random.default_rng(0).random(2000) < 0.25)
    result = dt.estimate_total(dt.from_runs(runs, ceiling=4))
    assert 0.8 < result.interval.low < 1 < result.interval.high < 1.2 and not result.notes
    both = dt.estimate_total(dt.from_runs(runs, [4.0] * 50, ceiling=4), rng=0)
    assert 0.8 < both.interval.low < 1 < both.interval.high < 1.2


@pytest.mark.parametrize("log_total", [-30, 0, 1e6])
def test_poor_overlap_is_wide_and_is_not_called_a_wrong_sign(log_total):
    with pytest.warns(dt.DisttestWarning, match="few of the forward and backward runs overlap") as caught:
        result = total(*gaussian(12, log_total=log_total))
    assert "sign" not in str(caught[0].message)
    assert log_total - 72 < result.log_interval.low < log_total - 10
    assert log_total + 72 > result.log_interval.high > log_total + 10
    assert math.isfinite(result.log_estimate) and not result.void


def test_forward_runs_that_nearly_all_fail_bound_w_from_above_too():
    result = dt.estimate_total(dt.from_runs([1.0] + [0.0] * 999, [1.0] * 1000), rng=0)
    assert result.interval.low < 0.001 < result.interval.high < 0.02


@pytest.mark.parametrize(("signs", "log_total"), [((1, -1), 0), ((1, -1), 9), ((-1, 1), -1), ((-1, -1), 2)])
def test_a_wrong_sign_is_refused(signs, log_total):
    with pytest.raises(ValueError, match=r"contradict each other.*wrong sign"):
        total(*np.array(gaussian(1, log_total=log_total)) * np.array(signs)[:, None])


def test_a_wrong_sign_that_cannot_be_proved_is_suggested():
    forward, backward = gaussian(1, log_total=-20)
    with pytest.warns(dt.DisttestWarning, match="would overlap well if one direction were negated"):
        assert not misses(total(forward, -backward), -20)


@pytest.mark.parametrize("counts", [(1, 1), (3, 500), (8, 8), (5000, 9), (9, 5000)])
def test_exact_runs_in_any_numbers(counts):
    result = total(np.full(counts[0], 2.0), np.full(counts[1], 2.0))
    assert not misses(result) and result.log_estimate == pytest.approx(2)
    assert np.ptp(result.log_interval) < 16 / min(counts)


def test_the_rounding_of_runs_enters_the_interval():
    runs = np.full(500, 5e6 + 0.2, np.float32)
    with pytest.warns(dt.DisttestWarning, match="rounding"):
        assert not misses(total(runs, runs), 5e6 + 0.2)


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        ([[1, math.nan]], {}, r"forward.*(NaN|nan)"),
        ([[1], [1, math.inf]], {"log": True}, r"backward.*inf"),
        ([[1, -2]], {}, "log=True"),
        ([[]], {}, "forward is empty"),
        ([[1], []], {}, "backward is empty"),
        ([[0, 0]], {}, "all 2 forward runs have weight zero"),
        ([[1], [1, 0]], {}, r"backward\[1\] has weight zero"),
        ([[1, 3]], {"ceiling": 2}, r"forward\[1\].* 3, above the ceiling of 2"),
        ([[-1], [0.5]], {"ceiling": 0, "log": True}, r"backward\[0\].*above the ceiling"),
        ([np.ones((3, 4))], {}, "forward"),
    ],
)
def test_bad_runs(runs, options, message):
    with pytest.raises(ValueError, match=message):
        dt.from_runs(*runs, **options)


@pytest.mark.parametrize(
    "job",
    [
        dt.uniformity_test,
        dt.estimate_entropy,
        dt.check_sampler,
        dt.estimate_edges,
        dt.estimate_average_degree,
        lambda runs: dt.record(runs, 1),
        lambda runs: dt.identity_test(dt.from_weights([1]), runs),
        lambda runs: adaptive_estimator(Meter(runs), 0.1, 0.1),
        lambda runs: dt.estimate_divergence(dt.from_weights([1]), runs),
        lambda runs: dt.estimate_distance(runs, [1, 2]),
        lambda runs: dt.estimate_support_size(runs, 0.1),
        lambda runs: dt.closeness_test(dt.from_weights([1]), runs),
        lambda runs: dt.estimate_total_ratio(runs, dt.from_weights([1])),
    ],
)
def test_runs_serve_no_other_job(job):
    with pytest.raises(ValueError, match=r"runs.* no items.*estimate_total"):
        job(dt.from_runs([1, 2]))

"""The checks of a rate keep both of their own error rates."""

import pytest
from scipy.stats import binom

from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally


def passes(check, *arguments):
    try:
        check(*arguments)
    except AssertionError:
        return False
    return True


@pytest.mark.parametrize("check", [assert_rate_at_most, assert_rate_above])
@pytest.mark.parametrize(("trials", "delta"), [(0, 0.3), (12, 0.4), (25, 0.4), (40, 0.1), (200, 1e-6)])
def test_a_check_without_power_is_refused_whatever_it_saw(check, trials, delta):
    for failures in (0, trials):
        with pytest.raises(AssertionError, match=f"{trials} trials at .* doubled rate .* seeds_for"):
            check(failures, trials, delta)


@pytest.mark.parametrize(("delta", "trials"), [(0.4, 24), (0.3, 42), (0.2, 78), (0.05, 396)])
def test_the_fewest_seeds_catch_a_doubled_rate_and_spare_the_true_one(delta, trials):
    assert len(seeds_for(delta)) == trials and not passes(assert_rate_at_most, 0, trials - 1, delta)
    caught = [count for count in range(trials + 1) if not passes(assert_rate_at_most, count, trials, delta)]
    assert caught == [count for count in range(trials + 1) if passes(assert_rate_above, count, trials, delta)]
    assert binom.pmf(caught, trials, delta).sum() <= 1e-3
    assert binom.pmf(caught, trials, 2 * delta).sum() >= 0.8


def test_a_tally_counts_runs():
    assert tally(failed for failed in (True, False, 2)) == (2, 3)

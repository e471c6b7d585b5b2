"""The search is judged on testers whose error is a known function of their draws."""

import math

import numpy as np
import pytest
from scipy.special import erfcinv

from disttest.studies.complexity_study import least_draws as search
from disttest.studies.complexity_study.least_draws import least_draws
from disttest.studies.rates import ALPHA
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

ENOUGH = len(seeds_for(ALPHA))
#: For a share of the least draws: the error at δ.
SHAPES = {
    "witness": lambda share, delta: delta**share,
    "normal": lambda share, delta: math.erfc(erfcinv(2 * delta) * share) / 2,
    "Chebyshev": lambda share, delta: min(1, delta / share),
    "nearly flat": lambda share, delta: min(1, delta / share**0.05),
}


def searches(shape, delta, count=ENOUGH, trials=15):
    rng = np.random.default_rng(0)

    def attempt(least):
        return lambda draws: rng.random() < SHAPES[shape](draws / least, delta)

    return [least_draws([attempt(1000), attempt(300)], delta, trials, 10**7) for _ in range(count)]


def misses(found):
    return tally(not one.low <= 1000 <= (one.high or math.inf) for one in found)


@pytest.mark.parametrize(("shape", "delta"), [("witness", 0.05), ("Chebyshev", 0.2), ("nearly flat", 0.2)])
def test_the_interval_holds_the_least_count(shape, delta):
    assert_rate_at_most(*misses(searches(shape, delta)), ALPHA)


def test_an_interval_that_was_not_tested_is_caught(monkeypatch):
    monkeypatch.setattr(search, "_shows", lambda *arguments, **keywords: True)
    assert_rate_above(*misses(searches("nearly flat", 0.2)), ALPHA)


@pytest.mark.parametrize("delta", [0.01, 0.05, 1 / 3])
@pytest.mark.parametrize("shape", ["witness", "normal"])
def test_the_estimate_is_near(shape, delta):
    errors = np.log([one.estimate / 1000 for one in searches(shape, delta, 30)])
    assert abs(errors.mean()) < 0.1 and errors.std() < 0.2


def test_more_trials_narrow_the_interval():
    few, many = (searches("witness", 0.05, 10, trials) for trials in (15, 200))
    widths = [np.median([one.high / one.low for one in found]) for found in (few, many)]
    assert widths[1] < 1.6 < widths[0] < 4


@pytest.mark.parametrize("rate", [1, 0.5, 0.15])
def test_a_tester_that_never_succeeds_gets_no_count(rate):
    rng = np.random.default_rng(0)
    found = least_draws([lambda draws: rng.random() < rate], 0.05, 15, 10**6)
    assert found.estimate is found.high is None and found.low > 1


def test_a_tester_that_is_never_wrong_needs_the_fewest():
    assert least_draws([lambda draws: False], 0.05, 15, 10**6)[:2] == (2, 1)

"""The lower bound on a mean of non-negative values."""

import math

import numpy as np

from reductions.bounds.nonnegative import log_floor
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally


def failures(delta, copies=1):
    """The values are lognormal, of mean 1."""
    rng = np.random.default_rng(0)
    return tally(
        log_floor(np.repeat(rng.normal(-0.125, 0.5, 40), copies), delta) > 0 for _ in seeds_for(delta)
    )


def test_the_floor_holds():
    assert_rate_at_most(*failures(0.05), 0.05)


def test_a_floor_from_a_tenth_of_the_values_would_be_caught():
    assert_rate_above(*failures(0.05, copies=20), 0.05)


def test_equal_values_cost_the_logarithm_of_delta_shared_among_them():
    assert -math.log(200) / 100 < log_floor(np.full(100, 7.0), 0.05) - 7 < -math.log(20) / 100
    assert log_floor(np.full(5, -np.inf), 0.05) == log_floor(np.empty(0), 0.05) == -math.inf

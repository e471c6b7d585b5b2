"""Targets known only by their weights."""

import math

import numpy as np
import pytest

import disttest as dt
from tests.support import assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def no_two_ones(rows):
    return 1.0 * ~(rows[:, 1:] & rows[:, :-1]).any(axis=1)


def test_a_ceiling_gives_both_ends():
    target = dt.from_lookup(no_two_ones, dt.all_rows([0, 1], 6), ceiling=64)
    results = [dt.estimate_total(target, 0.3, delta=0.2, rng=seed) for seed in range(40)]
    assert_rate_at_most(sum(not one.interval.low <= 21 <= one.interval.high for one in results), 40, 0.2)
    assert all(one.epsilon == 0.3 and one.cost == dt.Cost(lookups=one.cost.total) for one in results)


def test_without_a_ceiling_the_interval_is_open_and_says_why():
    with pytest.warns(dt.DisttestWarning, match="no upper end.*ceiling"):
        result = dt.estimate_total(dt.from_lookup(no_two_ones, dt.all_rows([0, 1], 6)), rng=0)
    assert result.log_interval == (result.log_floor, math.inf)
    assert result.log_floor < math.log(21) and 0 < result.log_estimate - result.log_floor <= np.log(1.1)
    assert result.to_dict()["log_floor"] == result.log_floor

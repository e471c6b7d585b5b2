"""W from a stream of unbiased values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reductions.arrays import safe_log
from reductions.bounds import nonnegative
from reductions.estimators.unbiased import RunningTotal
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for

#: Values of mean 1, and a ceiling on them.
LAWS = {
    "coin": (lambda rng: 4.0 * (rng.random(100) < 1 / 4), 4),
    "rarely heavy": (lambda rng: np.where(rng.random(100) < 0.005, 100.5, 0.5), 101),
    "no ceiling": (lambda rng: rng.lognormal(-0.5, 1, 100), None),
}


def misses(law, delta):
    """How many runs ever miss, in two looks."""
    (draw, ceiling), rng, count = LAWS[law], np.random.default_rng(0), 0
    for _ in seeds_for(delta):
        running, missed = RunningTotal(delta, "", ceiling and math.log(ceiling)), False
        for _ in range(2):
            running.add(safe_log(draw(rng)))
            missed |= not running.total().log_interval.low <= 0 <= running.total().log_interval.high
        count += missed
    return count, len(seeds_for(delta)), delta


@pytest.mark.parametrize("law", LAWS)
def test_the_intervals_hold_at_every_look(law):
    assert_rate_at_most(*misses(law, 0.2))


def test_twin_bets_that_start_with_too_much_wealth_are_caught(monkeypatch):
    monkeypatch.setattr(nonnegative, "_LOG_PRIOR", nonnegative._LOG_PRIOR + math.log(40))
    assert_rate_above(*misses("coin", 0.2))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(-60, 0) | st.floats(-1, 0) | st.just(-math.inf), min_size=1, max_size=40))
def test_each_end_is_refuted_by_the_wealth_of_the_values_themselves(logs):
    bounds, values = nonnegative.MeanBounds(0.3, 700.0), np.exp(logs)
    for part in np.array_split(np.array(logs) + 700, 3):
        bounds.add(part)
    low, high = math.exp(bounds.log_lower() - 700), math.exp(bounds.log_upper() - 700)

    def wealth(payoffs):
        return np.exp(nonnegative._LOG_PRIOR) @ (1 - nonnegative._BETS * (1 - payoffs)).prod(axis=1)

    assert low <= values.mean() * (1 + 1e-9) and values.mean() <= high * (1 + 1e-9)
    assert low == 0 or wealth(values / low) >= (1 - 1e-6) / 0.3
    assert high == 1 or wealth((1 - values) / (1 - high)) >= (1 - 1e-6) / 0.3


def test_a_value_above_the_ceiling_is_refused():
    with pytest.raises(ValueError, match="a value is 3, above the ceiling of 2"):
        RunningTotal(0.1, "", math.log(2)).add(np.log([1, 3]))

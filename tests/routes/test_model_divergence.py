"""KL divergence between a target with no sampler and its proposal, in both directions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from disttest.routes import model_divergence
from disttest.routes.model_divergence import _plug_in
from tests import twins
from tests.support import assert_rate_above, assert_rate_at_most, divergence_of, model_of, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")

Q = np.array([0.5, 0.3, 0.19, 0.01])
RATIOS = {
    "smooth": [0.1, 0.4, 1, 0.5],
    "a rare heavy item": [0.1, 0.2, 0.1, 1],
    "a rare light item": [1, 1, 0.5, 1e-3],
}


def run(ratios, *, reverse, q=Q, ceiling=None, epsilon=0.25, **options):
    weights, model = q * ratios, model_of(q)
    pair = dt.from_lookup(weights.__getitem__, model, ceiling=ceiling), model
    order = slice(None, None, -1 if reverse else 1)
    return dt.estimate_divergence(*pair[order], epsilon, **options), divergence_of(*(weights, q)[order])


def misses(name, delta, seeds, *, reverse, closed):
    promises = ({"ceiling": 1} | ({"bound": 7} if reverse else {})) if closed else {}
    runs = [run(RATIOS[name], reverse=reverse, delta=delta, rng=seed, **promises) for seed in seeds]
    for result, _ in runs:
        low, high = result.interval
        assert result.estimate - low <= 0.25 and (
            high - result.estimate <= 0.25 if closed else high == np.inf
        )
    return tally(not result.interval.low <= truth <= result.interval.high for result, truth in runs)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("name", RATIOS)
def test_coverage(name, reverse, closed):
    assert_rate_at_most(*misses(name, 0.4, seeds_for(0.4), reverse=reverse, closed=closed), 0.4)


@pytest.mark.parametrize("reverse", [False, True])
def test_bounds_that_count_each_draw_many_times_are_caught(reverse, monkeypatch):
    twins.overcount(monkeypatch, model_divergence._Attempt, 1000)
    assert_rate_above(*misses("smooth", 0.4, seeds_for(0.4), reverse=reverse, closed=True), 0.4)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_small_epsilon_gives_a_narrow_interval_around_the_truth(reverse):
    result, truth = run(
        RATIOS["smooth"], reverse=reverse, ceiling=1, bound=1.5, epsilon=0.01, delta=1e-4, rng=0
    )
    assert truth - 0.02 < result.interval.low < truth < result.interval.high < truth + 0.02
    low, high = (result.second_total if reverse else result.total).interval
    assert low < Q @ RATIOS["smooth"] < high


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=9), st.floats(-9, 9), st.booleans())
def test_a_cap_lowers_either_divergence(logs, cap, reverse):
    assert (
        _plug_in(np.minimum(logs, cap), reverse=reverse) <= _plug_in(np.array(logs), reverse=reverse) + 1e-9
    )


@pytest.mark.parametrize("reverse", [False, True])
def test_a_hidden_heavy_mode_leaves_the_floor_true_and_the_top_open(reverse):
    result, truth = run([1, 0.2, 1e12], q=np.array([0.5, 0.5, 1e-9]), reverse=reverse, epsilon=0.1, rng=0)
    assert (
        0 < result.interval.low < truth < result.interval.high == np.inf and "no upper end" in result.notes[0]
    )


def test_a_proposal_that_leaves_the_target_is_infinitely_far_in_one_direction():
    assert run([1, 1, 0, 0], reverse=True, rng=0)[0].interval.low == np.inf
    result, truth = run([1, 1, 0, 0], reverse=False, ceiling=1, rng=0)
    assert result.interval.low < truth == pytest.approx(-math.log(0.8)) and truth < result.interval.high < 1


def test_a_bound_closes_one_direction_without_a_ceiling():
    result, truth = run(RATIOS["smooth"], reverse=False, bound=1.4, rng=0)
    assert result.interval.low < truth < result.interval.high <= result.estimate + 0.25 and not result.notes
    result, truth = run(RATIOS["smooth"], reverse=True, bound=1.4, rng=0)
    assert result.interval.high == 1.4 and result.epsilon > 0.25 and "ceiling=" in result.notes[0]


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("promises", "message"),
    [
        ({"ceiling": 0.9}, "ceiling is false"),
        ({"bound": 1}, "bound=1 is false"),
        ({"bound": 1.16, "ceiling": 1}, "bound=1.16"),
    ],
)
def test_false_promises_are_refused(promises, message, reverse):
    with pytest.raises(ValueError, match=message):
        run(RATIOS["smooth"], reverse=reverse, epsilon=0.01, rng=0, **promises)


def test_a_proposal_that_never_reaches_the_target():
    with pytest.raises(ValueError, match="have weight zero"):
        run(np.zeros(4), reverse=True, max_draws=2000, rng=0)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_target_against_another_model(reverse):
    weights, other = Q * RATIOS["smooth"], np.array([1.0, 1, 2, 0.1])
    pair, order = (
        (dt.from_lookup(weights.__getitem__, model_of(Q), ceiling=1), model_of(other)),
        -1 if reverse else 1,
    )
    low, high = dt.estimate_divergence(*pair[::order], 0.2, bound=2, rng=0).interval
    assert low < divergence_of(*(weights, other)[::order]) < high < low + 0.4


@pytest.mark.parametrize("reverse", [False, True])
def test_with_no_ceiling_any_model_gives_a_lower_end(reverse):
    weights, other, order = Q * RATIOS["smooth"], np.array([1.0, 1, 2, 2]), -1 if reverse else 1
    pair = dt.from_lookup(weights.__getitem__, Q), model_of(other)
    result, truth = dt.estimate_divergence(*pair[::order], rng=0), divergence_of(*(weights, other)[::order])
    assert truth - 0.2 < result.interval.low < truth and result.interval.high == result.epsilon == np.inf

"""KL divergence: a lower end with no promise, and an upper end with one."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from disttest.testers import divergence
from disttest.testers.divergence import DivergenceTester
from disttest.testers.tester import Stopping
from tests import twins
from tests.support import (
    assert_rate_above,
    assert_rate_at_most,
    divergence_of,
    draws_of,
    model_of,
    sampler_of,
    seeds_for,
    tally,
)

pytestmark = pytest.mark.filterwarnings("ignore:the divergence has no upper end")

P, Q = np.array([6.0, 3, 1]), np.array([2.0, 6, 12])
#: Each with a true bound.
PAIRS = {
    "smooth": (P, Q, 1.8),
    "second has more items": (np.array([3.0, 1, 0]), np.array([1.0, 1, 6]), 1.8),
    "a rare item that second nearly lacks": (np.array([0.99, 0.01]), np.array([1, 1e-5]), 7),
    "a rare item that second favours": (np.array([1, 1e-4]), np.array([1.0, 1]), 9),
}


def holds(result, truth):
    return result.interval.low <= truth <= result.interval.high


def misses(name, delta, seeds, *, bounded):
    first, second, bound = PAIRS[name]
    source, options = dt.from_weights(first / first.sum()), {"bound": bound if bounded else None}
    options["total"] = dt.Total.from_value(1, 0)
    results = [
        dt.estimate_divergence(source, second, 0.2, delta=delta, rng=seed, **options) for seed in seeds
    ]
    for result in results:
        assert result.estimate - result.interval.low <= 0.2 + 1e-9
        assert (
            result.interval.high - result.estimate <= 0.2 + 1e-9
            if bounded
            else result.interval.high == np.inf
        )
    return tally(not holds(result, divergence_of(first, second)) for result in results)


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("name", PAIRS)
def test_coverage(name, bounded):
    assert_rate_at_most(*misses(name, 0.3, seeds_for(0.3), bounded=bounded), 0.3)
    assert misses(name, 1e-3, [0], bounded=bounded)[0] == 0


def test_bounds_that_count_each_draw_many_times_are_caught(monkeypatch):
    twins.overcount(monkeypatch, divergence._Ends, 100)
    assert_rate_above(*misses("smooth", 0.3, seeds_for(0.3), bounded=True), 0.3)


@given(st.floats(0, 12), st.floats(0.01, 0.99), st.floats(0.01, 3))
def test_clipping_adds_no_more_than_is_taken_off(depth, share, epsilon):
    """An item with ℓ = −depth, and this share of q."""
    tester = DivergenceTester(epsilon=epsilon, accuracy=0.1)
    assert (
        share * math.exp(-depth) * max(0, depth - tester._tail) <= tester._overshoot <= 0.05 * epsilon + 1e-9
    )


@pytest.mark.parametrize("edge", [-1, 1])
def test_totals_at_opposite_edges_of_their_bands(edge):
    oracles = [
        dt.DualOracle(dt.from_weights(weights), weights.sum() * (1 + 0.04 * sign), accuracy=0.04, rng=0)
        for weights, sign in ((P, edge), (Q, -edge))
    ]
    found = DivergenceTester(epsilon=0.1, bound=1.8, accuracy=0.04).run(oracles, 1e-3, Stopping())
    assert (
        found.complete
        and holds(found, divergence_of(P, Q))
        and abs(found.estimate - divergence_of(P, Q)) > 0.05
    )


KINDS = ("sampler", "log", "model")


def sources(weights):
    lookup = weights.__getitem__
    chains = [draws_of(weights, 400, seed) for seed in range(8)]
    return {
        "sampler": dt.from_sampler(sampler_of(weights), lookup=lookup),
        "log": dt.from_draws(*draws_of(weights, 4000, 0), lookup=lookup),
        "model": model_of(weights),
        "chains": dt.from_chains(*zip(*chains, strict=True)),
    }


@pytest.mark.parametrize(
    ("first", "second", "method"),
    [
        *((first, second, "adaptive") for first in KINDS for second in KINDS),
        ("sampler", "sampler", "paper"),
        ("sampler", "log", "paper"),
    ],
)
def test_any_two_sources(first, second, method):
    pair = sources(P)[first], sources(Q)[second]
    result = dt.estimate_divergence(*pair, 0.5, bound=2, base=2, method=method, rng=0)
    assert holds(result, divergence_of(P, Q) / math.log(2)) and result.unit == "bits"
    assert np.ptp(result.interval) <= 1 and result.total.estimate == pytest.approx(
        1 if first == "model" else 10, 0.2
    )


def test_chains_against_a_reference():
    result = dt.estimate_divergence(sources(P)["chains"], Q, delta=0.001, rng=0)
    assert (
        result.asymptotic and 0.5 < result.interval.low < divergence_of(P, Q) < result.interval.high == np.inf
    )


def test_an_open_interval_says_why_and_does_not_stop_at_once():
    with pytest.warns(dt.DisttestWarning, match="no upper end.*bound="):
        result = dt.estimate_divergence(dt.from_weights(P), P, rng=0)
    assert result.interval == (0, np.inf) and result.cost.total > math.log(20) / 0.1


@pytest.mark.parametrize("first", ["sampler", "log", "model", "chains"])
def test_one_item_that_second_lacks_makes_it_infinite(first):
    with pytest.warns(dt.DisttestWarning, match="item 2, whose weight in second is zero"):
        result = dt.estimate_divergence(sources(P)[first], [1, 1, 0], rng=0)
    assert (
        result.interval == (np.inf, np.inf)
        and "infinite" in repr(result)
        and "no estimate" not in str(result)
    )
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("second", "bound", "item"), [(Q, 1.7, 2), ([1, 1, 0], 50, 2), ([1, 30, 10], 3, 0)])
def test_a_false_bound_is_refused(second, bound, item):
    with pytest.raises(ValueError, match=f"item {item} has .* so bound={bound} is false"):
        dt.estimate_divergence(model_of(P), second, bound=bound, rng=0)


def test_a_run_that_is_cut_short_keeps_its_interval():
    with pytest.raises(dt.BudgetExceeded) as caught:
        dt.estimate_divergence(model_of(P), Q, 0.01, max_draws=300, rng=0)
    assert 0 < caught.value.partial.interval.low < divergence_of(P, Q)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (dt.from_sampler(sampler_of(Q)), {}, "second has no lookups"),
        (dt.from_weights(Q), {"model": "revealing"}, "forbids lookups"),
        (Q, {"bound": -1}, "bound"),
        (Q, {"total": (10, 20)}, "whose total is known"),
        (Q, {"total": dt.Total.from_value(10, 0.5)}, "too wide"),
    ],
)
def test_bad_input(second, options, message):
    with pytest.raises(ValueError, match=message):
        dt.estimate_divergence(dt.from_weights(P), second, **options)

"""A difference in ln w under ε/100 is numerical error, whatever the dtype says."""

import numpy as np
import pytest

import disttest as dt
from disttest import testers
from disttest.testers.identity import IdentityTester
from disttest.testers.ratios import ratio_draws
from reductions.oracles.sample import Sample
from tests.support import assert_rate_at_most, distance_of, draws_of, seeds_for, tally

EPSILON = 0.1
METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
ACCESS = pytest.mark.parametrize("access", ["proportional", "dual"])


def noisy(weights, size=0.0099 * EPSILON):
    return weights * np.exp(size * (-1.0) ** np.arange(len(weights)))


@METHODS
@ACCESS
@pytest.mark.parametrize("size", [2, 300])
def test_noise_is_accepted(method, access, size):
    model = 1 / np.arange(1, size + 1)
    source, other = (dt.from_weights(weights).restrict(access) for weights in (noisy(model), model))
    options = {"method": method, "delta": 0.01, "rng": 0}
    assert dt.identity_test(source, model, EPSILON, **options).accepted
    assert dt.closeness_test(source, other, EPSILON, **options).accepted


@pytest.mark.parametrize("chains", [None, np.arange(4000) % 8])
def test_noise_in_recorded_draws_is_accepted(chains):
    model = np.arange(1.0, 7)
    log = dt.from_draws(*draws_of(noisy(model), 4000, 0), chain=chains)
    assert dt.identity_test(log, model, EPSILON, rng=0).accepted


@pytest.mark.parametrize("tester", [testers.identity_tester, testers.ratio_tester, testers.repeat_tester])
@pytest.mark.parametrize(("size", "verdict"), [(0.0099, "accept"), (0.021, "reject")])
def test_the_line_between_noise_and_a_difference(tester, size, verdict):
    weights = noisy(np.ones(10), size * EPSILON)
    oracle = dt.DualOracle(dt.from_weights(weights), weights.sum(), rng=0)
    assert tester(oracle, dt.as_reference(np.ones(10)), EPSILON, 0.01).verdict == verdict


def test_noise_at_the_edge_of_a_wide_band_is_not_rejected():
    oracle = dt.RevealingOracle(dt.from_weights(noisy(np.ones(10))), 10.5, accuracy=0.05, rng=0)
    assert testers.identity_tester(oracle, dt.as_reference(np.ones(10)), EPSILON, 0.05).verdict != "reject"


def test_the_implied_total_allows_for_noise_in_the_items_not_seen():
    tester = IdentityTester(EPSILON, False, accuracy=0.05, reference=dt.as_reference(np.ones(100)))
    weights = np.exp(np.r_[0.0099 * EPSILON, np.full(99, -0.0099 * EPSILON)])
    for seen in ([0], [1], [0, 1]):
        low, high = tester.implied_total(Sample(np.array(seen), np.log(weights[seen])), 0)
        assert low <= np.log(weights.sum()) <= high < low + EPSILON / 20


def test_the_count_allows_for_a_distance_that_hides_in_the_slack():
    # Each of p and q has this much outside S, and within S their ratios lie at both edges of the slack.
    outside, inside = 0.0995, noisy(np.ones(2), EPSILON / 50)
    p, q = (
        np.r_[inside / inside.sum() * (1 - outside), outside, 0],
        np.r_[[(1 - outside) / 2] * 2, 0, outside],
    )
    assert distance_of(p, q) >= EPSILON
    assert (1 - outside) ** ratio_draws(EPSILON, 1e-100) <= 1e-100


@ACCESS
def test_a_distance_of_epsilon_is_still_rejected(access):
    source = dt.from_weights(noisy(np.r_[np.ones(90), np.zeros(10)])).restrict(access)
    options = {"delta": 0.2, "method": "adaptive", "audit": False}
    verdicts = [
        dt.identity_test(source, np.ones(100), rng=seed, **options).verdict for seed in seeds_for(0.2)
    ]
    assert_rate_at_most(*tally(verdict != "reject" for verdict in verdicts), 0.2)

"""A right kernel is rejected at most at the rate δ: the scores, the proof, and the whole call."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from disttest.kernels import trial, wager
from disttest.kernels.kernel import Kernel
from disttest.kernels.region import Region
from disttest.kernels.scores import Guesses
from tests.models import kernels
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
SIZE, DELTA = 12, 0.3


def reversible_matrix(weights, rng):
    links = np.triu(rng.random((SIZE, SIZE)) ** 4, 1)
    matrix = (links + links.T) / SIZE * np.minimum(1, weights / weights[:, None])
    return matrix + np.diag(1 - matrix.sum(axis=1))


def exact_means(scores, matrix, weights, known, rng, *, error=0.0):
    """Of each score, on a part of the space, with guesses that were fitted to steps at random."""
    logs = np.log(weights) + error * rng.choice([-1, 1], SIZE)
    kernel = Kernel(lambda x, rng: x, logs.take, np.arange(known), log=True, vectorized=True, rng=rng)
    region = Region(kernel, None)
    region.count(*np.sort(rng.integers(known, size=(2, 300)), axis=0), region.shares)
    region.rounding = error
    guesses, (origins, ends) = Guesses(region), np.indices((known, SIZE)).reshape(2, -1)
    found = scores(guesses, origins, ends)
    assert found.min() >= -1 - 1e-12
    return found @ (guesses.shares[origins] * matrix[origins, ends])


@given(st.integers(0, 2**32), st.integers(2, SIZE), st.sampled_from([0, 0.1]))
def test_no_score_gains_on_a_right_kernel(seed, known, error):
    weights = (rng := np.random.default_rng(seed)).lognormal(0, 2, SIZE)
    one, other = reversible_matrix(weights, rng), reversible_matrix(weights, rng)
    assert exact_means(Guesses.balance, one, weights, known, rng, error=error).max() < 1e-12
    assert exact_means(Guesses.invariance, one @ other, weights, known, rng, error=error).max() < 1e-12


@pytest.mark.parametrize("scores", [Guesses.invariance, Guesses.balance])
def test_some_score_gains_on_a_wrong_one(scores):
    weights = (rng := np.random.default_rng(0)).lognormal(0, 1, SIZE)
    assert exact_means(scores, reversible_matrix(weights**2, rng), weights, SIZE, rng).max() > 1e-3


def rejections(kernel):
    checks = (kernel.check(reversible=True, steps=1500, delta=DELTA, rng=seed) for seed in seeds_for(DELTA))
    return (*tally(check.rejected for check in checks), DELTA)


@pytest.fixture
def unwary(monkeypatch):
    """No sharing is ever noticed."""
    monkeypatch.setattr(trial.Trial, "_try_copies", lambda self: None)


@pytest.mark.parametrize("kernel", [kernels.lopsided_walk(), kernels.subsets(size=30)])
def test_the_rate_holds(kernel):
    assert_rate_at_most(*rejections(kernel))


@pytest.mark.parametrize("size", [1, 10])
def test_the_proof_holds_where_all_the_scores_of_a_call_are_one_coin(size):
    def p_value(seed):
        scores = np.random.default_rng(seed).choice([-1.0, 1.0], (1, 500)).repeat(size, axis=1)
        (proof := wager.Proof()).bet(np.array([0.2]), scores, size)
        return proof.p_value

    failures, trials = tally(p_value(seed) <= 0.05 for seed in seeds_for(0.05))
    assert_rate_at_most(failures, trials, 0.05)
    assert failures > 0


@pytest.mark.parametrize("shared", ["the direction", "the coin that accepts"])
def test_it_holds_where_a_shared_choice_is_not_noticed(shared, unwary):
    assert_rate_at_most(*rejections(kernels.SHARING[shared]))


def test_it_would_not_if_the_states_of_a_call_were_taken_as_independent(unwary, monkeypatch):
    bet = wager.Proof.bet
    monkeypatch.setattr(wager.Proof, "bet", lambda self, stakes, scores, size: bet(self, stakes, scores, 1))
    monkeypatch.setattr(wager.Screen, "call_size", np.inf)
    assert_rate_above(*rejections(kernels.SHARING["the direction"]))


def test_coarse_weights_are_not_held_against_a_kernel():
    """In float16 they are 1,000, 1,000 and 1,000.5."""
    logs = np.array([999.8, 1000.2, 1000.3])

    def exact(states, rng):
        return rng.choice(3, len(states), p=np.exp(logs - 1000) / np.exp(logs - 1000).sum())

    coarse = logs.astype(np.float16)
    assert dt.check_kernel(exact, coarse.take, [0], log=True, steps=10_000, rng=0).accepted
    assert dt.check_kernel(exact, coarse.astype(float).take, [0], log=True, steps=10_000, rng=0).rejected


@given(st.integers(0, 2**32), st.sampled_from([2.0**-40, 1, 2.0**40]))
def test_the_scale_of_the_weights_and_their_logarithms_change_nothing(seed, scale):
    step, lookup, start, *_ = kernel = kernels.independence_sampler(bug=True)
    linear = dt.check_kernel(step, lambda items: scale * np.exp(lookup(items)), start, steps=1500, rng=seed)
    logs = kernel.check(steps=1500, rng=seed)
    assert (linear.verdict, linear.steps) == (logs.verdict, logs.steps)
    assert linear.p_value == pytest.approx(logs.p_value, rel=1e-3)

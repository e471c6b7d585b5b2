"""Exact binomial checks, and the weights that the statistical tests share."""

import functools
import itertools

import numpy as np
from scipy.special import rel_entr
from scipy.stats import binom

from disttest import from_model
from reductions.arrays import safe_log

#: How often a test of a p-value would fail on a correct implementation, over the choice of seeds. It is also
#: the δ of a call that must simply be right.
FALSE_ALARM = 1e-4
#: The same for a check of a rate, and the least chance with which such a check must catch twice that rate.
RATE_ALARM, POWER = 1e-3, 0.8


def too_many(trials, delta):
    """The fewest failures that are implausible at a rate of delta."""
    return int(binom.isf(RATE_ALARM, trials, delta)) + 1


def power_of(trials, delta):
    """The chance of so many at twice that rate. Counts are whole, so one more trial can lower it."""
    return binom.sf(too_many(trials, delta) - 1, trials, min(2 * delta, 1))


@functools.cache
def seeds_for(delta):
    """The fewest that give a check its power: 24 at δ = 0.4, 42 at 0.3, 78 at 0.2, and 396 at 0.05.

    Above 0.2 a check may pass the toss of a coin, so a test with two ways to err needs one at 0.2 or less.
    """
    return range(next(trials for trials in itertools.count(1) if power_of(trials, delta) >= POWER))


def tally(failed):
    """(failures, trials), given whether each run failed."""
    failed = list(map(bool, failed))
    return sum(failed), len(failed)


def _assert_power(trials, delta):
    assert (power := power_of(trials, delta)) >= POWER, (
        f"{trials} trials at {delta=} catch a doubled rate with probability {power:.3f}, under {POWER}, "
        "so a pass would say little. Run seeds_for(delta), with a large delta if runs are dear; "
        "or use a tiny delta, and assert that every run is right"
    )


def assert_rate_at_most(failures, trials, delta):
    """Fail if so many failures are implausible at a rate of delta, or if the trials are too few to tell."""
    _assert_power(trials, delta)
    assert failures < too_many(trials, delta), f"{failures} of {trials} failed, at {delta=}"


def assert_rate_above(failures, trials, delta):
    """The twin: a broken version fails so often that ``assert_rate_at_most`` would catch it."""
    _assert_power(trials, delta)
    assert failures >= too_many(trials, delta), f"only {failures} of {trials} failed, at {delta=}"


def shapes(size):
    return {
        "flat": np.ones(size),
        "half-zero": np.arange(size) % 2.0,
        "zipf": 1 / np.arange(1, size + 1),
        "lognormal": np.random.default_rng(0).lognormal(0, 2, size),
        "giant": np.r_[size - 1.0, np.ones(size - 1)],
    }


SHAPES = tuple(shapes(2))


def entropy_of(weights):
    p = weights[weights > 0] / weights.sum()
    return float(-(p * np.log(p)).sum())


def renyi_of(weights, order):
    p = weights / weights.sum()
    if order == np.inf:
        return float(-np.log(p.max()))
    return float((order * np.log(p.max()) + np.log(((p / p.max()) ** order).sum())) / (1 - order))


def distance_of(first, second):
    return float(np.abs(first / first.sum() - second / second.sum()).sum() / 2)


def sampler_of(weights, calls=None):
    """``draw`` for ``from_sampler``, written apart from the library's own tables."""

    def draw(count, rng):
        if calls is not None:
            calls.append(count)
        items = np.searchsorted(cumulative, rng.random(count) * cumulative[-1], side="right")
        return items, weights[items]

    cumulative = np.cumsum(weights)
    return draw


def draws_of(weights, count, seed):
    return sampler_of(weights)(count, np.random.default_rng(seed))


def divergence_of(first, second):
    return float(rel_entr(first / np.sum(first), second / np.sum(second)).sum())


def model_of(weights):
    """The weights as a normalised model on 0, …, n − 1."""
    weights = np.asarray(weights, float)
    logs, draw = safe_log(weights / weights.sum()), sampler_of(weights)
    return from_model(lambda count, rng: draw(count, rng)[0], lambda items: logs[items])

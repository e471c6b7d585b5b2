"""Support size, where every probability is at least 1/N: the mean of 1/p over draws from p."""

import math

import numpy as np

from disttest.testers.distance import relative_bias
from disttest.testers.goals import Accuracy
from disttest.testers.means import find_mean
from disttest.testers.outcomes import Measurement
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Stopping
from reductions.checks import check_fraction, check_real
from reductions.oracles.oracle import RevealingOracle


def support_statistic(min_probability: float, max_size: int | None) -> Statistic:
    if not 1e-300 < check_real("min_probability", min_probability) <= 1:
        raise ValueError(f"min_probability must lie between 1e-300 and 1, not {min_probability!r}")
    most = 1 / float(min_probability)
    return Statistic(
        "support size",
        score=lambda sample: math.log(min_probability) - sample.log_probabilities,
        value=lambda scores: np.exp(np.minimum(scores, 0)),
        bias=lambda log_reach: most * relative_bias(log_reach),
        scale=most,
        ceiling=min(most, max_size or most),
        # Twice, as for entropy, so that a Ŵ just outside its interval is not blamed on a true bound.
        log_size=math.log(2 * max_size) if max_size is not None and max_size < most else math.inf,
    )


def support_size_estimator(
    oracle: RevealingOracle, min_probability: float, epsilon: float, delta: float, *, early: bool = True
) -> Measurement:
    """The support size to ±ε/min_probability with probability 1 − δ. τ must be below ε.

    An item rarer than ``min_probability`` counts as the fraction p/min_probability of an item.
    """
    statistic = support_statistic(min_probability, oracle.max_size)
    goal = Accuracy(check_fraction("epsilon", epsilon) * statistic.scale)
    return find_mean(oracle, statistic, goal, delta, Stopping(early))

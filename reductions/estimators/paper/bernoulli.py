"""BernoulliEstimator: a probability to within a relative error."""

from collections.abc import Callable

import numpy as np

from reductions.arrays import Mask
from reductions.bounds.tails import gamma_shape
from reductions.checks import Seed, as_rng, check_accuracy


def bernoulli_successes(epsilon: float, delta: float) -> int:
    """The successes to wait for. It takes this many over p trials, on average."""
    return gamma_shape(1 / (1 + epsilon), 1 / (1 - epsilon), delta, offset=1)


def bernoulli_estimator(
    trials: Callable[[int], Mask], epsilon: float, delta: float, *, rng: Seed = None
) -> float:
    """p̂ within (1±ε)p with probability 1 − δ, by Huber's scheme.

    ``trials(count)`` gives up to ``count`` independent outcomes, each true with probability p > 0. If the
    k-th success comes at trial N, then p·Gamma(N) is Gamma(k) whatever p is, so p̂ = (k − 1)/Gamma(N) has
    an exact error law. The estimate is not clipped, and may exceed 1.
    """
    check_accuracy(epsilon, delta)
    needed = bernoulli_successes(epsilon, delta)
    successes = taken = 0
    while True:
        outcomes = trials(draws_toward(needed - successes, successes, taken))
        at = np.flatnonzero(outcomes)
        if successes + len(at) >= needed:
            last = taken + int(at[needed - successes - 1]) + 1
            return (needed - 1) / float(as_rng(rng).gamma(last))
        successes, taken = successes + len(at), taken + len(outcomes)


def draws_toward(missing: int, successes: int, taken: int) -> int:
    """A batch size that seldom overshoots ``missing`` more successes, at the rate seen so far."""
    return max(missing, min(taken, missing * taken // (2 * successes + 2)), taken // 256)

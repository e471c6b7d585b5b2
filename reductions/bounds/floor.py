"""A lower bound on the mean of non-negative values, which need no upper bound.

If each value ρ has mean at most m given those before it, then Π(1 − λ + λρ/m) is a non-negative
supermartingale for every bet λ in (0, 1]. By Ville's inequality a mixture of these ever reaches 1/δ with
probability at most δ. The wealth falls as m grows, so the values of m that it refutes are an interval.
"""

import math

import numpy as np

from reductions.arrays import Floats, log_sum, safe_log
from reductions.bounds.betting import mixture_reaches

_BETS = np.array([1, 0.9, *2 ** -np.arange(0.5, 8)])[:, None]
#: More values than this are read no further, or are averaged in groups.
MOST_VALUES = 2048


def log_floor(log_values: Floats, delta: float) -> float:
    """The logarithm of a bound that is at most the mean with probability 1 − δ, wherever the values stop."""
    logs = log_values[:MOST_VALUES]
    if (log_mean := log_sum(logs) - math.log(max(len(logs), 1))) == -math.inf:
        return -math.inf

    def refutes(candidate: float) -> bool:
        ratios = np.exp(np.minimum(logs - candidate, 600))
        log_wealths = safe_log(1 - _BETS + _BETS * ratios).sum(axis=1)
        return bool(mixture_reaches(log_wealths, -math.log(len(_BETS)), delta))

    low, high = log_mean + math.log(delta) - 64, log_mean
    if not refutes(low):
        return -math.inf
    while high - low > 1e-4 and low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if refutes(middle) else (low, middle)
    return low


def grouped(log_values: Floats) -> Floats:
    """Means of few enough groups for ``log_floor``. The number of values must not depend on them."""
    size = math.ceil(len(log_values) / MOST_VALUES) or 1
    groups = log_values[: len(log_values) // size * size].reshape(-1, size)
    return np.asarray(np.logaddexp.reduce(groups, axis=1) - math.log(size))

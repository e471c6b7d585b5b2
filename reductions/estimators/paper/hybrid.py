"""HybridEstimator: W from O(n^(1/3)/ε^(4/3)) proportional and uniform draws, with n known."""

import math
from fractions import Fraction

import numpy as np

from reductions.arrays import Mask, ceil_exp, random_labels
from reductions.bounds.tails import beta_upper, hoeffding_count
from reductions.estimators.paper.buckets import Selector
from reductions.estimators.paper.harmonic import harmonic_draws, harmonic_estimator
from reductions.estimators.paper.proportional import prop_log_total
from reductions.estimators.paper.subset import subset_hits, subset_log_total
from reductions.estimators.total import Total, check_call, require_uniform
from reductions.sources.batch import EMPTY, Batch, join
from reductions.sources.meter import Meter, batches

#: As in the paper, the threshold is the 180th heaviest of 120·n^(1/3)·ε^(2/3) uniform draws.
_RANK, _PROBES = 180, 120
#: The share of δ for the advice: the size of the heavy set, or its probability. Both are cheap.
_ADVICE_SHARE = 0.05
#: The margin to which the heavy set's probability is found, to choose the branch: the paper's 2/3 − 1/2.
_BRANCH_MARGIN = 1 / 6


def _probes(size: int, epsilon: float) -> int:
    return max(_RANK, ceil_exp(math.log(_PROBES) + math.log(size) / 3 + 2 * math.log(epsilon) / 3))


def _heavy_size(size: int, probes: int, delta: float) -> int:
    """A bound on the heavy set: the share of items above an order statistic is at most a Beta variable."""
    return min(size, math.floor(size * Fraction(beta_upper(_RANK, probes + 1 - _RANK, delta))) + 1)


def hybrid_draws(size: int, epsilon: float, delta: float) -> float:
    """The average count in the dearer branch, at its worst: the heavy set has probability 1/2."""
    probes, advice_delta = _probes(size, epsilon), delta * _ADVICE_SHARE
    if probes > 1e30:
        return probes  # Far past any budget, and past the range of the formulas below.
    rest = delta - 2 * advice_delta
    by_collisions = 2 * subset_hits(_heavy_size(size, probes, advice_delta), epsilon, rest)
    by_harmonic_mean = harmonic_draws(epsilon, rest, 1 / (1 / 2 - _BRANCH_MARGIN), _RANK / probes)
    return probes + hoeffding_count(_BRANCH_MARGIN, advice_delta) + max(by_collisions, by_harmonic_mean)


def find_threshold(meter: Meter, probes: int) -> tuple[float, Selector]:
    """ln θ, and the test for the heavy set.

    Items are ordered by weight and then by a random label. Without the labels, tied weights would put
    every item in the heavy set, and the bound on its size would be false.
    """
    seed = int(meter.rng.integers(2**63))
    top = EMPTY
    for batch in batches(meter.uniform_some, probes):
        top = join([top, batch])
        top = top[np.lexsort((random_labels(top.keys, seed), top.log_weights))[-_RANK:]]
    log_threshold, label = float(top.log_weights[0]), random_labels(top.keys[:1], seed)[0]

    def heavy(batch: Batch) -> Mask:
        tied = (batch.log_weights == log_threshold) & (random_labels(batch.keys, seed) >= label)
        return np.asarray((batch.log_weights > log_threshold) | tied)

    return log_threshold, heavy


def hybrid_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, for any n and ε.

    Departures from the paper: ties are broken; θ = 0 has its own case; and the branch is chosen from a
    fixed, small number of draws, whose exact upper bound on the heavy set's probability gives the advice.
    """
    check_call(meter, epsilon, delta)
    require_uniform(meter, "method='hybrid'")
    if meter.size is None:
        raise ValueError(
            "method='hybrid' needs the exact number of items (size=); "
            "'no-advice-hybrid' and 'adaptive' do not"
        )
    meter.budget.require(hybrid_draws(meter.size, epsilon, delta), "HybridEstimator")
    advice_delta, probes = delta * _ADVICE_SHARE, _probes(meter.size, epsilon)
    rest, heavy_size = delta - 2 * advice_delta, _heavy_size(meter.size, probes, advice_delta)
    log_threshold, heavy = find_threshold(meter, probes)
    if log_threshold == -math.inf:
        # Every item of positive weight is in the heavy set.
        return Total.from_log(prop_log_total(meter.draw_some, heavy_size, epsilon, rest), epsilon, "hybrid")

    trials = hoeffding_count(_BRANCH_MARGIN, advice_delta)
    hits = int(heavy(meter.draw(trials)).sum())
    if 2 * hits >= trials:
        return Total.from_log(subset_log_total(meter, heavy, heavy_size, epsilon, rest), epsilon, "hybrid")

    # The other items weigh at most θ each and hold 1 − p of W, so W/n ≤ θ/(1 − p).
    log_advice = log_threshold - math.log1p(-beta_upper(hits + 1, trials - hits, advice_delta))
    log_average = harmonic_estimator(
        meter, epsilon, rest, log_advice=log_advice, log_threshold=log_threshold, heavy=heavy
    )
    return Total.from_log(log_average + math.log(meter.size), epsilon, "hybrid")

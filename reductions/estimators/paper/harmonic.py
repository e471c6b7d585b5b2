"""HarmonicEstimator: the average weight W/n, from proportional and uniform draws."""

import math

import numpy as np

from reductions.arrays import ceil_exp
from reductions.bounds.tails import relative_mass
from reductions.checks import check_real
from reductions.errors import EstimationFailed
from reductions.estimators.paper.bernoulli import bernoulli_estimator, bernoulli_successes
from reductions.estimators.paper.buckets import Selector
from reductions.estimators.total import cheapest_split, check_call, require_uniform
from reductions.sources.meter import Meter, batches


def _cost(of_share: float, of_mean: float, delta: float, advice_ratio: float) -> float:
    proportional = advice_ratio * (1 + of_share) * relative_mass(of_mean, delta / 2)
    return bernoulli_successes(of_share, delta / 2) + proportional


def harmonic_split(epsilon: float, delta: float, advice_ratio: float) -> tuple[float, float]:
    """The accuracies of p̂ and of H, where ``advice_ratio`` is θ̃/φ."""
    return cheapest_split(epsilon, lambda of_share, of_mean: _cost(of_share, of_mean, delta, advice_ratio))


def harmonic_draws(epsilon: float, delta: float, advice_ratio: float, share: float) -> float:
    """About how many draws it takes, when a ``share`` of the items weigh at least φ."""
    return _cost(*harmonic_split(epsilon, delta, advice_ratio), delta, advice_ratio) / share


def harmonic_sum(meter: Meter, count: int, log_threshold: float, heavy: Selector) -> float:
    """Σ φ/w over the heavy items among ``count`` proportional draws. Each term has mean φ·p·n/W."""
    return math.fsum(
        np.exp(log_threshold - batch.log_weights[heavy(batch)]).sum()
        for batch in batches(meter.draw_some, count)
    )


def harmonic_estimator(
    meter: Meter,
    epsilon: float,
    delta: float,
    *,
    log_advice: float,
    log_threshold: float,
    heavy: Selector | None = None,
) -> float:
    """ln θ̂, with θ̂ within (1±ε)W/n with probability 1 − δ, provided that the advice θ̃ is at least W/n.

    The threshold φ must be the weight of some item, or less. ``heavy`` may select a fixed part of the items
    that weigh at least φ, in place of all of them. The terms φ/w lie in [0, 1], so the count comes from
    Chernoff's bound where that asks less than the paper's use of Chebyshev's.
    """
    check_call(meter, epsilon, delta)
    require_uniform(meter, "HarmonicEstimator")
    log_ratio = check_real("log_advice", log_advice) - check_real("log_threshold", log_threshold)
    selected = heavy or (lambda batch: batch.log_weights >= log_threshold)
    of_share, of_mean = harmonic_split(epsilon, delta, math.exp(min(log_ratio, 100)))

    share = bernoulli_estimator(
        lambda count: selected(meter.uniform_some(count)), of_share, delta / 2, rng=meter.rng
    )
    count = ceil_exp(log_ratio + math.log(relative_mass(of_mean, delta / 2) * (1 + of_share) / share))
    meter.budget.require(count, "HarmonicEstimator")
    total = harmonic_sum(meter, max(count, 1), log_threshold, selected)
    if total == 0:
        raise EstimationFailed(f"none of {count:,} proportional draws reached the threshold; run again")
    return log_threshold + math.log(share * max(count, 1) / total)

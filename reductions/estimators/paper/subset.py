"""W from one subset of the items: the subset's weight over its probability."""

import math

from reductions.estimators.paper.bernoulli import bernoulli_estimator, bernoulli_successes
from reductions.estimators.paper.buckets import Selector, rejection_sampler
from reductions.estimators.paper.proportional import prop_draws, prop_log_total
from reductions.estimators.total import cheapest_split
from reductions.sources.meter import Meter

#: PropEstimator's count grows as 1/√δ and BernoulliEstimator's as ln(1/δ), so the first gets more of δ.
_PROP_SHARE = 0.9


def _hits(max_size: int, of_weight: float, of_chance: float, delta: float) -> int:
    weighing = prop_draws(max_size, of_weight, delta * _PROP_SHARE)
    return weighing + bernoulli_successes(of_chance, delta * (1 - _PROP_SHARE))


def _split(max_size: int, epsilon: float, delta: float) -> tuple[float, float]:
    return cheapest_split(epsilon, lambda of_weight, of_chance: _hits(max_size, of_weight, of_chance, delta))


def subset_hits(max_size: int, epsilon: float, delta: float) -> int:
    """How many draws must fall in the subset."""
    return _hits(max_size, *_split(max_size, epsilon, delta), delta)


def subset_log_total(meter: Meter, inside: Selector, max_size: int, epsilon: float, delta: float) -> float:
    """ln Ŵ, with Ŵ within (1±ε)W with probability 1 − δ if the subset has at most ``max_size`` items."""
    of_weight, of_chance = _split(max_size, epsilon, delta)
    chance = bernoulli_estimator(
        lambda count: inside(meter.draw_some(count)), of_chance, delta * (1 - _PROP_SHARE), rng=meter.rng
    )
    draw_inside = rejection_sampler(meter.draw_some, inside)
    return prop_log_total(draw_inside, max_size, of_weight, delta * _PROP_SHARE) - math.log(chance)

"""NoAdvicePropEstimator: W from proportional draws, with nothing known of n."""

import math

from reductions.estimators.paper.buckets import in_bucket, unif_bucket_sampler
from reductions.estimators.paper.proportional import prop_draws
from reductions.estimators.paper.set_size import set_size_estimator, set_size_repeats
from reductions.estimators.paper.subset import subset_log_total
from reductions.estimators.total import Total, check_call
from reductions.sources.meter import Meter

#: The share of δ for the bound on the bucket's size, whose cost grows slowly as its δ falls.
_SIZE_SHARE = 0.1


def no_advice_prop_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, from O(√n/ε + log n/ε²) proportional draws on average.

    The bucket is centred on the heavier of two draws, where the paper takes it from a fixed grid of
    powers of 2. So the answer does not depend on the scale of the weights.
    """
    check_call(meter, epsilon, delta)
    log_floor = float(meter.draw(2).log_weights.max()) - math.log(2) / 2
    size_delta, rest = delta * _SIZE_SHARE, delta * (1 - _SIZE_SHARE)
    bucket_size = set_size_estimator(
        unif_bucket_sampler(meter.draw_some, log_floor, rng=meter.rng),
        size_delta,
        repeats=set_size_repeats(size_delta, prop_draws(1, epsilon, rest)),
        rng=meter.rng,
    )
    log_estimate = subset_log_total(
        meter, lambda batch: in_bucket(batch, log_floor), bucket_size, epsilon, rest
    )
    return Total.from_log(log_estimate, epsilon, "no-advice-proportional")

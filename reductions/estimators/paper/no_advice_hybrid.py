"""NoAdviceHybridEstimator: bound n by uniform draws, then run PropEstimator."""

from reductions.estimators.paper.coupon_collector import coupon_collector, coupon_draws
from reductions.estimators.paper.proportional import prop_draws, prop_log_total
from reductions.estimators.paper.set_size import set_size_estimator, set_size_repeats
from reductions.estimators.total import Total, check_call, require_uniform
from reductions.sources.meter import Meter

#: The share of δ for the bound on n, whose cost grows slowly as its δ falls.
_SIZE_SHARE = 0.1


def no_advice_hybrid_estimator(meter: Meter, epsilon: float, delta: float, *, collect: bool = False) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, from O(√n/ε) draws on average, with nothing known of n.

    With ``collect``, the coupon collector takes over where the bound on n shows it to be cheaper.
    """
    check_call(meter, epsilon, delta)
    require_uniform(meter, "method='no-advice-hybrid'")
    size_delta, rest = delta * _SIZE_SHARE, delta * (1 - _SIZE_SHARE)
    repeats = set_size_repeats(size_delta, prop_draws(1, epsilon, rest))
    if collect:
        # Few items repeat at once, and many make the wait a small part of the whole.
        repeats = min(repeats, 64)
    max_size = set_size_estimator(meter.uniform_some, size_delta, repeats=repeats, rng=meter.rng)
    needed = prop_draws(max_size, epsilon, rest)
    if collect and coupon_draws(max_size, rest, size_known=False) < needed:
        return coupon_collector(meter, epsilon, rest)
    meter.budget.require(needed, "NoAdviceHybridEstimator")
    log_estimate = prop_log_total(meter.draw_some, max_size, epsilon, rest)
    return Total.from_log(log_estimate, epsilon, "no-advice-hybrid")

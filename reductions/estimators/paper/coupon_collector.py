"""NoAdviceCouponCollector: draw uniformly until every item has been seen, and add up."""

import math

import numpy as np

from reductions.arrays import ceil_exp, log_sum
from reductions.errors import EstimationFailed
from reductions.estimators.repeats.tally import Tally
from reductions.estimators.total import Total, check_call, require_uniform
from reductions.sources.meter import Meter


def patience(seen: int, delta: float) -> int:
    """How many draws in a row must bring nothing new, with ``seen`` items in hand.

    If an item is missing, that happens with probability at most (s/(s+1))^patience ≤ δ/(s(s+1)), and
    these add up to δ.
    """
    return math.ceil(math.log(seen * (seen + 1) / delta) / math.log1p(1 / seen))


def coupon_draws(size: int, delta: float, *, size_known: bool) -> int:
    """The average count, from above: n·(1 + ln n) to see every item, and then the wait if n is unknown."""
    per_item = 1 + math.log(size) + (0 if size_known else 2 * math.log(size + 1) - math.log(delta))
    return ceil_exp(math.log(size + (not size_known)) + math.log(per_item))


def coupon_collector(meter: Meter, epsilon: float, delta: float) -> Total:
    """W exactly with probability 1 − δ, from O(n log n) uniform draws on average. With n known, surely.

    The printed loop tests ``k ∉ S`` where it means ``a ∉ S``, and never starts on an empty S.
    """
    check_call(meter, epsilon, delta)
    require_uniform(meter, "method='coupon-collector'")
    if meter.size is not None:
        meter.budget.require(coupon_draws(meter.size, delta, size_known=True), "the coupon collector")
    tally, dry = Tally(), 0
    tally.add(meter.uniform_some(1))
    while len(tally) != meter.max_size:
        # Where n is unknown, a batch goes no further than the point at which it could end the wait.
        seen = len(tally)
        count = max(meter.size - seen, meter.size // 4) if meter.size else patience(seen, delta) - dry
        if count <= 0:
            break
        fresh = tally.add(meter.uniform_some(min(count, 2 * seen)))
        dry = int(np.argmax(fresh[::-1])) if fresh.any() else dry + len(fresh)
    log_total = log_sum(tally.log_weights)
    if log_total == -math.inf:
        raise EstimationFailed(f"all {len(tally):,} items that the uniform draws gave have weight zero")
    return Total.from_log(log_total, 0, "coupon-collector")

"""PropEstimator: W from the collisions among proportional draws, given a bound on n."""

import math
from functools import lru_cache, partial

import numpy as np

from reductions.arrays import Floats, Ints, ceil_exp, log_sum
from reductions.bounds.median import median_of_runs, median_plan
from reductions.errors import EstimationFailed
from reductions.estimators.repeats.tally import Tally
from reductions.estimators.total import Total, check_call
from reductions.sources.meter import Meter, batches
from reductions.sources.source import Draw


@lru_cache(maxsize=4096)
def prop_plan(max_size: int, epsilon: float, delta: float) -> tuple[int, int]:
    """(runs, draws in each).

    W/Ŵ has mean 1 and variance at most n/C(m, 2), and Ŵ is within 1±ε if W/Ŵ is within ε/(1+ε) of 1.
    So by Chebyshev's inequality a run of m = ⌈√(2ñ/f)·(1+ε)/ε⌉ + 1 fails with probability at most f.
    """
    log_scale = math.log(2 * max_size) / 2 + math.log1p(epsilon) - math.log(epsilon)
    return median_plan(lambda failure: ceil_exp(log_scale - math.log(failure) / 2) + 1, delta)


def prop_draws(max_size: int, epsilon: float, delta: float) -> int:
    return math.prod(prop_plan(max_size, epsilon, delta))


def prop_run(draw: Draw, count: int) -> float:
    """ln Ŵ from one run, with Ŵ = C(m, 2) / Σ C(c, 2)/w. It is ∞ if no item came twice."""
    counts, log_weights = _collided(draw, count)
    return math.log(math.comb(count, 2)) - log_sum(np.log(counts * (counts - 1.0) / 2) - log_weights)


def _collided(draw: Draw, count: int) -> tuple[Ints, Floats]:
    """The count and log weight of each item that came more than once."""
    tally = Tally()
    for batch in batches(draw, count):
        if len(batch) == count and (batch.keys[1:] >= batch.keys[:-1]).all():
            # The whole run, already sorted: an item's draws stand together, and need no index.
            edges = np.flatnonzero(np.diff(batch.keys[1:] == batch.keys[:-1], prepend=False, append=False))
            return edges[1::2] - edges[::2] + 1, batch.log_weights[edges[::2]]
        tally.add(batch)
    collided = tally.counts > 1
    return tally.counts[collided], tally.log_weights[collided]


def prop_log_total(draw: Draw, max_size: int, epsilon: float, delta: float) -> float:
    """ln Ŵ for the items that ``draw`` ranges over, of which there are at most ``max_size``."""
    runs, each = prop_plan(max_size, epsilon, delta)
    log_estimate = median_of_runs(lambda: prop_run(draw, each), runs)
    if log_estimate == math.inf:
        raise EstimationFailed(
            f"no item came twice in {each:,} draws, so there is no estimate of W. This is rarer than delta "
            "if the draws are independent and the bound on the size is true: check both, and run again"
        )
    return log_estimate


def prop_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, from a fixed O(√ñ/ε) proportional draws."""
    check_call(meter, epsilon, delta)
    if meter.max_size is None:
        raise ValueError(
            "method='proportional' needs the number of items or a bound on it (size= or max_size=); "
            "'no-advice-proportional' and 'adaptive' need neither"
        )
    meter.budget.require(prop_draws(meter.max_size, epsilon, delta), "PropEstimator")
    log_estimate = prop_log_total(partial(meter.draw_some, ordered=False), meter.max_size, epsilon, delta)
    return Total.from_log(log_estimate, epsilon, "proportional")

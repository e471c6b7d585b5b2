"""SetSizeEstimator: an upper bound on the number of items, from uniform draws."""

import math

import attrs
import numpy as np

from reductions.arrays import ceil_exp
from reductions.bounds.tails import gamma_quantile
from reductions.checks import Seed, as_rng, check_count, check_fraction
from reductions.estimators.repeats.counter import RepeatClock, RepeatCounter
from reductions.sources.source import Draw


def set_size_repeats(delta: float, draws_per_root: float) -> int:
    """The repeats to wait for, when the bound Ñ will then cost ``draws_per_root``·√Ñ draws.

    k repeats take about √(2kn) draws, and give a bound near n·k/(the δ-quantile of Gamma(k)).
    """
    return min(
        (1 << power for power in range(16)),
        key=lambda k: math.sqrt(2 * k) + draws_per_root * math.sqrt(k / gamma_quantile(k, delta)),
    )


def set_size_estimator(uniform: Draw, delta: float, *, repeats: int = 16, rng: Seed = None) -> int:
    """Ñ ≥ n with probability 1 − δ, and E[Ñ] = O(n), from O(√n) uniform draws on average.

    The paper stops at the first repeat, returns 4s² for the s items seen, and takes a median of runs.
    This waits for ``repeats`` of them in one run, which is cheaper and has an exact law: with every weight
    set to 1, the clock of repeats reads n·Gamma(k).
    """
    check_fraction("delta", delta)
    counter, clock = RepeatCounter(), RepeatClock(check_count("repeats", repeats), as_rng(rng))
    while clock.missing:
        batch = uniform(clock.next_batch(counter))
        clock.advance(*counter.add(attrs.evolve(batch, log_weights=np.zeros(len(batch)))))
    return max(len(counter.tally), ceil_exp(clock.log_time - math.log(gamma_quantile(repeats, delta))))

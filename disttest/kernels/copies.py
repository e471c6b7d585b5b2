"""Give a step copies of one state in two calls, to see where it takes its randomness from.

If each copy moves by itself, the results of the two calls are exchangeable.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from disttest.kernels.region import Region
from reductions.arrays import Ints, log_sum

#: How often one trial may suspect a sound step of sharing its choices, which costs time, or of reseeding.
_SHARING_RATE, _RESEEDING_RATE = 1e-7, 1e-12
_STAKES = np.array([0, 0.2, 0.5, 0.95])


class Habits(NamedTuple):
    #: Whether it makes some random choice once for a whole call.
    shares: bool
    #: Whether it makes the same random choices in every call.
    reseeds: bool


def habits(region: Region, origins: Ints, copies: int) -> Habits:
    """It takes at most 3·``copies`` steps for each of the origins."""
    log_wealth, log_chance = 0.0, 0.0
    for origin in origins:
        ends = region.step(np.full(2 * copies, origin), copies).reshape(2, -1)
        # The second call's results are in a uniform order, and only one order is the first call's.
        log_orders = gammaln(1 + copies) - gammaln(1 + np.unique(ends[0], return_counts=True)[1]).sum()
        log_chance += -log_orders if np.array_equal(*ends) else math.inf
        # Bet that each pair of results differs as the earlier pairs did. Either way round is as likely.
        changed = region.traits[ends, 1:] != region.traits[origin, 1:]
        marks = np.concatenate((changed, ends[:, :, None] == np.unique(ends)), axis=2).astype(np.int16)
        gaps = marks[0] - marks[1]
        signs = np.sign((gaps[1:] * np.cumsum(gaps, axis=0, dtype=np.int16)[:-1]).sum(axis=1))
        log_wealth += log_sum(np.log1p(np.outer(_STAKES, signs)).sum(axis=1)) - math.log(len(_STAKES))
    reseeds = log_chance <= math.log(_RESEEDING_RATE)
    if reseeds:
        # One coin for the whole batch can give the same pattern twice, but not in so many calls.
        pairs = region.step(np.full(len(origins) * copies // 2 * 2, origins[0]), 2).reshape(-1, 2)
        reseeds = bool((pairs == pairs[0]).all())
    return Habits(log_wealth >= -math.log(_SHARING_RATE), reseeds)

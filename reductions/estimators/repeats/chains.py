"""W from independent Markov chains, where a repeat within a chain says nothing. Asymptotic only.

If the other chains saw a set of weight M, a stationary chain spends a share M/W of its draws in that set
on average. Ŵ is the sum of the M over the sum of the shares, and its error comes from the jackknife.
"""

import math

import attrs
import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from reductions.arrays import Floats, Ints, log_sum, safe_log
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.sources.batch import Batch

#: The number of shared items that gives about ±30%: a rule of thumb, on which no interval rests.
FEW_SHARED = 50
#: How many draws a visit to light items is taken to last: a rule of thumb, which only widens an interval.
_VISIT = 8


@attrs.frozen(eq=False)
class ChainTotals:
    log_estimate: float
    #: ln Ŵ with each group left out in turn.
    log_without: Floats
    #: How many clusters the groups fall into, when those that share an item are joined.
    clusters: int
    #: How many distinct items more than one group saw.
    shared_items: int
    #: ln of the weight of all the items seen: a lower bound that cannot fail.
    log_seen: float
    #: Whether no chain ever moved, though there may be other items. Their spread then says nothing.
    stuck: bool
    #: One over about how many independent draws the chains are worth, or 0 if they saw every item.
    resolution: float = 0.0
    #: How many groups, from the first, served only to fit a q.
    trainers: int = 0
    #: The chance that its interval may miss.
    delta: float = 0.0

    def total(self) -> Total:
        margin = math.inf if self.stuck else jackknife_margin(self.log_without[self.trainers :], self.delta)
        interval = UNKNOWN
        if math.isfinite(margin):
            # Chains that all saw the same items have no spread, yet even N independent draws miss a share m
            # of the weight with probability up to e^(−mN).
            unseen = self.resolution * math.log(2 / self.delta)
            interval = Interval(self.log_estimate - margin, self.log_estimate + max(margin, unseen))
        total = Total(math.inf if self.stuck else self.log_estimate, interval, "chains")
        return total.narrowed(self.log_seen)


def chain_totals(draws: Batch, groups: Ints, max_size: int | None) -> ChainTotals:
    count, distinct = int(groups.max()) + 1, int(draws.keys.max()) + 1
    log_weights = np.empty(distinct)
    log_weights[draws.keys] = draws.log_weights

    # One entry for each item that a group saw, with the share of the group's draws that it took.
    pairs, visits = np.unique(draws.keys * count + groups, return_counts=True)
    items, owners = np.divmod(pairs, count)
    portions = visits / np.bincount(groups)[owners]
    witnesses = np.bincount(items)

    def log_total(left_out: int | None) -> float:
        kept = owners != left_out
        remaining = np.bincount(items[kept], minlength=distinct)
        # An item counts in the set of every group, but for the one that alone saw it.
        sets = np.where(remaining > 0, count - (left_out is not None) - (remaining == 1), 0)
        shares = portions[kept & (remaining[items] > 1)].sum()
        return log_sum(log_weights + safe_log(sets.astype(float))) - math.log(shares) if shares else math.inf

    return ChainTotals(
        log_estimate=log_total(None),
        log_without=np.array([log_total(group) for group in range(count)]),
        clusters=_clusters(items, owners, count),
        shared_items=int((witnesses > 1).sum()),
        log_seen=log_sum(log_weights),
        stuck=len(pairs) == count and distinct != max_size,
        resolution=(distinct != max_size) * _VISIT / len(draws),
    )


def _clusters(items: Ints, owners: Ints, count: int) -> int:
    """``items`` is sorted, so the groups that share an item stand next to each other."""
    linked = np.zeros((count, count), bool)
    shared = np.flatnonzero(items[1:] == items[:-1])
    linked[owners[shared], owners[shared + 1]] = True
    return int(connected_components(linked, directed=False)[0])


def jackknife_margin(without_each: Floats, delta: float) -> float:
    """The half-width of an asymptotic 1 − δ interval, from estimates that each leave one group out."""
    if not np.isfinite(without_each).all():
        return math.inf
    freedom = len(without_each) - 1
    return float(-special.stdtrit(freedom, delta / 2) * math.sqrt(freedom * without_each.var()))

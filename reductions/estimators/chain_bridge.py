"""W from Markov chains by a bridge, where they share no items. Asymptotic only.

q and c come from a third of the chains. Each other chain gives a mean of the bridge's terms under p, and
gets draws of its own from q, so the chains are independent replicates for the jackknife.
"""

import math

import attrs
import numpy as np

from reductions.arrays import Ints, safe_log
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed, known_references, meeting_point, terms
from reductions.estimators.bridge.training import may_learn, training_size
from reductions.estimators.recorded import best_bridge, pilot_size
from reductions.estimators.repeats.chains import FEW_SHARED, ChainTotals
from reductions.oracles.reference import Reference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter

#: The fewest chains that give a t interval, the fewest draws from q for each, and the most of its own used.
_FEWEST_CHAINS, _FEWEST_PROPOSED, _MOST_DRAWN = 3, 64, 2**13


def bridged_chains(
    meter: Meter, draws: Batch, groups: Ints, shared: ChainTotals, epsilon: float, reference: Reference | None
) -> ChainTotals | None:
    """``shared`` with the bridge's estimates in place of its own, or None if no q overlaps the chains."""
    count = len(shared.log_without)
    trainers = min(math.ceil(count / 3), count - _FEWEST_CHAINS) if may_learn(meter) else 0
    if count < _FEWEST_CHAINS or shared.stuck or not (trainers or known_references(meter, reference)):
        return None
    # Shuffled, so that any part of them is spread over the chains' whole length.
    order = meter.rng.permutation(len(draws))
    training, others = order[groups[order] < trainers], order[groups[order] >= trainers]
    try:
        bridge = best_bridge(
            meter,
            draws[training[: training_size(draws, len(training))]],
            draws[others[: pilot_size(len(others))]],
            reference,
            epsilon,
        )
        if bridge is None:
            return None
        chains = [draws[others[groups[others] == group][:_MOST_DRAWN]] for group in range(trainers, count)]
        return _jackknifed(meter, bridge, chains, shared, epsilon)
    except (BudgetExceeded, BridgeClosed):
        return None


def _jackknifed(
    meter: Meter, bridge: Bridge, chains: list[Batch], shared: ChainTotals, epsilon: float
) -> ChainTotals | None:
    # Enough draws from q that their error is small beside ε, or beside that of the chains themselves.
    wanted = min(2 * bridge.plan(epsilon, 0.05).draws, 2 * sum(map(len, chains)), meter.remaining)
    each = max(_FEWEST_PROPOSED, int(wanted / len(chains)))
    under_q = [bridge.log_ratios_under_q(each) for _ in chains]
    under_p = [bridge.log_ratios(chain) for chain in chains]
    log_scale = meeting_point(np.concatenate(under_q), np.concatenate(under_p))
    a = np.array([terms(ratios - log_scale, 1).mean() for ratios in under_q])
    b = np.array([terms(log_scale - ratios, 1).mean() for ratios in under_p])
    if min(a.sum() * each, b @ [len(chain) for chain in chains]) < FEW_SHARED:
        return None
    log_estimate = log_scale + math.log(a.sum() / b.sum())
    without = log_scale + safe_log(a.sum() - a) - safe_log(b.sum() - b)
    trainers = len(shared.log_without) - len(chains)
    log_without = np.concatenate((np.full(trainers, log_estimate), without))
    return attrs.evolve(
        shared,
        log_estimate=log_estimate,
        log_without=log_without,
        trainers=trainers,
        method="bridge",
        roundoff=bridge.rounding,
    )

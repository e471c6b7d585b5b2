"""Do the states that come again do so as often as their weights say? It takes no lookups.

Let S be a set of states that does not depend on a chain. That chain's draws in S follow w restricted to S.
"""

import math

import numpy as np
from scipy import optimize, special

from disttest.audit.chains.states import LARGEST_GAP, States, Tested, of_power, wrong_power
from disttest.frequencies.chains import fitted_pools
from disttest.frequencies.histogram import Histogram, off
from disttest.references.listing import value_order
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints, Mask, log_sum
from reductions.bounds.batch_means import Batches, t_test
from reductions.counts.chains import LEAST_EXPECTED, Chains, pooled
from reductions.counts.law import Counts, Law, likeliest_first
from reductions.sources.batch import Batch, join
from reductions.sources.items import item_at
from reductions.sources.keys import KeyIndex

#: Fewer visits to a state than this say too little of how long a visit lasts.
_FEWEST_VISITS = 16
#: A state that is lighter than the heaviest by more nats is left out, so that no probability underflows.
_DEEPEST = 600


def judge_shared(states: States, rate: float) -> tuple[Tested, Tested]:
    """The frequency of each state, or pool of rare ones, and their mean ln w."""
    aside, states = states.apart()
    known, keys, chains = _chosen(aside.distinct, states), states.draws.keys, states.chains
    cells = _cells(known, keys)
    if len(known) < 2 or not (cells >= 0).any():
        return Tested(), Tested()
    starts = (np.diff(keys, prepend=-1) != 0) | (np.diff(chains, prepend=-1) != 0)
    counts, visits = (np.bincount(own[own >= 0], minlength=len(known)) for own in (cells, cells[starts]))
    # Chains that are right may still miss a state which is hard to enter and hard to leave.
    expected = counts.sum() * special.softmax(known.log_weights)
    due = expected >= _FEWEST_VISITS * counts.sum() / visits.sum()
    missed = due & (visits < (_FEWEST_VISITS if states.log.ordered else 1)) & (counts < expected / 2)
    unsettled = _seldom_reached(known, counts, expected, missed)
    known, counts = known[~missed], counts[~missed]
    cells = _cells(known, keys)
    if len(known) < 2 or not (inside := cells >= 0).any():
        return Tested(unsettled=unsettled), Tested()

    histogram = _histogram(known, counts)
    law, within = histogram.seen.law, Chains(cells[inside], chains[inside], ordered=states.log.ordered)
    edges, (found,) = pooled(law, [(within, np.arange(len(known)))])
    shares, most = law.between(edges), max(found.visits, 1)
    if len(shares) > 1:
        most = min(most, int(found.freedom.max()))
    stays = np.bincount(np.cumsum(starts[inside]))
    power = _power(known.log_weights, cells[inside], within.batches, float(stays @ stays), states.error, most)
    if len(shares) < 2 or not found.freedom.any():
        return Tested(unsettled=unsettled), power
    gaps = np.maximum(np.abs(found.shares - shares) - states.error * shares * (1 - shares), 0)
    p_values = t_test(gaps, found.tested, np.minimum(found.freedom, most))
    finding = fitted_pools(p_values, rate, histogram, edges, found).finding
    fault = Fault.ITEM_MISFIT.say(seen=finding.detail)
    return Tested(finding.p_value, within.draws / found.dispersion, fault, finding.evidence, unsettled), power


def _seldom_reached(known: Batch, counts: Ints, expected: Floats, missed: Mask) -> str:
    """The likeliest of the ``missed`` states, if it falls so far short that it should be named."""
    if not (lacking := missed & (expected >= LEAST_EXPECTED) & (counts < expected / 4)).any():
        return ""
    histogram, worst = _histogram(known, counts), int((expected * lacking).argmax())
    witness = histogram.witness(worst, worst + 1)
    return Fault.SELDOM_REACHED.say(seen=off(witness), counts=histogram.evidence(witness))


def _chosen(known: Batch, states: States) -> Batch:
    """S, from the states set aside, in the order in which they are pooled."""
    log = states.log
    if 2 * (inside := np.isin(states.draws.keys, known.keys).sum()) > len(states.draws):
        # Then W is roughly known, and so are the states that right chains could not fail to visit.
        least = log_sum(known.log_weights) + math.log(LEAST_EXPECTED / inside)
        named = [one[one.log_weights >= least].distinct for one in (log.draws, log.undrawn) if one]
        known = join([known, *named]).distinct
    known = known[known.log_weights > known.log_weights.max() - _DEEPEST]
    order = value_order(known.items)
    return known[likeliest_first(known.log_weights) if order is None else order]


def _cells(known: Batch, keys: Ints) -> Ints:
    """The place of each key among the known states, or −1."""
    (index := KeyIndex()).add(known.keys)
    return index.find(keys)


def _histogram(known: Batch, counts: Ints) -> Histogram:
    law, cells = Law(special.softmax(known.log_weights), np.ones(len(known))), np.arange(len(known))
    by_value = value_order(known.items) is not None
    return Histogram(Counts.of(law, cells, counts), lambda cell: item_at(known.items, cell), by_value)


def _power(logs: Floats, cells: Ints, batches: Batches, stays: float, error: float, most: int) -> Tested:
    """``stays`` is the sum of the squared lengths of the visits, each of which is at best one observation."""
    logs = logs - logs.max()
    if np.ptp(logs) <= error:
        return Tested()
    p, drawn = special.softmax(logs), np.bincount(cells, minlength=len(logs)) / len(cells)
    stakes = np.clip(logs - p @ logs, -LARGEST_GAP, LARGEST_GAP)
    stakes -= p @ stakes
    floor, slack = stays * (p @ stakes**2), error * len(cells) * (p @ np.abs(stakes))
    p_value = of_power(batches, batches.sums(stakes[cells, None]), logs[cells], floor, slack, most)
    fit = optimize.minimize_scalar(lambda b: special.logsumexp(b * logs) - b * drawn @ logs, bounds=(-4, 4))
    # A pair of draws compares two weights only if those differ.
    unequal = 1 - (np.bincount(np.unique(logs, return_inverse=True)[1], p) ** 2).sum()
    tosses = min(len(cells) * unequal, len(cells) ** 2 / stays)
    return Tested(p_value, tosses, wrong_power("the other states that they share", fit.x))

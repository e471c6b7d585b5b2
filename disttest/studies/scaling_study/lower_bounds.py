"""The best possible guess between two instances of a lower bound, from a fixed number of draws."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from disttest.studies import instances
from disttest.studies.instances.instance import Instance
from disttest.studies.methods import Setting
from disttest.studies.scaling_study.claims import CUBE_ROOT, ROOT, Claim
from reductions.arrays import Floats
from reductions.sources.meter import Meter

Pair = tuple[Instance, Instance]


class LowerBound(NamedTuple):
    pair: Callable[[int, float], Pair]
    setting: Setting
    claim: Claim


TINY_EPSILON = "proportional, ε < 1/√n"
LOWER_BOUNDS = {
    "proportional": LowerBound(instances.proportional_pair, Setting("proportional", "known"), ROOT),
    TINY_EPSILON: LowerBound(instances.proportional_pair, Setting("proportional", "known"), ROOT),
    "hybrid, n known": LowerBound(instances.hybrid_pair, Setting("hybrid", "known"), CUBE_ROOT),
    "hybrid, n unknown": LowerBound(instances.unknown_size_pair, Setting("hybrid", "none"), ROOT),
}


def log_likelihood(instance: Instance, distinct: Floats, proportional: int, uniform: int) -> float:
    """Of draws whose distinct items have these log weights, up to a term that no instance changes.

    The items' labels are taken to be shuffled, as in the proofs. Then d distinct items of one weight can
    be named in k(k−1)…(k−d+1) ways among the k that have it, and each draw has probability w/W or 1/n.
    """
    total = -proportional * instance.log_total - uniform * math.log(instance.size)
    for log_weight, seen in zip(*np.unique(distinct, return_counts=True), strict=True):
        available = int(instance.source.counts[instance.source.log_weights == log_weight].sum())
        if seen > available:
            return -math.inf
        total += float(np.log(available - np.arange(seen)).sum())
    return total


def guesses_wrong(pair: Pair, setting: Setting, draws: int, rng: np.random.Generator) -> bool:
    """One round of the Bayes classifier. With hybrid access, half of the draws are uniform."""
    truth = int(rng.integers(2))
    meter = Meter(setting.restrict(pair[truth].source), rng=rng)
    uniform = draws // 2 if meter.has_uniform else 0
    batches = [meter.draw(draws - uniform), *([meter.uniform(uniform)] if uniform else [])]
    first = np.unique(np.concatenate([batch.keys for batch in batches]), return_index=True)[1]
    distinct = np.concatenate([batch.log_weights for batch in batches])[first]
    scores = [log_likelihood(instance, distinct, draws - uniform, uniform) for instance in pair]
    # The truth is a fair coin, so a tie may go either way.
    return int(scores[1] > scores[0]) != truth

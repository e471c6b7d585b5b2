"""Whether a log was put in some order after it was drawn. This can only spare a log a test."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from disttest.audit.statistics import neighbours
from disttest.results.faults import Fault, sentences
from reductions.arrays import Ints
from reductions.sources.batch import Batch
from reductions.sources.items import hashables
from reductions.sources.space import Space

#: How many items are compared one by one, and the share of their steps that must go one way.
_COMPARED, _ONE_WAY = 64, 0.9
#: How people sort: as the items are, as text, as a dictionary does, by the last column, and as numbers.
_SORT_KEYS: tuple[Callable[[Any], Any], ...] = (
    lambda item: item,
    lambda item: tuple(map(str, item)) if isinstance(item, tuple) else str(item),
    lambda item: re.sub(r"\W", "", str(item)).casefold(),
    lambda item: item[::-1],
    float,
)


class Order(NamedTuple):
    #: Whether the order may be other than the sampler's.
    lost: bool
    #: Said where the log may be a chain, though grouping by item would look the same.
    suspicion: str = ""


def read_order(draws: Batch, rate: float) -> Order:
    """Discrete independent draws, in the order drawn, are suspected with probability at most ``rate``."""
    if _is_monotone(draws.log_weights):
        return Order(lost=True)
    starts = np.flatnonzero(np.concatenate(([True], draws.keys[1:] != draws.keys[:-1])))
    counts, keys = np.diff(starts, append=len(draws)), np.sort(draws.keys[starts])
    if (keys[1:] == keys[:-1]).any():
        return Order(lost=False)
    spread = hashables(draws.items[starts[:: math.ceil(len(starts) / _COMPARED)]])
    if _is_monotone(counts) or any(_follows(spread, key) for key in _SORT_KEYS):
        return Order(lost=True)

    log_chance = gammaln(len(counts) + 1) + gammaln(counts + 1).sum() - gammaln(len(draws) + 1)
    continuous = len(starts) < len(draws) and Space.of(draws.items[starts]).continuous
    if log_chance > math.log(rate) and not continuous:
        return Order(lost=False)
    # Real numbers do not come twice by chance, so no one has cause to group a log of them by item.
    kept = (continuous and log_chance <= math.log(rate)) or _wanders(draws, starts, rate)
    return Order(not kept, sentences(Fault.STAYS_PUT, Fault.CONTINUOUS if continuous else None))


def _wanders(draws: Batch, starts: Ints, rate: float) -> bool:
    """Whether each new item is like the last, as in a chain and not in a log that was merely grouped."""
    moves = draws[starts[: neighbours.MOST_SKETCHED]]
    run = neighbours.OrderedDraws(moves.keys, moves.log_weights, neighbours.sketch(moves.items))
    return neighbours.judge(run.signs(1, neighbours.close_fours)).p_value <= rate


def _is_monotone(values: Any) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _follows(items: list[Any], key: Callable[[Any], Any]) -> bool:
    try:
        steps = [(a < b) - (b < a) for a, b in itertools.pairwise(map(key, items))]
    except (TypeError, ValueError, OverflowError):
        return False
    return bool(steps) and max(steps.count(1), steps.count(-1)) >= _ONE_WAY * len(steps)

"""Whether a log was put in some order after it was drawn. None of this can reject a sampler."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import gammaln

from reductions.arrays import Items
from reductions.sources.batch import Batch
from reductions.sources.items import item_at

#: How many items are compared one by one.
_COMPARED = 256
#: The ways in which people sort items: as they are, as text, and rows by their last column first.
_SORT_KEYS: tuple[Callable[[Any], Any], ...] = (
    lambda item: item,
    lambda item: tuple(map(str, item)) if isinstance(item, tuple) else str(item),
    lambda item: item[::-1],
    float,
)


def is_sorted(draws: Batch) -> bool:
    """By weight, by item, or in groups by count."""
    if _is_monotone(draws.log_weights):
        return True
    starts = _run_starts(draws)
    spread = draws.items[starts[:: math.ceil(len(starts) / _COMPARED)]]
    if not is_grouped(draws, repeats=False):
        return False
    return _is_monotone(np.diff(starts, append=len(draws))) or any(
        _follows(spread, key) for key in _SORT_KEYS
    )


def is_grouped(draws: Batch, *, repeats: bool = True) -> bool:
    """Whether each item's draws are together. With ``repeats`` some item must come twice."""
    runs = np.sort(draws.keys[_run_starts(draws)])
    return bool((runs[1:] != runs[:-1]).all()) and not (repeats and len(runs) == len(draws))


def chain_doubt(draws: Batch, rate: float) -> str | None:
    """Said of a log that is grouped and not sorted, unless that could be chance among discrete items."""
    if not is_grouped(draws) or is_sorted(draws):
        return None
    counts = np.diff(_run_starts(draws), append=len(draws))
    log_chance = gammaln(len(counts) + 1) + gammaln(counts + 1).sum() - gammaln(len(draws) + 1)
    continuous = all(map(_is_fractional, _each(draws.items[:_COMPARED])))
    if log_chance > math.log(rate) and not continuous:
        return None
    return (
        "every repeat comes straight after the same item, so the log looks like a Markov chain that "
        "stays put when it rejects a move. Unless it was grouped by item afterwards, its repeats say nothing "
        "of W: label several chains with chain= (--chain)"
    ) + ". The items also look continuous, and disttest is for discrete ones" * continuous


def _run_starts(draws: Batch) -> Any:
    return np.flatnonzero(np.concatenate(([True], draws.keys[1:] != draws.keys[:-1])))


def _is_monotone(values: Any) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _each(items: Items) -> Iterator[Any]:
    return (item_at(items, position) for position in range(len(items)))


def _follows(items: Items, key: Callable[[Any], Any]) -> bool:
    try:
        return len(items) > 1 and any(
            all(itertools.starmap(holds, itertools.pairwise(map(key, _each(items)))))
            for holds in (operator.le, operator.ge)
        )
    except (TypeError, ValueError, OverflowError):
        return False


def _is_fractional(item: Any) -> bool:
    if isinstance(item, tuple):
        return any(map(_is_fractional, item))
    try:
        return bool(float(item) % 1 > 0)
    except (TypeError, ValueError, OverflowError):
        return False

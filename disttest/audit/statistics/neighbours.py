"""Independent draws are exchangeable, whatever their law: neighbours are no more alike than strangers.

Take two pairs of draws (a, b) and (c, d), each a given lag apart. Swapping b and d changes nothing in
law, so like(a, b) + like(c, d) − like(a, d) − like(c, b) is as often positive as negative, independently
for disjoint sets of four. That is an exact sign test, and it does not assume proportionality.
"""

import enum
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from disttest.audit.statistics.evidence import Evidence, least_of
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints, Items
from reductions.bounds.tails import binomial_at_most

_LAGS = (1, 2, 3, 4, 8, 16, 64)
#: The most draws whose order is judged, whose items are compared, and which pick a lag.
MOST_DRAWS, MOST_SKETCHED, _PICKING = 2**16, 2**13, 2**11
#: Items are compared by at most this many of their columns, evenly spaced.
_COLUMNS = 64
#: Among how many draws names are compared, and at most and at least how many of them.
NAMED, _NAMES, _FEWEST_NAMES = 256, 16, 6

#: One number for each item, or a row of at most ``_COLUMNS``.
Sketch = NDArray[Any]


def sketch(items: Items) -> Sketch:
    """What likeness is judged by. Each item's entry depends on that item alone."""
    if items.ndim == 2:
        return items[:, :: _stride(items.shape[1])].copy()
    if items.dtype != object:
        return items
    kinds = set(map(type, items))
    if kinds <= {str} or kinds <= {bytes}:
        texts = [item[:: _stride(len(item))] for item in items]
        letters = np.array(texts, f"{'U' if kinds <= {str} else 'S'}{_COLUMNS}")
        return letters.view(np.uint32 if kinds <= {str} else np.uint8).reshape(-1, _COLUMNS)
    if kinds <= {tuple}:
        rows = np.zeros((len(items), _COLUMNS), np.int64)
        for row, item in zip(rows, items, strict=True):
            entries = item[:: _stride(len(item))]
            row[: len(entries)] = list(map(hash, entries))
        return rows
    return np.array(
        [float(item) if isinstance(item, int | float) and abs(item) < 1e300 else 0 for item in items]
    )


def _stride(length: int) -> int:
    return math.ceil(length / _COLUMNS) or 1


def join_sketches(parts: list[Sketch]) -> Sketch:
    """Nothing, where items of different kinds were sketched in different ways."""
    return (
        np.concatenate(parts) if len({(part.shape[1:], part.dtype) for part in parts}) == 1 else np.empty(0)
    )


def is_numbered(keys: Ints, items: Sketch) -> bool:
    """Whether items seem to be named in order of first appearance. Such names drift on honest draws too."""
    firsts = np.sort(np.unique(keys[: min(len(items), NAMED)], return_index=True)[1])[:_NAMES]
    names = items[firsts].tolist()
    if items.ndim == 2:
        names = list(zip(np.count_nonzero(items[firsts], axis=1).tolist(), names, strict=True))
    return len(names) >= _FEWEST_NAMES and all(a < b for a, b in itertools.pairwise(names))


def far_fours(count: int, lag: int) -> Ints:
    """The positions a, b, c and d, for each way to cut the run. The first pair meets the last, and so on."""
    positions = np.arange(max(count - lag, 0))
    cuts = [positions[positions // lag % 2 == phase] for phase in (0, 1)]
    half = min(map(len, cuts)) // 2
    a, c = np.array([cut[:half] for cut in cuts]), np.array([cut[::-1][:half] for cut in cuts])
    return np.array([a, a + lag, c, c + lag])


def close_fours(count: int, lag: int) -> Ints:
    """Each pair meets one a few lags on, so that a slow drift hardly counts."""
    a = np.arange(0, count - 6 * lag, 8 * lag)[None]
    return np.array([a, a + lag, a + 4 * lag, a + 5 * lag])


class Likeness(enum.StrEnum):
    SAME = "are the same item"
    WEIGHTS = "have like weights"
    COLUMNS = "share columns"
    VALUES = "are near in value"


class Signs(NamedTuple):
    """In how many sets of four the neighbours were the more alike, and the less."""

    lag: int
    likeness: Likeness
    above: int
    below: int

    @property
    def evidence(self) -> Evidence:
        seldom = Fault.SELDOM_SAME if self.likeness is Likeness.SAME else Fault.UNLIKE
        p_value = 2 * binomial_at_most(min(self.above, self.below), self.above + self.below, 0.5)
        return Evidence(p_value, Fault.ALIKE if self.above > self.below else seldom, self._asdict())


class OrderedDraws(NamedTuple):
    """Draws in order, whose number does not depend on them. ``items`` may cover only the first of them."""

    keys: Ints
    log_weights: Floats
    items: Sketch
    #: Whether the items' names are to be ignored.
    numbered: bool = False

    def signs(self, lag: int, fours_of: Callable[[int, int], Ints] = far_fours) -> list[Signs]:
        """For each likeness, and each of the two ways to cut the run into pairs."""
        rows = self.items.ndim == 2
        items = self.items[:0] if self.numbered else self.items
        measures = (
            (Likeness.SAME, self.keys, _agreement),
            (Likeness.WEIGHTS, self.log_weights, _concordance),
            (Likeness.COLUMNS, items, _agreement) if rows else (Likeness.VALUES, items, _concordance),
        )
        fours = {count: fours_of(count, lag) for count in {len(self.keys), len(items)}}
        return [
            Signs(lag, likeness, int(np.count_nonzero(signs > 0)), int(np.count_nonzero(signs < 0)))
            for likeness, values, signs_of in measures
            for signs in signs_of(*values[fours[len(values)]])
        ]

    def signs_at_many_lags(self, *more: int) -> list[Signs]:
        """At fixed lags, and at one that the start of the run picks, as for chains that take turns."""
        start = min(len(self.items) // 4, _PICKING)
        rest = OrderedDraws(self.keys[start:], self.log_weights[start:], self.items[start:], self.numbered)
        values = (
            (self.items[:start] == self.items[:1]).sum(axis=1) if self.items.ndim == 2 else self.items[:start]
        )
        picked = int(np.argmax(_autocorrelation(values) + _autocorrelation(self.log_weights[:start]))) + 1
        return [signs for lag in sorted({*_LAGS, *more}) for signs in self.signs(lag)] + rest.signs(picked)


def judge(tests: list[Signs]) -> Evidence:
    return least_of([test.evidence for test in tests])


def _autocorrelation(values: Sketch) -> Floats:
    """Of the ranks, at lags 1, 2, …"""
    ranks = np.unique(values, return_inverse=True)[1].astype(float)
    if not ranks.any():
        return np.zeros(1)
    ranks -= ranks.mean()
    return np.asarray(np.correlate(ranks, ranks, "full")[len(ranks) :] / (ranks**2).sum())


def _agreement(a: Sketch, b: Sketch, c: Sketch, d: Sketch) -> Ints:
    """Likeness is the number of equal columns."""
    gain = (a == b).view(np.int8) + (c == d).view(np.int8) - (a == d).view(np.int8) - (c == b).view(np.int8)
    return np.asarray(gain.sum(axis=2, dtype=np.int16) if gain.ndim == 3 else gain)


def _concordance(a: Sketch, b: Sketch, c: Sketch, d: Sketch) -> Ints:
    """Likeness is −(x − y)², which gives the sign of (a − c)(b − d)."""
    return np.asarray(((a > c).view(np.int8) - (a < c)) * ((b > d).view(np.int8) - (b < d)))

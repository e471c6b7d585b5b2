"""Independent draws are exchangeable, whatever their law: neighbours are no more alike than strangers.

Take two pairs of draws (a, b) and (c, d), each a given lag apart. Swapping b and d changes nothing in
law, so like(a, b) + like(c, d) − like(a, d) − like(c, b) is as often positive as negative, independently
for disjoint sets of four. That is an exact sign test, and it does not assume proportionality.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.audit.evidence import Evidence, least_of
from reductions.arrays import Floats, Ints, Items
from reductions.bounds.tails import binomial_at_most

LAGS = (1, 2, 3, 4, 8, 16, 64)
#: Items are compared by at most this many of their columns, evenly spaced.
_COLUMNS = 64
#: Three likenesses, and two ways to cut a run into pairs.
TESTS_PER_LAG = 6

#: One number for each item, or a row of at most ``_COLUMNS``.
Sketch = NDArray[Any]


def sketch(items: Items) -> Sketch:
    """What likeness is judged by. Each item's entry depends on that item alone."""
    if items.ndim == 2:
        return items[:, :: math.ceil(items.shape[1] / _COLUMNS) or 1].copy()
    if items.dtype != object:
        return items
    kinds = set(map(type, items))
    if kinds <= {str} or kinds <= {bytes}:
        texts = [item[:: len(item) // (_COLUMNS + 1) + 1] for item in items]
        letters = np.array(texts, f"{'U' if kinds <= {str} else 'S'}{_COLUMNS}")
        return letters.view(np.uint32 if kinds <= {str} else np.uint8).reshape(-1, _COLUMNS)
    if kinds <= {tuple}:
        rows = np.zeros((len(items), _COLUMNS), np.int64)
        for row, item in zip(rows, items, strict=True):
            entries = item[:: len(item) // (_COLUMNS + 1) + 1]
            row[: len(entries)] = list(map(hash, entries))
        return rows
    return np.array(
        [float(item) if isinstance(item, int | float) and abs(item) < 1e300 else 0 for item in items]
    )


def join_sketches(parts: list[Sketch]) -> Sketch:
    """Nothing, where items of different kinds were sketched in different ways."""
    return (
        np.concatenate(parts) if len({(part.shape[1:], part.dtype) for part in parts}) == 1 else np.empty(0)
    )


def compare_neighbours(keys: Ints, log_weights: Floats, items: Sketch, lags: Sequence[int]) -> Evidence:
    """The number of draws must not depend on them. ``items`` may cover only the first of them."""
    measures = (
        ("are the same item", keys, _agreement),
        ("have like weights", log_weights, _concordance),
        ("are near in value", items, _concordance) if items.ndim == 1 else ("are alike", items, _agreement),
    )
    tests = []
    for lag in lags:
        for name, values, signs_of in measures:
            signs = signs_of(*values[_fours(len(values), lag)])
            for above, below in zip((signs > 0).sum(1).tolist(), (signs < 0).sum(1).tolist(), strict=True):
                p_value = 2 * binomial_at_most(min(above, below), above + below, 0.5)
                tests.append(
                    Evidence(
                        p_value, f"draws {lag:,} apart {name} too {'often' if above > below else 'seldom'}"
                    )
                )
    return least_of(tests)


@functools.lru_cache(maxsize=32)
def _fours(count: int, lag: int) -> Ints:
    """The positions a, b, c and d, for each way to cut the run. The first pair meets the last, and so on."""
    positions = np.arange(max(count - lag, 0))
    cuts = [positions[positions // lag % 2 == phase] for phase in (0, 1)]
    half = min(map(len, cuts)) // 2
    a, c = np.array([cut[:half] for cut in cuts]), np.array([cut[::-1][:half] for cut in cuts])
    return np.array([a, a + lag, c, c + lag])


def _agreement(a: Sketch, b: Sketch, c: Sketch, d: Sketch) -> Ints:
    """Likeness is the number of equal columns."""
    gain = (a == b).view(np.int8) + (c == d).view(np.int8) - (a == d).view(np.int8) - (c == b).view(np.int8)
    return np.asarray(gain.sum(axis=2, dtype=np.int16) if gain.ndim == 3 else gain)


def _concordance(a: Sketch, b: Sketch, c: Sketch, d: Sketch) -> Ints:
    """Likeness is −(x − y)², which gives the sign of (a − c)(b − d)."""
    return np.asarray(((a > c).view(np.int8) - (a < c)) * ((b > d).view(np.int8) - (b < d)))

"""Patterns that no draw has, though their parts are common: the marks of a constraint."""

import numpy as np

from reductions.arrays import Ints, Items, Mask
from reductions.sources.items import object_array
from reductions.sources.space import Space

#: How many rows are read, how many patterns of each family are kept, and the most columns times values.
_MOST_ROWS, _MOST_KEPT, _MOST_FEATURES = 2048, 512, 2100
#: About this share of further draws from the same law may hold a pattern of one family.
_STRAY = 0.02


class AbsentPatterns:
    """The families are: two or three values side by side, anywhere; and values in any two columns.

    A pattern is kept if it was due more often than nearly all of those that one row alone has. By Good and
    Turing's argument, few further draws then hold any. No guarantee rests on that.
    """

    def __init__(self, space: Space, draws: Items) -> None:
        self._space = space
        self._values = list(dict.fromkeys(x for values in space.alphabets for x in values.tolist()))
        count, length = len(self._values), len(space.alphabets)
        fitting = {
            2: count <= 64 and length > 2,
            3: count <= 8 and length > 3,
            0: count * length <= _MOST_FEATURES,
        }
        self._spans = [span for span, fits in fitting.items() if fits]
        marks = self._marks(draws[: min(_MOST_ROWS, 1 + 2**22 // (count * length))])
        self._patterns = [_absent(*_features(marks, span), count) for span in self._spans]

    def held_by(self, items: Items) -> Mask:
        """A row for each family, of the items that hold one of its patterns, and last one for any family."""
        held = np.zeros((len(self._spans) + 1, len(items)), bool)
        step = 1 + 2**20 // (len(self._values) * len(self._space.alphabets))
        for start in range(0, len(items), step) if any(map(len, self._patterns)) else ():
            for family, found in enumerate(self._matches(items[start : start + step])):
                held[family, start : start + step] = found.any(axis=(1, 2))
        held[-1] = held.any(axis=0)
        return held

    def describe(self, item: Items) -> str:
        """One pattern that this one item holds."""
        values = self._values
        for span, patterns, found in zip(self._spans, self._patterns, self._matches(item), strict=True):
            for left, right in patterns[found.any(axis=(0, 1))].tolist():
                if not span:
                    (first, a), (second, b) = divmod(left, len(values)), divmod(right, len(values))
                    return f"{values[a]!r} in column {first} and {values[b]!r} in column {second}"
                run = [*(divmod(left, len(values)) if span == 3 else [left]), right]
                return f"the entries {', '.join(repr(values[at]) for at in run)} side by side"
        return "a pattern"

    def _marks(self, items: Items) -> Mask:
        """Shaped (items, columns, values)."""
        cells = self._space.to_cells(items)[0]
        # NumPy would take a tuple for several values.
        values = [object_array([value]) if isinstance(value, tuple) else value for value in self._values]
        return np.stack([cells == value for value in values], axis=2)

    def _matches(self, items: Items) -> list[Mask]:
        """For each family, shaped (items, places, patterns)."""
        marks, found = self._marks(items), []
        for span, patterns in zip(self._spans, self._patterns, strict=True):
            left, right = _features(marks[:, : None if len(patterns) else span + 1], span)
            found.append(left[..., patterns[:, 0]] & right[..., patterns[:, 1]])
        return found


def _features(marks: Mask, span: int) -> tuple[Mask, Mask]:
    """The two parts of a pattern, each shaped (items, places, features)."""
    if span == 0:
        return (flat := marks.reshape(len(marks), 1, -1)), flat
    if span == 2:
        return marks[:, :-1], marks[:, 1:]
    pairs = marks[:, :-2, :, None] & marks[:, 1:-1, None, :]
    return pairs.reshape(*pairs.shape[:2], -1), marks[:, 2:]


def _absent(left: Mask, right: Mask, values: int) -> Ints:
    rows = np.repeat(np.arange(len(left), dtype=np.float32), left.shape[1])
    a, b = (part.reshape(len(rows), -1).astype(np.float32) for part in (left, right))
    together = a.T @ b
    first, second = np.divmod(np.flatnonzero(together <= 1), together.shape[1])
    if left is right:
        # A pair need be listed only once, and two values of one column never meet.
        listed = first // values < second // values
        first, second = first[listed], second[listed]
    once, due = together[first, second] == 1, a.sum(axis=0)[first] * b.sum(axis=0)[second] / len(rows)
    strays = np.zeros(len(left))
    if once.any():
        np.maximum.at(strays, ((a.T * rows) @ b)[first[once], second[once]].astype(int), due[once])
    found = np.flatnonzero(~once & (due > max(2, np.quantile(strays, 1 - _STRAY))))
    found = found[np.argsort(-due[found], kind="stable")[:_MOST_KEPT]]
    return np.column_stack((first[found], second[found]))

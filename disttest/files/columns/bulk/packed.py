"""Ids left in Arrow's packed form, since making ten million strings takes longer than reading them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from disttest.system.extras import require
from reductions.arrays import Items, read_only
from reductions.sources.table import TableSource
from reductions.sources.weights import Weights

_WORD = 8
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(_WORD + 1)], dtype=np.uint64)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class PackedIds:
    """Chunked Arrow columns of text, indexed like an array of strings or, for several, of tuples."""

    def __init__(self, columns: Sequence[Any]) -> None:
        self._columns = list(columns)

    def __getitem__(self, key: slice | NDArray[np.int64]) -> Any:
        if isinstance(key, slice):
            texts = [column[key].to_pylist() for column in self._columns]
        else:
            positions = _arrow_integers(key)
            texts = [column.take(positions).to_pylist() for column in self._joined]
        values = texts[0] if len(texts) == 1 else zip(*texts, strict=True)
        return np.fromiter(values, dtype=object, count=len(texts[0]))

    @cached_property
    def _joined(self) -> list[Any]:
        return [column.combine_chunks() for column in self._columns]


class PackedTable(TableSource):
    """A table that makes a string of an id only when it is drawn, or when all the items are asked for.

    The weights must have been checked, and are not copied.
    """

    def __init__(self, weights: NDArray[np.float64], ids: PackedIds, *, log: bool) -> None:
        super().__init__(Weights(weights, log, float(weights.max())), ids[:1])
        self._ids, self._items = ids, cast(Items, ids)

    @cached_property
    def items(self) -> Items:
        return read_only(cast(Items, self._ids[:]))


def text_lengths(array: Any) -> NDArray[np.int64]:
    """Return the bytes in each text of an Arrow `large_string` array."""
    return np.diff(_offsets(array))


def mix_in(hashes: NDArray[np.uint64], array: Any) -> None:
    """Stir each text of an Arrow `large_string` array into its row's hash, eight bytes at a time."""
    content = array.buffers()[2].to_pybytes() + bytes(_WORD)
    words = np.ndarray(len(content) - _WORD + 1, dtype="<u8", buffer=content, strides=(1,))
    starts, left = _offsets(array)[:-1], text_lengths(array)
    hashes[:] = _stir(hashes, words[starts], left)
    rows = np.flatnonzero(left > _WORD)
    starts, left = starts[rows], left[rows]
    while len(rows):
        starts, left = starts + _WORD, left - _WORD
        hashes[rows] = _stir(hashes[rows], words[starts], left)
        longer = left > _WORD
        rows, starts, left = rows[longer], starts[longer], left[longer]


def _stir(
    hashes: NDArray[np.uint64], words: NDArray[np.uint64], left: NDArray[np.int64]
) -> NDArray[np.uint64]:
    mixed = (hashes ^ (words & _LOW_BYTES[np.minimum(left, _WORD)])) * _GOLDEN_RATIO
    return (mixed ^ (mixed >> np.uint64(32))) * _GOLDEN_RATIO


def _offsets(array: Any) -> NDArray[np.int64]:
    return np.frombuffer(array.buffers()[1], dtype=np.int64, count=len(array) + 1, offset=8 * array.offset)


def _arrow_integers(values: NDArray[np.int64]) -> Any:
    # Arrow's own conversions to and from NumPy import pandas, which takes as long as reading the file.
    arrow = require("pyarrow", "formats")
    buffer = arrow.py_buffer(np.ascontiguousarray(values, dtype=np.int64))
    return arrow.Array.from_buffers(arrow.int64(), len(values), [None, buffer])

"""Two 64-bit words for each item, which are equal for equal items whatever form they come in.

A number that fits one word is that word and a tag, so it is exact, as is the serial of an unknown object.
Text, bytes and longer integers are hashed. So is a row or a tuple, from its entries.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Ints, Items
from reductions.sources.catalogue.hashing import hash_rows
from reductions.sources.catalogue.names import Names
from reductions.sources.items import object_array
from reductions.sources.items.values import Unpadded, simplest

_INT64, _UINT64, _FLOAT, _SERIAL, _LONG = range(5)
#: How many entries or bytes are worked on at a time, so that they stay in the cache.
_CHUNK = 2**17
#: Tuples nested deeper than this are left to ``==``.
_DEEPEST = 8


@attrs.frozen
class Fingerprints:
    names: Names
    #: Whether the items are being added, not only sought.
    enrol: bool
    #: How many tuples lie around them. Each depth has its own hashes, independent of what they hash.
    depth: int = 0

    def of(self, items: Items) -> Ints:
        """Shaped (items, 2)."""
        if items.ndim == 2:
            return _in_chunks(self._rows, items, items.shape[1])
        if items.dtype != object:
            return _numbers(items)
        values = items.tolist()
        kinds = set(map(type, values))
        if not all(issubclass(kind, int | str | bytes | tuple) for kind in kinds):
            values = list(map(simplest, values))
            kinds = set(map(type, values))
        if len(kinds) == 1:
            return self._of_kind(kinds.pop(), values)
        numbering = {kind: number for number, kind in enumerate(kinds)}
        labels = [numbering[type(value)] for value in values]
        return _by_group(lambda group, _: self._of_kind(type(group[0]), group), values, labels)

    def _of_kind(self, kind: type, values: list[Any]) -> Ints:
        if issubclass(kind, str):
            return self._octets([value.encode("utf-8", "surrogatepass") for value in values], "text")
        if issubclass(kind, bytes):
            spell, lossy = self.names.spelling, kind is Unpadded
            values = [spell(value, self.enrol) if lossy or value[-1:] == b"\0" else value for value in values]
            return self._octets(values, "bytes")
        if issubclass(kind, tuple) and self.depth < _DEEPEST:
            return _by_group(self._tuples, values, list(map(len, values)))
        if issubclass(kind, float):
            return _numbers(np.array(values))
        if issubclass(kind, int):
            if -(2**63) <= min(values) <= max(values) < 2**63:
                return _numbers(np.array(values, np.int64))
            return _by_group(self._integers, values, list(map(_tag, values)))
        return np.array([(self.names.serial(value, self.enrol), _SERIAL) for value in values], np.int64)

    def _integers(self, values: list[int], tag: int) -> Ints:
        if tag != _LONG:
            return _numbers(np.array(values, (np.int64, np.uint64, np.float64)[tag]))
        return self._octets([x.to_bytes(x.bit_length() // 8 + 1, signed=True) for x in values], "integer")

    def _octets(self, values: list[bytes], family: str) -> Ints:
        def hashed(part: list[bytes]) -> Ints:
            rows = np.frombuffer(b"".join(part), np.uint8).reshape(len(part), len(part[0]))
            return hash_rows(rows, f"{family} {self.depth}")

        return _by_group(lambda group, size: _in_chunks(hashed, group, size), values, list(map(len, values)))

    def _tuples(self, values: list[tuple[Any, ...]], width: int) -> Ints:
        def hashed(part: list[tuple[Any, ...]]) -> Ints:
            # Entries repeat far more than items do, so each distinct one is worked out once.
            entries = list(chain.from_iterable(part))
            places = {entry: place for place, entry in enumerate(dict.fromkeys(entries))}
            distinct = attrs.evolve(self, depth=self.depth + 1).of(object_array(list(places)))
            at = np.fromiter(map(places.__getitem__, entries), np.int64, len(entries))
            return self._entries(distinct.take(at, axis=0).reshape(len(part), width, 2))

        return _in_chunks(hashed, values, width)

    def _rows(self, rows: Items) -> Ints:
        """Rows that are all small integers skip the fingerprints of their entries."""
        if rows.dtype == bool:
            rows = rows.astype(np.int8)
        with np.errstate(invalid="ignore"):
            small = rows.astype(np.int8, copy=False)
        if small is rows or (small == rows).all():
            return hash_rows(small, f"int8 {self.depth}")
        return self._entries(_numbers(rows.ravel()).reshape(*rows.shape, 2))

    def _entries(self, entries: Ints) -> Ints:
        """Each row is hashed in the narrowest of three forms that holds it, whatever its neighbours are."""
        words, prints = entries[:, :, 0], np.empty((len(entries), 2), np.int64)
        whole, left = ~entries[:, :, 1].any(axis=1), np.ones(len(entries), bool)
        for dtype in ("int8", "int32"):
            narrow = words.astype(dtype)
            fits = left & whole & (narrow == words).all(axis=1)
            prints[fits], left = hash_rows(narrow[fits], f"{dtype} {self.depth}"), left & ~fits
        wide = entries[left].reshape(left.sum(), 2 * entries.shape[1])
        prints[left] = hash_rows(wide, f"entries {self.depth}")
        return prints


def _numbers(values: Items) -> Ints:
    prints = np.zeros((len(values), 2), np.int64)
    if values.dtype.kind != "f":
        prints[:, 0] = values
        prints[values >= 2**63 if values.dtype == np.uint64 else [], 1] = _UINT64
        return prints
    floats = values.astype(np.float64)
    prints[:, 0], prints[:, 1] = floats.view(np.int64), _FLOAT
    whole = floats == np.floor(floats)
    for dtype, low, high in ((np.int64, -(2.0**63), 2.0**63), (np.uint64, 2.0**63, 2.0**64)):
        fits = whole & (low <= floats) & (floats < high)
        prints[fits] = _numbers(floats[fits].astype(dtype))
    return prints


def _tag(value: int) -> int:
    """The first of the three dtypes that holds it exactly."""
    if -(2**63) <= value < 2**64:
        return _INT64 if value < 2**63 else _UINT64
    significant_bits = value.bit_length() - (value & -value).bit_length() + 1
    return _FLOAT if value.bit_length() <= 1024 and significant_bits <= 53 else _LONG


def _in_chunks(function: Callable[[Any], Ints], values: Any, width: int) -> Ints:
    prints, step = np.empty((len(values), 2), np.int64), 1 + _CHUNK // (width + 1)
    for start in range(0, len(values), step):
        prints[start : start + step] = function(values[start : start + step])
    return prints


def _by_group(function: Callable[[list[Any], int], Ints], values: list[Any], labels: list[int]) -> Ints:
    """``function(values, label)`` for the values of each label, put back in order."""
    if len(set(labels)) == 1:
        return function(values, labels[0])
    prints, objects = np.empty((len(values), 2), np.int64), object_array(values)
    for at in _groups(np.array(labels, np.int64)):
        prints[at] = function(objects[at].tolist(), labels[at[0]])
    return prints


def _groups(labels: Ints) -> Iterator[Ints]:
    order = np.argsort(labels, kind="stable")
    return filter(len, np.split(order, 1 + np.flatnonzero(np.diff(labels[order]))))

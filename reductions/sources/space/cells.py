"""Items of one length as a 2-D array of cells, shaped (items, length), and back."""

from itertools import chain, compress
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Floats, Items, Mask
from reductions.sources.items import as_items, hashables, object_array

Cells = NDArray[Any]


@attrs.frozen
class Layout:
    """Rows and tuples give their entries, text its code points, and bytes their values."""

    #: What an item is: a row of an array, a tuple, a str or bytes.
    form: type
    length: int

    @classmethod
    def of(cls, items: Items) -> "Layout | None":
        """None unless all the items have one of these forms, and one length."""
        if len(items) == 0 or type(items[0]) not in (np.ndarray, tuple, str, bytes) or len(items[0]) == 0:
            return None
        layout = cls(type(items[0]), len(items[0]))
        return layout if items.ndim == 2 or layout._fits(items.tolist()).all() else None

    def to_cells(self, items: Items) -> tuple[Cells, Mask]:
        """The cells, and which items have this form and length. The others' cells are zeros."""
        if items.shape[1:] == (self.length,) and self.form in (np.ndarray, tuple):
            return items, np.ones(len(items), bool)
        values: list[Any] = hashables(items)
        fits = self._fits(values)
        fitting = compress(values, fits)
        entries: Cells
        if self.form is str:
            entries = np.frombuffer("".join(fitting).encode("utf-32-le", "surrogatepass"), "<u4")
        elif self.form is bytes:
            entries = np.frombuffer(b"".join(fitting), np.uint8)
        else:
            entries = _compact(list(chain.from_iterable(fitting)))
        cells = np.zeros((len(items), self.length), entries.dtype)
        cells[fits] = entries.reshape(-1, self.length)
        return cells, fits

    def from_cells(self, cells: Cells) -> Items:
        if self.form is np.ndarray and cells.dtype != object:
            return np.ascontiguousarray(cells)
        if self.form in (np.ndarray, tuple):
            return object_array(hashables(cells))
        joined: str | bytes = cells.astype("<u4" if self.form is str else np.uint8).tobytes()
        if isinstance(joined, bytes) and self.form is str:
            joined = joined.decode("utf-32-le", "surrogatepass")
        return object_array([joined[at : at + self.length] for at in range(0, len(joined), self.length)])

    def _fits(self, values: list[Any]) -> Mask:
        form: Any = tuple if self.form is np.ndarray else self.form
        return np.array([isinstance(value, form) and len(value) == self.length for value in values], bool)


def as_floats(cells: Cells) -> Floats:
    """NaN for a cell that is neither a number nor the text of one."""
    if cells.dtype == object:
        cells = np.array(list(map(_as_float, cells.flat))).reshape(cells.shape)
    return np.ascontiguousarray(cells, np.float64)


def _as_float(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _compact(entries: list[Any]) -> Cells:
    """A numeric array, if that gives each entry back with its own type."""
    types = set(map(type, entries))
    if types in ({float}, {bool}):
        return np.array(entries)
    return as_items(entries) if types <= {int} else object_array(entries)


@attrs.frozen
class Digits:
    """The same for the integers from ``low`` to ``high``, whose cells are binary digits."""

    low: int
    high: int

    @property
    def length(self) -> int:
        return 8 * ((self.high - min(self.low, 0)).bit_length() // 8 + 1)

    def to_cells(self, items: Items) -> tuple[Cells, Mask]:
        values, zero = items.tolist(), min(self.low, 0)
        fits = [type(value) is int and self.low <= value <= self.high for value in values]
        offsets = (value - zero if fit else 0 for value, fit in zip(values, fits, strict=True))
        packed = b"".join(offset.to_bytes(self.length // 8) for offset in offsets)
        return np.unpackbits(np.frombuffer(packed, np.uint8)).reshape(-1, self.length), np.array(fits, bool)

    def from_cells(self, cells: Cells) -> Items:
        return as_items([int.from_bytes(row.tobytes()) + min(self.low, 0) for row in np.packbits(cells, 1)])

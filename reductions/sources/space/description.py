"""What is known of a source's items: their kind, length and alphabets, and a constraint that they keep."""

from collections import Counter
from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np

from reductions.arrays import Items, Mask
from reductions.sources.batch import EMPTY
from reductions.sources.items import object_array
from reductions.sources.space.cells import Cells, Layout
from reductions.sources.space.kinds import Kinds, kinds_of, looks_continuous
from reductions.sources.space.mismatch import unseen_trait


@attrs.frozen(eq=False, repr=False)
class Space:
    """A space of items, as far as some of them show it. Each property is worked out when first asked for."""

    _items: Items = EMPTY.items
    #: Every sort of item, where that is known.
    kinds: Kinds | None = None
    #: The names of the columns of its rows, where they came with any.
    columns: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, items: Items) -> "Space":
        return cls(items, kinds_of(items))

    @classmethod
    def like(cls, items: Items) -> "Space":
        """Their kinds alone: the items of a table are not for an estimator to see."""
        return cls(kinds=kinds_of(items))

    @cached_property
    def layout(self) -> Layout | None:
        return Layout.of(self._items)

    @property
    def length(self) -> int | None:
        """None unless all the items are rows, tuples, text or bytes of one length."""
        return self.layout.length if self.layout else None

    @cached_property
    def alphabets(self) -> list[Cells]:
        """For each column, the values seen in its cells, commonest last."""
        return list(map(_alphabet, self._cells.T)) if self.layout else []

    def to_cells(self, items: Items) -> tuple[Cells, Mask]:
        """An array shaped (items, length), and which items fit it. Rows of numbers are not copied."""
        assert self.layout is not None, "only items of one length have cells"
        return self.layout.to_cells(items)

    def from_cells(self, cells: Cells) -> Items:
        """Items in the form of this space's own."""
        assert self.layout is not None, "only items of one length have cells"
        return self.layout.from_cells(cells)

    @property
    def continuous(self) -> bool:
        """Whether some coordinate looks like a real variable. A guess, for notes only."""
        return looks_continuous(self._items)

    def mismatch(self, others: Items) -> str | None:
        """In words, what many distinct ``others`` have and no item here does, such as "the entry 3"."""
        return unseen_trait(self._items, others)

    @cached_property
    def _cells(self) -> Cells:
        return self.to_cells(self._items)[0]


def _alphabet(column: Cells) -> Cells:
    if len(column) == 1:
        return column.copy()
    if column.dtype == object:
        return object_array([value for value, _ in reversed(Counter(column.tolist()).most_common())])
    values, counts = np.unique(column, return_counts=True)
    return values[np.argsort(counts, kind="stable")]

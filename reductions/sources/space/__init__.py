"""What is known of a source's items: their kind, length and alphabets, and a constraint that they keep."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from reductions.arrays import Items, Mask
from reductions.sources.batch import EMPTY
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import object_array
from reductions.sources.space.cells import Cells, Layout, as_floats
from reductions.sources.space.kinds import Kinds, kinds_of, looks_continuous
from reductions.sources.space.mismatch import unseen_trait
from reductions.sources.space.naming import Columns, Naming

#: So many distinct items seldom keep a constraint by chance. It steers where the library looks, and no rate.
_AMPLE = 8


@attrs.frozen(eq=False, repr=False)
class Space:
    """A space of items, as far as some of them show it. Each property is worked out when first asked for."""

    _items: Items = EMPTY.items
    #: Every sort of item, where that is known.
    kinds: Kinds | None = None
    naming: Naming = attrs.field(factory=Naming)
    #: How many distinct items must keep a constraint for it to be believed, in place of the usual rule.
    evidence: int | None = None

    @classmethod
    def of(cls, items: Items, *, evidence: int | None = None) -> "Space":
        return cls(items, kinds_of(items), evidence=evidence)

    @classmethod
    def like(cls, items: Items) -> "Space":
        """Their kinds alone: the items of a table are not for an estimator to see."""
        return cls(kinds=kinds_of(items))

    def named(self, items: Items, columns: Columns) -> "Space":
        return attrs.evolve(self, naming=Naming.of(items, columns))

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
        cells = self._cells
        if cells.dtype.kind in "biu" and cells.size and int(cells.max()) - int(cells.min()) < 8:
            # Long rows of bits or spins are counted all at once.
            values = np.array(range(int(cells.min()), int(cells.max()) + 1), cells.dtype)
            counts = np.array([(cells == value).sum(axis=0) for value in values]).T
            ranked, absent = values[np.argsort(counts, kind="stable")], (counts == 0).sum(axis=1).tolist()
            return [row[skipped:] for row, skipped in zip(ranked, absent, strict=True)]
        return list(map(_alphabet, cells.T))

    def to_cells(self, items: Items) -> tuple[Cells, Mask]:
        """An array shaped (items, length), and which items fit it. Rows of numbers are not copied."""
        assert self.layout is not None, "only items of one length have cells"
        return self.layout.to_cells(items)

    def from_cells(self, cells: Cells) -> Items:
        """Items in the form of this space's own."""
        assert self.layout is not None, "only items of one length have cells"
        return self.layout.from_cells(cells)

    @property
    def same_multiset(self) -> bool:
        """Whether all hold the same entries, as permutations and spins at a fixed magnetisation do."""
        return self._constraint is _same_entries

    @property
    def arrangements(self) -> int:
        """In how many orders the first item's entries can stand."""
        counts = Counter(self._cells[0].tolist()).values()
        return math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))

    @property
    def constrained(self) -> bool:
        return self._constraint is not None

    def keeps(self, items: Items) -> Mask:
        """Which items keep what all here do: the same multiset of entries, or else the same sum, if any."""
        if self._constraint is None:
            return np.ones(len(items), bool)
        cells, fits = self.to_cells(items)
        return fits & self._constraint(cells, self._cells[0])

    @property
    def continuous(self) -> bool:
        """Whether some coordinate looks like a real variable. A guess, for notes only."""
        return looks_continuous(self._items)

    def mismatch(self, others: Items) -> str | None:
        """In words, what many distinct ``others`` have and no item here does, such as "the entry 3"."""
        return unseen_trait(self._items, others)

    @cached_property
    def _cells(self) -> Cells:
        return self.to_cells(self._items)[0] if self.layout else np.empty((0, 0))

    @cached_property
    def _constraint(self) -> Callable[[Cells, Cells], Mask] | None:
        if self.layout is not None:
            for same in (_same_entries, _same_sum):
                if same(self._cells[:16], self._cells[0]).all() and same(self._cells, self._cells[0]).all():
                    distinct = len(Catalogue.of(self._items))
                    believed = distinct >= self.evidence if self.evidence else self._shows(same, distinct)
                    return same if believed else None
        return None

    def _shows(self, same: Callable[[Cells, Cells], Mask], distinct: int) -> bool:
        """A small space has few items to show, as the shuffles of three things do."""
        entries = self._cells[0].tolist()
        if not 2 <= distinct < _AMPLE:
            return distinct >= _AMPLE
        if same is _same_sum:
            return len(entries) <= 3 <= distinct
        return len(set(entries)) == len(entries) or distinct == self.arrangements


def _same_entries(cells: Cells, model: Cells) -> Mask:
    if object in (cells.dtype, model.dtype):
        entries = Counter(model.tolist())
        return np.array([Counter(row) == entries for row in cells.tolist()], bool)
    return np.asarray((np.sort(cells, axis=1) == np.sort(model)).all(axis=1))


def _same_sum(cells: Cells, model: Cells) -> Mask:
    """Exactly for whole numbers, and otherwise up to the rounding of float32."""
    cells, model = as_floats(cells), as_floats(model)
    error = 0.0 if (model == model.round()).all() else 2.0**-22 * np.abs(model).sum()
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.abs(cells.sum(axis=1) - model.sum()) <= error)


def _alphabet(column: Cells) -> Cells:
    if len(column) == 1:
        return column.copy()
    if column.dtype == object:
        return object_array([value for value, _ in reversed(Counter(column.tolist()).most_common())])
    values, counts = np.unique(column, return_counts=True)
    return values[np.argsort(counts, kind="stable")]

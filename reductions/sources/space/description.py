"""What is known of a source's items: their kind, length and alphabets, and a constraint that they keep."""

from collections.abc import Hashable

import attrs

from reductions.arrays import Items
from reductions.sources.batch import EMPTY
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

    @property
    def continuous(self) -> bool:
        """Whether some coordinate looks like a real variable. A guess, for notes only."""
        return looks_continuous(self._items)

    def mismatch(self, others: Items) -> str | None:
        """In words, what many distinct ``others`` have and no item here does, such as "the entry 3"."""
        return unseen_trait(self._items, others)

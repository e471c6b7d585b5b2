"""What the columns of rows are called and how their spins are coded, which rows alone do not say."""

from collections.abc import Hashable
from itertools import chain, zip_longest
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Items

Columns = tuple[Hashable, ...]
_VARTYPES = {(-1, 1): "SPIN", (-1,): "SPIN", (0, 1): "BINARY", (0,): "BINARY"}
_FOREIGN = {"SPIN": 0, "BINARY": -1}


@attrs.frozen
class Naming:
    #: The names of the columns, where the rows came with any.
    columns: Columns = ()
    #: "SPIN" for entries of ±1 and "BINARY" for 0 and 1, as dimod calls them, or None.
    vartype: str | None = None

    @classmethod
    def of(cls, items: Items, columns: Columns = ()) -> "Naming":
        """A few of the items suggest the vartype. Rows that have all of −1, 0 and 1 have none."""
        some = items[:: 1 + len(items) // 64]
        if some.ndim == 2:
            entries = set(np.unique(some).tolist())
        else:
            entries = set(chain.from_iterable(x if isinstance(x, tuple) else [None] for x in some))
        vartype = next((name for values, name in _VARTYPES.items() if entries == set(values)), None)
        return cls(columns, None if vartype and _has_entry(items, _FOREIGN[vartype]) else vartype)

    def check_against(self, other: "Naming", both: str) -> None:
        """Refuse a comparison that would call two spellings of one distribution different."""
        if self.columns != other.columns and set(self.columns) == set(other.columns):
            ours, theirs = next(x for x in zip_longest(self.columns, other.columns) if x[0] != x[1])
            raise ValueError(
                f"{both} have the same columns in different orders: one has {ours!r} where the other has "
                f"{theirs!r}. Rows are compared by position, so reorder one, as second[first.columns] or "
                "dimod.keep_variables(second, first.variables) does, or list a file's columns with --item"
            )
        if (self.columns or other.columns) and {self.vartype, other.vartype} == {"SPIN", "BINARY"}:
            raise ValueError(
                f"{both} code their variables differently: one has −1 and 1 (SPIN), and the other 0 and 1 "
                "(BINARY), so the same state would count as two. Convert one, as "
                "second.change_vartype(first.vartype, inplace=False) or 2 * rows - 1 does"
            )


def _has_entry(items: Items, value: int) -> bool:
    if items.ndim == 2:
        return bool((items == value).any())
    return any(isinstance(item, tuple) and value in item for item in items)


def columns_of(values: Any) -> Columns:
    """The names in a DataFrame or a MultiIndex, such as the index of ``frame.value_counts()``."""
    if hasattr(values, "itertuples"):
        return tuple(values.columns)
    return tuple(values.names) if hasattr(values, "levels") and None not in values.names else ()


def shared_columns(parts: list[Columns], name: str) -> Columns:
    """The names that all the named parts of one source must have, in one order."""
    first, *others = [columns for columns in parts if columns] or [()]
    for columns in others:
        Naming(first).check_against(Naming(columns), name)
    return first

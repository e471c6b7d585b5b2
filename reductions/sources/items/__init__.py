"""Whatever users call items, as one of three kinds of array. No conversion changes which are equal."""

from reductions.sources.items.arrays import (
    as_items,
    hashables,
    item_at,
    join_items,
    object_array,
    shaped_like,
)
from reductions.sources.items.kinds import Kinds, kinds_of, looks_continuous

__all__ = [
    "Kinds",
    "as_items",
    "hashables",
    "item_at",
    "join_items",
    "kinds_of",
    "looks_continuous",
    "object_array",
    "shaped_like",
]

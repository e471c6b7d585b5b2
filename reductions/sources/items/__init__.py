"""Whatever users call items, as one of three kinds of array. No conversion changes which are equal."""

from reductions.sources.items.arrays import (
    as_items,
    hashables,
    item_at,
    join_items,
    object_array,
    shaped_like,
)

__all__ = ["as_items", "hashables", "item_at", "join_items", "object_array", "shaped_like"]

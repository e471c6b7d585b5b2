"""States as the user has them, one to an entry of an array, and the items by which they are told apart."""

import contextlib
import copy
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from reductions.arrays import Items
from reductions.moves.local import States
from reductions.sources.items import as_items, object_array
from reductions.sources.items.foreign import is_sequence, to_numpy

_ATOMS = {int, bool, float, str, bytes, frozenset}


def as_batch(start: Any, *, vectorized: bool) -> States:
    """A list of numbers or of rows becomes an array of them, unless its states go to the user one by one."""
    if not is_sequence(start) or getattr(start, "ndim", 1) == 0:
        raise TypeError(f"start must be a batch of states, not {start!r}: for one state, pass [state]")
    start = np.asarray(to_numpy(start)) if hasattr(start, "__array__") else list(start)
    if not len(start):
        raise ValueError("start is empty: it needs at least one state")
    if _frozen(copied(start[0])) != _frozen(start[0]):
        raise TypeError(
            f"a copy of the first state of start, a {type(start[0]).__name__}, is not equal to it: give each "
            "state as numbers, text, or tuples, lists, sets or dicts of those, such as a graph's set of edges"
        )
    if isinstance(start, np.ndarray):
        return start
    if hasattr(start[0], "__array__") or (vectorized and not isinstance(start[0], tuple)):
        with contextlib.suppress(ValueError):
            if (array := np.array(start)).dtype.kind in "biuf":
                return array
    return object_array(start)


def items_of(states: States) -> Items:
    return as_items(list(map(_frozen, states)) if states.dtype == object else states, "states")


def states_like(items: Items, start: States) -> States:
    """Items that the library has made, in the user's form."""
    if start.dtype != object:
        return narrowed(items.reshape(-1, *start.shape[1:]), start)
    return object_array([list(item) if isinstance(start[0], list) else item for item in items])


def narrowed(states: States, start: States) -> States:
    """In ``start``'s dtype, if that changes none."""
    if states.dtype != start.dtype:
        with np.errstate(invalid="ignore"), contextlib.suppress(TypeError, ValueError, OverflowError):
            if np.array_equal(cast := states.astype(start.dtype), states):
                return cast
    return states


def copied(state: Any) -> Any:
    if type(state) in _ATOMS:
        return state
    return copy.copy(state) if isinstance(state, np.ndarray) or _is_flat(state) else copy.deepcopy(state)


def _is_flat(state: Any) -> bool:
    return isinstance(state, list | tuple | set) and set(map(type, state)) <= _ATOMS


def _frozen(state: Any) -> Hashable:
    if type(state) in _ATOMS:
        return state  # type: ignore[no-any-return]
    if isinstance(state, list | tuple):
        return tuple(state if _is_flat(state) else map(_frozen, state))
    if isinstance(state, Mapping):
        return frozenset(map(_frozen, state.items()))
    if hasattr(type(state), "__array__"):
        return _frozen(to_numpy(state).tolist())
    return frozenset(state) if isinstance(state, set) else state

"""The user's step and lookup, counted and checked. They get states in the form that ``start`` has."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from reductions.arrays import Items
from reductions.checks import takes
from reductions.errors import show_item
from reductions.moves.local import States
from reductions.sources.items import as_items, hashables, item_at, object_array
from reductions.sources.items.foreign import is_sequence, to_numpy
from reductions.sources.weights import Weights, as_weights

_BATCHES = (
    "It must take a batch of any length, and start must be one, such as [state]. If it takes one state at a "
    "time, pass vectorized=False"
)


class Kernel:
    def __init__(
        self,
        step: Callable[[Any, np.random.Generator], Any],
        lookup: Callable[[Any], Any],
        start: Any,
        *,
        log: bool,
        vectorized: bool,
        rng: np.random.Generator,
    ) -> None:
        for name, function, arguments in (("step", step, ("states", "rng")), ("lookup", lookup, ("states",))):
            if not callable(function) or not takes(function, len(arguments)):
                raise TypeError(f"{name} must be a function {name}({', '.join(arguments)}), not {function!r}")
        if not is_sequence(start) or getattr(start, "ndim", 1) == 0:
            raise TypeError(f"start must be a batch of states, not {start!r}: for one state, pass [state]")
        self._step, self._lookup, self._log, self._rng = step, lookup, log, rng
        self.vectorized, self.steps, self.lookups = vectorized, 0, 0
        start = np.asarray(to_numpy(start)) if hasattr(start, "__array__") else list(start)
        if not len(start):
            raise ValueError("start is empty: it needs at least one state")
        self._first, self.start = start[0], _as_batch(start, vectorized)

    def step(self, states: States, size: int) -> States:
        """One step from each, with at most ``size`` states to a call. It may change what it is given."""
        self.steps += len(states)
        given = states.copy()
        parts: list[Any] = []
        for at in range(0, len(given), size if self.vectorized else 1):
            batch = given[at : at + size] if self.vectorized else _with_lists(given[at], self._first)
            try:
                moved = self._step(batch, self._rng)
            except Exception as error:
                error.add_note(self._blame("step", states[at : at + size]))
                raise
            moved = batch if moved is None else moved
            if self.vectorized:
                parts.append(self._checked(moved, batch))
            else:
                parts.append(moved.copy() if isinstance(moved, np.ndarray | list) else moved)
        return np.concatenate(parts) if self.vectorized else self._checked(parts, states)

    def weights(self, states: States) -> Weights:
        self.lookups += len(states)
        given, found = states.copy(), []
        try:
            if self.vectorized:
                found = self._lookup(given)
            else:
                found.extend(self._lookup(_with_lists(state, self._first)) for state in given)
        except Exception as error:
            error.add_note(self._blame("lookup", states[len(found) :]))
            raise
        if np.isscalar(found) or getattr(found, "ndim", 1) == 0:
            raise TypeError(f"lookup returned one weight for states of shape {states.shape}. {_BATCHES}")
        return as_weights(found, log=self._log, items=as_items(states), name="weights from lookup")

    def states_of(self, items: Items) -> States:
        """Items that the library has made, in the user's form."""
        shaped = items.reshape(-1, *self.start.shape[1:]) if self.start.dtype != object else items
        return self._checked(shaped, self.start[np.zeros(len(items), int)])

    def _blame(self, name: str, states: States) -> str:
        first = show_item(item_at(as_items(states[:1]), 0))
        given = f"states of shape {states.shape}, the first being" if self.vectorized else "the state"
        if name == "lookup" and self.steps:
            advice = "If step gave a state that is impossible, lookup must give it weight zero"
        else:
            advice = _BATCHES if self.vectorized else "start must be a list of states, such as [state]"
        return f"{name} raised this on {given} {first}. {advice}"

    def _checked(self, moved: Any, given: States) -> States:
        """A copy, in ``start``'s dtype if that changes no state."""
        if not is_sequence(moved) or getattr(moved, "ndim", 1) == 0:
            raise TypeError(f"step must return a batch of states, not {show_item(moved)}. {_BATCHES}")
        dtype, array = self.start.dtype, None
        if dtype.kind == "O":
            array = object_array(hashables(as_items(moved, "the states from step")))
        else:
            with contextlib.suppress(ValueError):
                array = np.array(to_numpy(moved) if hasattr(moved, "__array__") else moved)
        if array is None or array.shape != given.shape:
            shape = "several shapes" if array is None else f"shape {array.shape}"
            raise ValueError(
                f"step was given states of shape {given.shape}, and returned {shape}. It must return "
                "the new states and nothing else, one for each that it was given"
            )
        if array.dtype == dtype:
            return array
        with _silently():
            if np.array_equal(cast := array.astype(dtype), array):
                return cast
        return array


@contextlib.contextmanager
def _silently() -> Iterator[None]:
    with np.errstate(invalid="ignore"), contextlib.suppress(TypeError, ValueError, OverflowError):
        yield


def _as_batch(start: Any, vectorized: bool) -> States:
    """A list of numbers or of rows becomes an array, unless its states go to the user one by one."""
    items = as_items(start, "start")
    if isinstance(start, np.ndarray):
        return start if start.dtype != object else object_array(hashables(items))
    if hasattr(start[0], "__array__") or (vectorized and not isinstance(start[0], tuple)):
        with _silently():
            if (array := np.array(start)).dtype.kind in "biuf":
                return array
    return object_array(hashables(items))


def _with_lists(state: Any, example: Any) -> Any:
    """A state is kept as a tuple where the user has a list."""
    if not isinstance(example, list):
        return state
    return [_with_lists(part, example[0] if example else None) for part in state]

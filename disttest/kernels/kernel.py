"""The user's step and lookup, counted and checked. They get copies of states, in the form of ``start``."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from disttest.kernels.forms import as_batch, copied, items_of, narrowed
from reductions.checks import takes
from reductions.errors import show_item
from reductions.moves.local import States
from reductions.sources.items import item_at, object_array
from reductions.sources.items.foreign import is_sequence, to_numpy
from reductions.sources.weights import Weights, as_weights

_BATCHES = (
    "It must take a batch of any length, and start must be one, such as [state], or an array for rows. If it "
    "takes one state at a time, pass vectorized=False"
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
        self._step, self._lookup, self._log, self._rng = step, lookup, log, rng
        self.start, self.vectorized = as_batch(start, vectorized=vectorized), vectorized
        self.steps = self.lookups = 0

    def step(self, states: States, size: int) -> States:
        """One step from each, with at most ``size`` states to a call."""
        self.steps += len(states)
        given = _copies(states)
        parts: list[Any] = []
        for at in range(0, len(given), size if self.vectorized else 1):
            batch = given[at : at + size] if self.vectorized else given[at]
            try:
                moved = self._step(batch, self._rng)
            except Exception as error:
                error.add_note(self._blame("step", states[at : at + size]))
                raise
            moved = batch if moved is None else moved
            # Either way it is copied, since the step may fill the same buffer again.
            parts.append(self._checked(moved, batch) if self.vectorized else copied(moved))
        return np.concatenate(parts) if self.vectorized else self._checked(parts, states)

    def weights(self, states: States) -> Weights:
        self.lookups += len(states)
        given, found = _copies(states), []
        try:
            if self.vectorized:
                found = self._lookup(given)
            else:
                found.extend(map(self._lookup, given))
        except Exception as error:
            error.add_note(self._blame("lookup", states[len(found) :]))
            raise
        if np.isscalar(found) or getattr(found, "ndim", 1) == 0:
            raise TypeError(f"lookup returned one weight for states of shape {states.shape}. {_BATCHES}")
        return as_weights(found, log=self._log, items=items_of(states), name="weights from lookup")

    def _blame(self, name: str, states: States) -> str:
        first = show_item(item_at(items_of(states[:1]), 0))
        given = f"states of shape {states.shape}, the first being" if self.vectorized else "the state"
        if name == "lookup" and self.steps:
            advice = "If step gave a state that is impossible, lookup must give it weight zero"
        else:
            advice = _BATCHES if self.vectorized else "Each entry of start must be one whole state"
        return f"{name} raised this on {given} {first}. {advice}"

    def _checked(self, moved: Any, given: States) -> States:
        if type(moved) is np.ndarray and (moved.shape, moved.dtype) == (given.shape, self.start.dtype):
            return moved.copy()
        if not is_sequence(moved) or getattr(moved, "ndim", 1) == 0:
            raise TypeError(f"step must return a batch of states, not {show_item(moved)}. {_BATCHES}")
        array = None
        if self.start.dtype.kind == "O":
            array = object_array(list(moved))
        else:
            with contextlib.suppress(ValueError):
                array = np.array(to_numpy(moved) if hasattr(moved, "__array__") else moved)
        if array is None or array.shape != given.shape:
            shape = "several shapes" if array is None else f"shape {array.shape}"
            raise ValueError(
                f"step was given states of shape {given.shape}, and returned {shape}. It must return "
                "the new states and nothing else, one for each that it was given. If states vary in length, "
                "give them as tuples"
            )
        return narrowed(array, self.start)


def _copies(states: States) -> States:
    return object_array(list(map(copied, states))) if states.dtype == object else states.copy()

"""The few exceptions and the one warning that the library raises by name."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: A longer tuple or text is cut short in a message.
_MOST_ENTRIES, _MOST_LETTERS = 12, 100

_PACKAGES = ("disttest", "reductions")
_is_quiet = ContextVar("is_quiet", default=False)


class DisttestWarning(UserWarning):
    """A note on the input or the result that does not stop the call."""


@contextmanager
def quietly() -> Iterator[None]:
    """For work that the job's answer does not need: within this, only an urgent note is issued."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def warn(note: str, *, urgent: bool = False) -> None:
    """Issue a note on behalf of the first caller outside the library."""
    if _is_quiet.get() and not urgent:
        return
    frame, level = inspect.currentframe(), 1
    while frame and (frame.f_globals.get("__package__") or "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, DisttestWarning, stacklevel=level)


class BudgetExceeded(ValueError):
    """The job needs more draws than ``max_draws`` allows, or than a stream holds.

    ``needed`` is the planned count, where the plan was refused before drawing. ``partial`` is what
    a sequential rule had reached at the limit: a result whose interval is true, but wider than asked. Under
    ``method="auto"`` there can be both.
    """

    def __init__(self, message: str, needed: int | None = None, partial: Any = None) -> None:
        super().__init__(message)
        self.needed = needed
        self.partial = partial


class TooManyItems(ValueError):
    """More distinct items came than the source was said to have."""


class EstimationFailed(ValueError):
    """A run ended with no estimate at all. This is one of the failures that δ pays for."""


#: The errors by which a lookup may say that it does not know an item.
Forgiven = tuple[type[Exception], ...]
UNKNOWN_ITEM: Forgiven = (LookupError, ValueError)


class LookupRefused(Exception):
    """The source's lookup raised ``cause`` where the caller of a ``Meter`` allowed for that."""

    def __init__(self, cause: Exception) -> None:
        super().__init__(f"{type(cause).__name__}: {str(cause)[:80]}")
        self.cause = cause


class BadWeight(ValueError):
    """An item's weight cannot be right. ``position`` is the item's index in its batch."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


@contextmanager
def located(place: Callable[[int], str]) -> Iterator[None]:
    """Within this, a ``BadWeight`` also says where its item is, as ``place(position)`` puts it."""
    try:
        yield
    except BadWeight as error:
        error.args = (f"{error}. This is {place(error.position)}, counting from 0",)
        raise


class InconsistentWeights(BadWeight):
    """One item came with two weights. ``position`` is the index of the second in its batch.

    ``tolerance`` is a ``weight_tolerance`` under which the whole batch would pass, where there is one.
    """

    def __init__(self, message: str, position: int = 0, tolerance: float | None = None) -> None:
        super().__init__(message, position)
        self.tolerance = tolerance


def show_count(count: float) -> str:
    """A count for a message, short however large it is."""
    if count < 10**15:
        return f"{math.ceil(count):,}"
    if count == math.inf:
        return "unboundedly many"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.3g}e+{exponent:.0f}"


def show_item(item: object) -> str:
    """An item for a message, short however long it is."""
    if isinstance(item, tuple) and len(item) > _MOST_ENTRIES:
        first, last = (", ".join(map(show_item, part)) for part in (item[:8], item[-2:]))
        return f"({first}, ..., {last}; {len(item):,} entries)"
    text = repr(item)
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 20]}...{text[-12:]}"

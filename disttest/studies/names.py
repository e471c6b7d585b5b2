"""Names from users, and what tells one of their functions from another."""

import functools
import hashlib
import inspect
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from types import CodeType
from typing import Any

import numpy as np

from disttest.results.wording import escaped


def printable(name: str) -> str:
    """The name, with control characters and undecodable bytes spelled out as escapes."""
    if not isinstance(name, str):
        raise TypeError(f"name must be text, not {name!r}")
    return escaped(name)


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, functools.partial):
        return name_of(function.func)
    return printable(getattr(function, "__name__", type(function).__name__))


def require_distinct(argument: str, names: Iterable[Hashable]) -> None:
    counts = Counter(names)
    if not counts:
        raise ValueError(f"{argument} is empty")
    name, count = counts.most_common(1)[0]
    if count > 1:
        raise ValueError(f"{argument} has {name!r} {count} times, and each needs a name of its own")


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a function's code and the plain values bound to it, so that an edit is another study.

    It does not follow globals, nor the functions that this one calls.
    """
    return hashlib.sha256(repr(_essence(function, depth=6)).encode()).hexdigest()[:16]


def _essence(value: Any, depth: int) -> Any:
    """What is the same about a value in every process."""
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        return value
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    parts = _parts(value) if depth else []
    return [type(value).__name__, *(_essence(part, depth - 1) for part in parts)]


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple):
        return value
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, *value.co_consts
    if isinstance(value, functools.partial):
        return value.func, *value.args, *value.keywords.items()
    if inspect.ismethod(value):
        return value.__func__, *getattr(value.__self__, "__dict__", {}).items()
    if inspect.isfunction(value):
        bound = {**inspect.getclosurevars(value).nonlocals, **(value.__kwdefaults__ or {})}
        return value.__code__, value.__defaults__, *bound.items()
    return _parts(value.__call__) if callable(value) and inspect.ismethod(value.__call__) else ()

"""Users' testers and estimators: their names, and where their code is."""

import functools
import inspect
import site
import sysconfig
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any

import disttest
import reductions
from disttest.results.wording import escaped

_OURS = [Path(package.__path__[0]) for package in (disttest, reductions)]
_INSTALLED = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]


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


def is_ours(filename: str) -> bool:
    return any(map(Path(filename).is_relative_to, _OURS))


@functools.cache
def is_library(filename: str) -> bool:
    """Whether the file is part of Python, of disttest or of an installed package."""
    installed = any(map(Path(filename).is_relative_to, _INSTALLED))
    return installed or filename.startswith("<frozen") or is_ours(filename)


def definition(function: Any) -> str | None:
    """The file and line at which a user's function starts."""
    if isinstance(function, functools.partial):
        return definition(function.func)
    if not callable(function):
        return None
    code = getattr(inspect.unwrap(function), "__code__", None) or getattr(function.__call__, "__code__", None)
    if code is None or is_ours(code.co_filename):
        return None
    return f"{code.co_filename}, line {code.co_firstlineno}"

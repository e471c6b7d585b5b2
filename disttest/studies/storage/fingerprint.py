"""What tells one of a user's functions from another, in any process."""

import copyreg
import dis
import functools
import hashlib
import inspect
import random
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from disttest.studies.names import is_library

#: The state of one of these differs from run to run, and the tester that draws from it does not.
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
#: The keys under which a manifest describes a function.
FINGERPRINTS = ("code", "globals")


def fingerprints(function: Callable[..., Any]) -> dict[str, str]:
    """Digests of the function's code and of every value that it can reach, so that an edit is another study.

    ``"code"`` follows arguments bound by ``partial``, defaults, closures and attributes. ``"globals"`` also
    follows the globals that the user's own code names, though not into a library.

    The first release stored ``"code"`` alone, and left out all values but numbers, text, tuples, functions
    and their owners' attributes. The essence of those must stay as it is, for its studies to be recognised.
    """
    try:
        return {name: _digest(_Walk(name == "globals").essence(function)) for name in FINGERPRINTS}
    except Exception:  # What cannot be read to the end matches nothing.
        return dict.fromkeys(FINGERPRINTS, uuid.uuid4().hex[:16])


def _digest(essence: Any) -> str:
    return hashlib.sha256(repr(essence).encode()).hexdigest()[:16]


class _Walk:
    def __init__(self, with_globals: bool) -> None:
        self._with_globals = with_globals
        #: By id, each value met and its essence. Holding the value keeps its id from being used again.
        self._met: dict[int, tuple[Any, Any]] = {}

    def essence(self, value: Any) -> Any:
        """Nested lists of plain values, free of addresses and of the order of hashing."""
        if value is None or isinstance(value, str | bytes | int | float | np.generic):
            return value
        if id(value) not in self._met:
            self._met[id(value)] = value, "a value that holds itself"
            self._met[id(value)] = value, self._fresh(value)
        return self._met[id(value)][1]

    def _fresh(self, value: Any) -> Any:
        kind = type(value).__name__
        if isinstance(value, frozenset):
            return sorted(repr(self.essence(member)) for member in value)
        if isinstance(value, tuple | CodeType | FunctionType | functools.partial):
            named = _globals(value) if self._with_globals and isinstance(value, FunctionType) else ()
            return [kind, *map(self.essence, [*_bound(value), *named])]
        if not self._with_globals and (method := _method_of_plain_object(value)):
            attributes = _uncached(method.__self__, vars(method.__self__))
            return [kind, *map(self.essence, [method.__func__, *attributes.items()])]
        return [kind, _digest([self.essence(part) for part in _contents(value)])]


def _bound(value: tuple[Any, ...] | CodeType | FunctionType | functools.partial[Any]) -> Iterable[Any]:
    if isinstance(value, tuple):
        return value
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, *value.co_consts
    if isinstance(value, functools.partial):
        return value.func, *value.args, *value.keywords.items()
    closure = {}
    for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            closure[name] = cell.cell_contents
    bound = closure | (value.__kwdefaults__ or {}) | vars(value)
    return value.__code__, value.__defaults__, *bound.items()


def _method_of_plain_object(value: Any) -> MethodType | None:
    """The method that a call runs, if its object keeps all that it has in ``__dict__``."""
    method = value if inspect.ismethod(value) or not callable(value) else value.__call__
    if not inspect.ismethod(method) or not hasattr(method.__self__, "__dict__"):
        return None
    kinds = type(method.__self__).__mro__[:-1]
    plain = all(
        _is_users(sys.modules.get(kind.__module__)) and "__slots__" not in vars(kind) for kind in kinds
    )
    return method if plain else None


def _globals(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Those that the user's code names, with what it names in a module of the user's."""
    if is_library(function.__code__.co_filename):
        return
    steps = list(_instructions(function.__code__))
    attributes = sorted({step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    for name in sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"}):
        value = function.__globals__.get(name, sys)
        if not isinstance(value, ModuleType):
            yield from [] if _is_from_library(value) else [(name, value)]
        elif _is_users(value):
            yield from ((f"{name}.{each}", vars(value)[each]) for each in attributes if each in vars(value))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_users(module: ModuleType | None) -> bool:
    filename = getattr(module, "__file__", None)
    return not is_library(filename) if filename else getattr(module, "__name__", None) == "__main__"


def _is_from_library(value: Any) -> bool:
    """Whether it is a function or class that a library offers under its own name."""
    module = sys.modules.get(str(getattr(value, "__module__", None))) if callable(value) else None
    offered = module is not None and getattr(module, str(getattr(value, "__name__", None)), None) is value
    return offered and not _is_users(module)


def _contents(value: Any) -> Iterable[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, set):
        return [frozenset(value)]
    if type(value) is dict:
        return [part for key in sorted(value, key=_order) for part in (key, value[key])]
    if type(value) is np.ndarray:
        held = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
        return str(value.dtype), value.shape, held
    if isinstance(value, memoryview):
        return [np.asarray(value)]
    if isinstance(value, type):
        return _of_class(value)
    if isinstance(value, ModuleType):
        return [value.__name__]
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if isinstance(value, property | functools.cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, _GENERATORS):
        return []
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    wrapped = inspect.getattr_static(value, "__wrapped__", None)
    return type(value), wrapped, *_state(value)


def _order(key: Any) -> str:
    """Keys that have no text of their own stay in the order in which they came."""
    return repr(key) if isinstance(key, str | bytes | int | float) else ""


def _of_class(kind: type) -> Iterable[Any]:
    if not _is_users(sys.modules.get(kind.__module__)):
        return [kind.__module__, kind.__qualname__]
    # Other special methods may be generated, with a constant that differs from process to process.
    special = ("__call__", "__init__", "__post_init__")
    written = {name: each for name, each in vars(kind).items() if name[:2] != "__" or name in special}
    return kind.__qualname__, kind.__bases__, written


def _state(value: Any) -> Iterable[Any]:
    """What pickle would save. Of a value that it refuses, such as a lock or a file, only the attributes."""
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        saved = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return [dict(value) if isinstance(value, Mapping) else getattr(value, "__dict__", None)]
    if isinstance(saved, str):
        return [saved]
    parts = [_uncached(value, part) if type(part) is dict else part for part in saved[1:]]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _uncached(owner: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Without what a ``cached_property`` adds on first use, such as a source's table for drawing."""
    kind = type(owner)
    cached = {name for name in dir(kind) if isinstance(getattr(kind, name, None), functools.cached_property)}
    return {name: value for name, value in attributes.items() if name not in cached}

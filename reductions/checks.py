"""Checks on scalar arguments, shared by every entry point."""

import copy
import inspect
import math
import numbers
from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def check_real(name: str, value: object) -> float:
    """``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number!r}")
    return number


def check_fraction(name: str, value: object) -> float:
    """``value`` as a float strictly between 0 and 1."""
    number = check_real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number!r}")
    return number


def check_positive(name: str, value: object) -> float:
    number = check_real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number!r}")
    return number


def check_accuracy(epsilon: object, delta: object) -> None:
    check_fraction("epsilon", epsilon)
    check_fraction("delta", delta)


def check_count(name: str, value: object, minimum: int = 1) -> int:
    """``value`` as an integer of any size. A whole float such as 1e8 will do."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        count = int(value)
    elif check_real(name, value).is_integer():
        count = int(check_real(name, value))
    else:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}")
    return count


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_function(name: str, value: object) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {type(value).__name__}")


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether it can be called with so many arguments, as far as its signature shows."""
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:
        return True
    except TypeError:
        return False
    return True


def as_rng(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}") from error


def child_rng(rng: np.random.Generator) -> np.random.Generator:
    """An independent generator. Unlike ``spawn``, this depends on the parent's state alone."""
    return np.random.default_rng(rng.integers(2**63, size=4))


def aside_rng(rng: np.random.Generator) -> np.random.Generator:
    """A child that leaves its parent as it was, so that work done with it changes no other draw."""
    return child_rng(copy.deepcopy(rng))

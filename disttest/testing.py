"""Assertions for the tests of a sampler or a kernel. They work under any test runner, and import none."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from disttest.jobs.comparison import identity_test
from disttest.jobs.kernel import check_kernel
from disttest.results import Decision, KernelCheck
from reductions.checks import Seed
from reductions.errors import BudgetExceeded, DisttestWarning, TooManyItems
from reductions.sources.samples import from_samples

__all__ = ["assert_distribution", "assert_kernel"]

_Result = TypeVar("_Result", Decision, KernelCheck)
_WRONG = "the samples do not follow the reference"


def assert_distribution(
    samples: Any,
    reference: Any,
    epsilon: float = 0.05,
    *,
    delta: float = 1e-9,
    size: int | None = None,
    rng: Seed = None,
) -> None:
    """Raise ``AssertionError`` unless the samples are proved to follow the reference to within ε.

    Given a function, or as many draws as ``draws_needed`` says, a right sampler fails with probability at
    most δ. One at total variation distance ε or more passes with probability at most δ, whatever the draws.

    Parameters
    ----------
    samples, size
        As for ``from_samples``. With the reference ``"uniform"``, the guarantee assumes that at most ``size``
        items can come.
    reference, epsilon, delta, rng
        As for ``identity_test``.

    Examples
    --------
    >>> assert_distribution(lambda count, rng: rng.integers(1, 7, count), "uniform", size=6)
    """
    __tracebackhide__ = True

    def decide() -> Decision:
        try:
            return identity_test(from_samples(samples, size=size), reference, epsilon, delta=delta, rng=rng)
        except TooManyItems as error:
            raise AssertionError(f"{_WRONG}: {error}") from None
        except BudgetExceeded as error:
            if not isinstance(error.partial, Decision):
                raise
            return error.partial

    _require(decide, _headline)


def assert_kernel(
    step: Callable[[Any, np.random.Generator], Any],
    lookup: Callable[[Any], Any],
    start: Any,
    *,
    log: bool = False,
    reversible: bool = False,
    size: int | None = None,
    steps: int = 100_000,
    vectorized: bool = True,
    delta: float = 1e-9,
    rng: Seed = None,
) -> None:
    """Raise ``AssertionError`` unless ``check_kernel``, which takes the same arguments, accepts the kernel.

    Examples
    --------
    >>> assert_kernel(lambda hours, rng: (hours + 5) % 12, lambda hours: np.ones(len(hours)), [0], size=12)
    """
    arguments = dict(locals())
    __tracebackhide__ = True

    def headline(result: KernelCheck) -> str:
        failures = (one.failure for one in (result.invariance, result.balance) if one and one.rejects)
        return next(failures, "the kernel could not be judged")

    _require(lambda: check_kernel(**arguments), headline)


def _require(decide: Callable[[], _Result], headline: Callable[[_Result], str]) -> None:
    """The notes belong in a failure's message, even where warnings are made errors."""
    __tracebackhide__ = True
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", DisttestWarning)
        result = decide()
    if not result.accepted:
        others = "".join(f"\n\nnote: {one.message}" for one in notes if str(one.message) not in result.notes)
        raise AssertionError(f"{headline(result)}\n\n{result}{others}")
    for one in notes:
        warnings.warn(one.message, stacklevel=3)


def _headline(result: Decision) -> str:
    if result.rejected:
        return _WRONG
    if result.void:
        return "the samples are not independent, so their distribution cannot be judged"
    claim = f"prove that the samples are within {result.epsilon:g} of the reference"
    if result.more_draws is None:
        return f"no number of draws can {claim}"
    had = result.cost.proportional
    return f"too few draws to {claim}: there are {had:,}, and it needs {had + result.more_draws:,}"

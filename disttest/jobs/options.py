"""The keywords that every job takes, checked once."""

import numbers
from typing import Any, TypeAlias

import attrs

from disttest.results import TotalEstimate
from reductions.checks import Seed, check_choice, check_count, check_fraction, check_positive
from reductions.estimators.planner import check_method
from reductions.estimators.total import Estimator, Total

MODELS = ("auto", "revealing", "dual")
#: Below these, float64 cannot carry the formulas for the counts.
SMALLEST = {"epsilon": 1e-12, "delta": 1e-100}

Method: TypeAlias = str | Estimator
GivenTotal: TypeAlias = TotalEstimate | Total | float | None


def _check_level(name: str, value: object, below: float = 1) -> float:
    level = check_fraction(name, value) if below == 1 else check_positive(name, value)
    if level < SMALLEST[name]:
        raise ValueError(f"{name} must be at least {SMALLEST[name]:g}, not {level!r}")
    return level


@attrs.frozen
class Options:
    epsilon: float
    delta: float
    method: Method
    max_draws: int
    rng: Seed
    audit: bool
    progress: bool
    model: str
    #: One entry for each source.
    totals: tuple[GivenTotal, ...]

    @property
    def adaptive(self) -> bool:
        return isinstance(self.method, str) and self.method == "adaptive"


def checked_options(
    epsilon: float,
    delta: float,
    method: Method,
    max_draws: int,
    rng: Seed,
    audit: bool,
    progress: bool,
    model: str = "auto",
    totals: tuple[Any, ...] = (None,),
    epsilon_below: float = 1,
) -> Options:
    """``epsilon_below`` is ∞ where ε is an error in some unit, not a share."""
    check_method(method)
    for total in totals:
        if total is not None and not isinstance(total, TotalEstimate | Total | numbers.Real):
            raise TypeError(f"total must be a number or the result of estimate_total, not {total!r}")
    return Options(
        _check_level("epsilon", epsilon, epsilon_below),
        _check_level("delta", delta),
        method,
        check_count("max_draws", max_draws),
        rng,
        bool(audit),
        bool(progress),
        check_choice("model", model, MODELS),
        totals,
    )

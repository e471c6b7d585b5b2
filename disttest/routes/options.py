"""The keywords that every job takes, checked once."""

import numbers
import time
from typing import TypeAlias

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


@attrs.define
class Options:
    epsilon: float
    delta: float
    method: Method
    max_draws: int
    rng: Seed
    audit: bool
    progress: bool
    model: str = "auto"
    #: One entry for each source.
    totals: tuple[GivenTotal, ...] = (None,)
    #: Whether ε is an error in some unit, and so may be 1 or more.
    in_units: bool = False
    search: int | None = attrs.field(default=None, kw_only=True)
    #: When the job began, by ``time.perf_counter``.
    started: float = attrs.field(factory=time.perf_counter, init=False)

    def __attrs_post_init__(self) -> None:
        check_method(self.method)
        for total in self.totals:
            if total is not None and not isinstance(total, TotalEstimate | Total | numbers.Real):
                raise TypeError(f"total must be a number or the result of estimate_total, not {total!r}")
        self.epsilon = (check_positive if self.in_units else check_fraction)("epsilon", self.epsilon)
        self.delta = check_fraction("delta", self.delta)
        for name, smallest in SMALLEST.items():
            if getattr(self, name) < smallest:
                raise ValueError(f"{name} must be at least {smallest:g}, not {getattr(self, name)!r}")
        self.max_draws = check_count("max_draws", self.max_draws)
        self.search = None if self.search is None else check_count("search", self.search, minimum=0)
        check_choice("model", self.model, MODELS)

    @property
    def adaptive(self) -> bool:
        return isinstance(self.method, str) and self.method == "adaptive"

"""The keywords that every job takes, checked once."""

import functools
import inspect
import math
import numbers
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypedDict, TypeVar, cast, get_args

import attrs

from disttest.results import TotalEstimate
from reductions.checks import Seed, check_choice, check_count, check_fraction, check_positive
from reductions.estimators import planner
from reductions.estimators.total import Estimator, Total
from reductions.oracles.reference import Reference
from reductions.sources.budget import DEFAULT_MAX_DRAWS

METHODS = ("auto", *planner.METHODS)
MODELS = ("auto", "revealing", "dual")
#: Below these, float64 cannot carry the formulas for the counts.
SMALLEST = {"epsilon": 1e-12, "delta": 1e-100}
#: The default search may take this long, or as long as the job has if that is longer.
_SEARCH_SECONDS = 10.0

Method: TypeAlias = str | Estimator
GivenTotal: TypeAlias = TotalEstimate | Total | float | None
Job = TypeVar("Job", bound=Callable[..., object])


class Keywords(TypedDict, total=False):
    """The types of those that the jobs share. ``Options`` has their defaults."""

    delta: float
    method: Method
    max_draws: int | None
    rng: Seed
    audit: bool
    search: int | None
    progress: bool


class TesterKeywords(Keywords, total=False):
    total: GivenTotal
    model: str


@attrs.frozen(kw_only=True)
class Options:
    """``estimate_total`` and ``identity_test`` say what each one means."""

    delta: float = 0.05
    max_draws: int | None = None
    rng: Seed = None
    search: int | None = None
    progress: bool = False
    epsilon: float = 0.1
    method: Method = "auto"
    audit: bool = True
    model: str = "auto"
    #: One entry for each source.
    totals: tuple[GivenTotal, ...] = (None, None)
    #: How many draws ``check_sampler`` is to take, and what it is to count them against.
    draws: int | None = None
    reference: Reference | None = None
    started: float = attrs.field(factory=lambda: time.perf_counter())

    @classmethod
    def of(cls, arguments: Mapping[str, Any], *, in_units: bool = False, **changes: Any) -> "Options":
        """From a job's arguments. With ``in_units``, ε is an error in some unit, and may be 1 or more."""
        arguments = {"totals": (arguments.get("total"), None), **arguments, **changes}
        given = {name: arguments[name] for name in attrs.fields_dict(cls) if name in arguments}
        planner.check_method(given.get("method", "auto"), METHODS)
        for total in given["totals"]:
            if total is not None and not isinstance(total, TotalEstimate | Total | numbers.Real):
                raise TypeError(f"total must be a number or the result of estimate_total, not {total!r}")
        for name, check in (
            ("epsilon", check_positive if in_units else check_fraction),
            ("delta", check_fraction),
        ):
            if name in given:
                given[name] = check(name, given[name])
                if "epsilon" in given and given[name] < SMALLEST[name]:
                    raise ValueError(f"{name} must be at least {SMALLEST[name]:g}, not {given[name]!r}")
        for name, minimum in (("max_draws", 1), ("search", 0), ("draws", 1)):
            if given.get(name) is not None:
                given[name] = check_count(name, given[name], minimum)
        check_choice("model", given.get("model", "auto"), MODELS)
        return cls(**given)

    @property
    def limits_draws(self) -> bool:
        """Whether the caller chose a budget. The command always passes one, and by default the usual."""
        return self.max_draws not in (None, DEFAULT_MAX_DRAWS)

    def beyond_the_paper(self) -> "Options":
        """For a question that the papers do not ask, ``"auto"`` is ``"adaptive"``."""
        return attrs.evolve(self, method="adaptive") if self.method == "auto" else self

    @property
    def adaptive(self) -> bool:
        return self.method == "adaptive"

    def search_seconds(self) -> float:
        """The time that the search may spend in the lookup. Only the default one has a limit."""
        return max(_SEARCH_SECONDS, time.perf_counter() - self.started) if self.search is None else math.inf


def public_job(job: Job) -> Job:
    """Make a job's ``**keywords`` work, and show in ``help``, as if its signature spelt each of them out."""
    defaults = {field.name: field.default for field in attrs.fields(Options)}
    *own, rest = inspect.signature(job).parameters.values()
    shared = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=defaults.get(name), annotation=kind)
        for name, kind in get_args(rest.annotation)[0].__annotations__.items()
    ]
    signature = inspect.signature(job).replace(parameters=own + shared)

    @functools.wraps(job)
    def checked(*arguments: object, **given: object) -> object:
        if unknown := [name for name in given if name not in signature.parameters]:
            raise TypeError(f"{job.__name__}() got an unexpected keyword argument {unknown[0]!r}")
        return job(*arguments, **{one.name: one.default for one in shared} | given)

    vars(checked)["__signature__"] = signature
    return cast("Job", checked)

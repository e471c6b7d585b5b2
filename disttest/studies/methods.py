"""The estimators of W that a study runs, and the access that each can work with."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from disttest import estimate_total
from disttest.core.options import Method
from disttest.studies.engine.failures import Suspect, blaming
from disttest.studies.engine.table import Row
from disttest.studies.instances import flat
from disttest.studies.names import name_of, require_distinct
from disttest.studies.storage.fingerprint import fingerprints
from reductions.errors import EstimationFailed, show_count
from reductions.estimators.planner import METHODS, check_method, plan_total
from reductions.sources.budget import DEFAULT_MAX_DRAWS
from reductions.sources.meter import Meter
from reductions.sources.source import ACCESS, Source

#: The columns that name a method and its setting.
SETUP = ("method", "access", "advice")
#: What the reader of a report on methods must know.
TERMS = {
    "n, W, Ŵ": "There are n items, whose weights add up to W. Ŵ is an estimate of W.",
    "ε, δ": "An answer is asked to be right to within ε, in all but a share δ of runs.",
    "method": "How W is estimated. “adaptive” draws until its interval is narrow enough. The other built-in "
    "ones are from Beretta and Tětek's paper on sum estimation, and “paper” picks the cheapest of those.",
    "access": "“Proportional” draws items in proportion to their weights. “Hybrid” can also draw them "
    "uniformly, and “dual” can also look up the weight of any item.",
}


class Setting(NamedTuple):
    access: str
    #: What is told of n: ``"known"``, ``"bound"`` (twice n) or ``"none"``.
    advice: str

    def restrict(self, source: Source) -> Source:
        bound = 2 * source.size if self.advice == "bound" and source.size else None
        return source.restrict(self.access, size_known=self.advice == "known", max_size=bound)

    def __str__(self) -> str:
        told = {"known": "known", "bound": "bounded", "none": "unknown"}[self.advice]
        return f"{self.access} access, n {told}"


#: Those in which a method is tried.
SETTINGS = tuple(Setting(access, advice) for advice in ("known", "none") for access in ACCESS)


def label(row: Row) -> str:
    return f"{row['method']} ({Setting(row['access'], row['advice'])})"


def as_suspect(name: str, method: Method) -> Suspect:
    return Suspect(f"the method {name!r}", method)


def named_methods(
    methods: Method | Iterable[Method], argument: str = "methods", also: Sequence[str] = ()
) -> dict[str, Method]:
    listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    for method in listed:
        check_method(method, (*also, *METHODS))
    names = [method if isinstance(method, str) else name_of(method) for method in listed]
    require_distinct(argument, names)
    return dict(zip(names, listed, strict=True))


def describe_methods(methods: dict[str, Method]) -> list[dict[str, Any]]:
    return [
        {"name": name, **(fingerprints(method) if callable(method) else {"code": None})}
        for name, method in methods.items()
    ]


def require_affordable(method: Method, source: Source, epsilon: float, delta: float, remedy: str) -> None:
    """Refuse at the start a cell that would stop the study when its turn came."""
    plan = plan_total(Meter(source, rng=0), method, epsilon, delta)
    if plan.draws is not None and plan.draws > DEFAULT_MAX_DRAWS:
        raise ValueError(
            f"one trial of {plan.method!r} at n = {source.size or source.max_size:,} would need "
            f"{show_count(plan.draws)} draws, past the limit of {DEFAULT_MAX_DRAWS:,}: {remedy}"
        )


def workable(name: str, method: Method, settings: Iterable[Setting]) -> list[Setting]:
    """The settings in which a small trial run works. A method that works in none raises its last error."""
    found, refusals = [], []
    with blaming(as_suspect(name, method), "in a trial run on 64 equal weights"):
        for setting in settings:
            source = setting.restrict(flat(64).source)
            try:
                with suppress(EstimationFailed):
                    estimate_total(source, 0.25, delta=0.25, method=method, rng=0)
                found.append(setting)
            except (ValueError, TypeError) as error:  # Arithmetic on a size of None is a TypeError.
                refusals.append(error)
        if not found:
            raise refusals[-1]
    return found

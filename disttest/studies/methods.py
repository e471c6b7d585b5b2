"""The estimators of W that a study runs, and the access that each can work with."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from disttest.jobs.options import Method
from disttest.jobs.total import estimate_total
from disttest.studies.instances import flat
from disttest.studies.names import fingerprint, name_of, require_distinct
from reductions.errors import EstimationFailed, show_count
from reductions.estimators.planner import check_method, plan_total
from reductions.sources.meter import DEFAULT_MAX_DRAWS, Meter
from reductions.sources.source import Source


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


def named_methods(methods: Method | Iterable[Method]) -> dict[str, Method]:
    listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    for method in listed:
        check_method(method)
    names = [method if isinstance(method, str) else name_of(method) for method in listed]
    require_distinct("methods", names)
    return dict(zip(names, listed, strict=True))


def describe_methods(methods: dict[str, Method]) -> list[dict[str, Any]]:
    return [
        {"name": name, "code": fingerprint(method) if callable(method) else None}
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


def workable(method: Method, settings: Iterable[Setting]) -> list[Setting]:
    """The settings in which a small trial run works. A method that works in none raises its last error."""
    found, refusals = [], []
    for setting in settings:
        try:
            estimate_total(setting.restrict(flat(64).source), 0.25, delta=0.25, method=method, rng=0)
        except EstimationFailed:
            pass
        except (ValueError, TypeError) as error:  # Arithmetic on a size of None is a TypeError.
            refusals.append(error)
            continue
        found.append(setting)
    if not found:
        raise refusals[-1]
    return found

"""The cells of a calibration: each job, with each method under each access, at each δ."""

import math
import statistics
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

import disttest as dt
from disttest.core.options import Method
from disttest.results import Result
from disttest.studies import instances
from disttest.studies.engine.failures import Suspect
from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Columns, Row
from disttest.studies.instances.instance import Instance, describe
from disttest.studies.methods import Setting, as_suspect, describe_methods, require_affordable
from disttest.studies.rates import RATE_COLUMNS, error_rate
from reductions.arrays import safe_exp

QUANTILES = {"min": 0.0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1.0}


class CalibrationRun(NamedTuple):
    job: str
    case: str
    method: str
    access: str
    advice: str
    delta: float


@attrs.frozen
class _Question:
    instance: Instance
    ask: Callable[..., Result]
    right: Callable[[Any], bool]


def _question(job: str, case: str, base: Instance, epsilon: float) -> _Question:
    if job == "total":
        p = instances.flat(base.size) if case == "flat" else base
        return _Question(p, dt.estimate_total, lambda found: abs(_ratio(found, p) - 1) <= epsilon)
    if job == "entropy":
        return _Question(base, dt.estimate_entropy, lambda r: abs(r.estimate - base.entropy) <= epsilon)
    if job == "distance":
        p = instances.thinned(base, epsilon)
        truth = p.distance(base)
        ask = partial(dt.estimate_distance, reference=base.source)
        return _Question(p, ask, lambda r: abs(r.estimate - truth) <= epsilon)
    test = partial(dt.identity_test, reference=base.source)
    if case == "null instance":
        return _Question(base, test, lambda r: bool(r.verdict == "accept"))
    return _Question(instances.hidden_witness(base, epsilon), test, lambda r: bool(r.verdict == "reject"))


_QUESTIONS = (
    ("total", "flat"),
    ("total", "null instance"),
    ("identity", "null instance"),
    ("identity", "hidden witness"),
    ("distance", "thinned"),
    ("entropy", "null instance"),
)


def _ratio(total: dt.TotalEstimate, instance: Instance) -> float:
    return safe_exp(total.log_estimate - instance.log_total)


@attrs.frozen(kw_only=True, eq=False)
class CalibrationPlan(Plan[CalibrationRun]):
    study: ClassVar[str] = "calibrate"
    columns: ClassVar[Columns] = {
        **dict.fromkeys(["job", "case", "instance", "method", "access", "advice"], "text"),
        "delta": "real",
        **RATE_COLUMNS,
        **dict.fromkeys(["mean_draws", "ratio_mean", *(f"ratio_{name}" for name in QUANTILES)], "real"),
    }

    table: Instance | None
    size: int
    methods: dict[str, Method]
    #: For each method, those that it can work in.
    settings: dict[str, list[Setting]]
    epsilon: float
    deltas: tuple[float, ...]

    def parameters(self) -> dict[str, Any]:
        return {
            "epsilon": self.epsilon,
            "deltas": self.deltas,
            "table": describe(self.table),
            "size": self.size,
            "methods": describe_methods(self.methods),
        }

    def cells(self) -> list[CalibrationRun]:
        return [
            CalibrationRun(job, case, method, *setting, delta)
            for method, settings in self.settings.items()
            for setting in settings
            for job, case in _QUESTIONS
            for delta in self.deltas
        ]

    def suspect(self, cell: CalibrationRun) -> Suspect:
        return as_suspect(cell.method, self.methods[cell.method])

    def check(self) -> None:
        flat, remedy = instances.flat(self.size).source, "leave that method out, or raise epsilon"
        for name, settings in self.settings.items():
            for setting in settings:
                require_affordable(
                    self.methods[name], setting.restrict(flat), self.epsilon / 2, self.deltas[0], remedy
                )

    def measure(self, cell: CalibrationRun) -> Row:
        question = _question(cell.job, cell.case, self.table or instances.zipf(self.size), self.epsilon)
        # A run's notes are advice on its input. Here that is sound, and what goes wrong is counted.
        with warnings.catch_warnings(action="ignore", category=dt.DisttestWarning):
            answers = [self._answer(question, cell, rng) for rng in self.generators(cell, self.trials)]
        found = [answer for answer in answers if answer is not None]
        totals = [getattr(answer, "total", answer) for answer in found]
        ratios = [_ratio(total, question.instance) for total in totals if isinstance(total, dt.TotalEstimate)]
        return {
            "instance": question.instance.name,
            **error_rate(self.trials - sum(map(question.right, found)), self.trials),
            "mean_draws": statistics.fmean(answer.cost.total for answer in found) if found else None,
            **_law(ratios),
        }

    def _answer(self, question: _Question, cell: CalibrationRun, rng: np.random.Generator) -> Result | None:
        """None for a run that gave no estimate, which is one of the failures that δ pays for."""
        source = Setting(cell.access, cell.advice).restrict(question.instance.source)
        method = self.methods[cell.method]
        try:
            return question.ask(source, epsilon=self.epsilon, delta=cell.delta, method=method, rng=rng)
        except dt.EstimationFailed:
            return None


def _law(ratios: list[float]) -> Row:
    finite = [ratio for ratio in ratios if ratio < math.inf]
    if not finite:
        return {}
    quantiles = np.quantile(finite, list(QUANTILES.values())).tolist()
    law = {f"ratio_{name}": value for name, value in zip(QUANTILES, quantiles, strict=True)}
    return law | {"ratio_mean": statistics.fmean(finite)}

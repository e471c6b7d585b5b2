"""The cells of a robustness study: each tester, on each of its cases, at each forced error."""

import math
import statistics
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import attrs

from disttest.studies.engine.failures import Suspect
from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Columns, Row, Rows, grouped
from disttest.studies.instances.instance import Instance, describe
from disttest.studies.rates import RATE_COLUMNS, error_rate, standard_error
from disttest.studies.robustness_study.search import LEVELS, Sweep
from disttest.studies.robustness_study.trial import Trial
from disttest.studies.subjects.built_in import Subjects, describe_subject
from disttest.studies.subjects.cases import FAR, HIDDEN_WITNESS, Case, Scene
from disttest.studies.subjects.roster import builders, built, unmet
from disttest.studies.subjects.scoring import Outcome
from disttest.studies.subjects.subject import Subject
from reductions.checks import check_real
from reductions.estimators.planner import plan_total
from reductions.sources.meter import Meter

NOISES = ("total", "random", "adversarial")

#: The grid from which a search starts, in multiples of ε. Each tester adds its own τ.
_OF_EPSILON = {
    "total": (0.0, 0.5, 0.75, 1.0, 1.5),
    "random": (0.5, 1.0, 1.5),
    "adversarial": (0.5, 0.75, 1.0, 1.5),
}
#: The testers that look for a witness are cheap and break abruptly, so they get more multiples of τ.
_NEAR_ACCURACY = {"total": (0.5, 0.75, 0.9, 1.02), "random": (1.02,), "adversarial": (0.75, 1.02)}


class Point(NamedTuple):
    tester: str
    model: str
    case: str
    noise: str
    eta: float


def checked_etas(etas: Iterable[float] | None) -> tuple[float, ...] | None:
    if etas is None:
        return None
    values = sorted({check_real("eta", eta) + 0.0 for eta in etas})
    if not values or not -1 < values[0] <= values[-1] < 1:
        raise ValueError(f"etas must be one or more numbers strictly between -1 and 1, not {values}")
    return tuple(values)


@attrs.frozen(kw_only=True, eq=False)
class RobustnessPlan(Plan[Point]):
    study: ClassVar[str] = "robustness"
    columns: ClassVar[Columns] = {
        **dict.fromkeys(["tester", "model", "job", "case", "instance", "noise"], "text"),
        **dict.fromkeys(["eta", "tau", "proved"], "real"),
        **RATE_COLUMNS,
        **dict.fromkeys(["truth", "bias", "bias_se", "mean_draws", "planned_draws"], "real"),
    }

    table: Instance | None
    size: int
    #: The user's, in place of the built-in ones.
    instances: tuple[Instance, ...]
    subjects: Subjects
    etas: tuple[float, ...] | None
    epsilon: float
    delta: float
    _latest: dict[tuple[Any, ...], Case] = attrs.field(init=False, factory=dict)

    def parameters(self) -> dict[str, Any]:
        scene = Scene(self.table, self.size, self.epsilon, 0.0)
        # The built-in cases on a table call for both verdicts, and may be slow to build.
        checked = [one for one in self.subjects.values() if one.truth or not self.table]
        optional = {
            "search": LEVELS if self.etas is None else None,
            "instances": list(map(describe, self.instances)),
            "unmet": [row for subject in checked for row in unmet(subject, self.instances, scene)],
        }
        return {
            "epsilon": self.epsilon,
            "delta": self.delta,
            "table": describe(self.table),
            "size": self.size,
            "etas": self.etas,
            "testers": [describe_subject(subject) for subject in self.subjects.values()],
        } | {name: value for name, value in optional.items() if value}

    def check(self) -> None:
        if lacking := [subject.name for subject in self.subjects.values() if subject.needs_draws]:
            raise ValueError(
                f"the tester {lacking[0]!r} has no count of its own: give its keyword draws a default, or "
                "run it in a complexity study, which searches for one"
            )

    def cells(self) -> list[Point]:
        return [
            Point(subject.name, subject.model, case, noise, eta)
            for subject in self.subjects.values()
            for noise in (NOISES if subject.itemwise and subject.model != "samples" else NOISES[:1])
            for case in self._cases(subject)
            for eta in self._grid(subject, noise)
        ]

    def further(self, rows: Rows) -> list[Point]:
        if self.etas is not None:
            return []
        parts = grouped(rows, "tester", "model").values()
        return [
            Point(subject.name, subject.model, case, ray.noise, eta)
            for subject, part in zip(self.subjects.values(), parts, strict=True)
            for sweep in [Sweep(part, self.delta, LEVELS)]
            for ray in sweep.rays
            if (eta := sweep.next_eta(ray, self.epsilon)) is not None
            for case in self._cases(subject)
        ]

    def arranged(self, rows: Rows) -> Rows:
        curves = grouped(rows, "tester", "model", "noise", "case").values()
        return [row for curve in curves for row in sorted(curve, key=lambda row: row["eta"])]

    def _cases(self, subject: Subject) -> list[str]:
        """Given etas keep the cases of the first release, whose stored studies are then still the same."""
        cases = builders(subject, self.instances)
        return [case for case in cases if self.instances or self.etas is None or case != FAR]

    def _grid(self, subject: Subject, noise: str) -> list[float]:
        if self.etas is not None:
            return list(self.etas) if noise == "total" else sorted({abs(eta) for eta in self.etas} - {0.0})
        looks_up = subject.job == "closeness" and subject.model == "dual"
        seeks_witness = subject.job in ("identity", "uniformity") or looks_up
        multiples = (1.0, *(_NEAR_ACCURACY[noise] if seeks_witness else ()))
        shares = {*_OF_EPSILON[noise], *(subject.accuracy * multiple for multiple in multiples)}
        signs = (-1, 1) if noise == "total" else (1,)
        return sorted({sign * share * self.epsilon + 0.0 for share in shares for sign in signs})

    def _case(self, subject: Subject, cell: Point) -> Case:
        """Cells in a row mostly share a case, and on a large table it takes longer to build than to run."""
        key = (subject.job, id(subject.truth), cell.case, cell.eta if cell.case == HIDDEN_WITNESS else 0.0)
        if (case := self._latest.get(key)) is None:
            scene = Scene(self.table, self.size, self.epsilon, cell.eta)
            case = built(subject, builders(subject, self.instances)[cell.case], scene)
            self._latest.clear()
            self._latest[key] = case
        return case

    def suspect(self, cell: Point) -> Suspect:
        return Suspect(f"the tester {cell.tester!r}", self.subjects[cell.tester, cell.model].run)

    def measure(self, cell: Point) -> Row:
        subject = self.subjects[cell.tester, cell.model]
        case = self._case(subject, cell)
        trial = Trial(subject, case, cell.noise, cell.eta, self.epsilon, self.delta)
        outcomes = [trial.run(rng) for rng in self.generators(cell, self.trials)]
        return {
            "job": subject.job,
            "instance": case.instance.name,
            "tau": subject.accuracy * self.epsilon,
            "proved": None if subject.proved is None else subject.proved * self.epsilon,
            **error_rate(sum(outcome.wrong for outcome in outcomes), self.trials),
            "truth": case.truth,
            **_bias(outcomes),
            "mean_draws": statistics.fmean(outcome.draws for outcome in outcomes),
            "planned_draws": self._planned_draws(subject, case),
        }

    def _planned_draws(self, subject: Subject, case: Case) -> float | None:
        """What the cheapest of the paper's estimators plans to draw, for one Ŵ within the subject's τ."""
        if not subject.needs_total:
            return 0
        source = case.instance.source.restrict("dual" if subject.model == "dual" else "proportional")
        return plan_total(Meter(source, rng=0), "paper", subject.accuracy * self.epsilon, self.delta).draws


def _bias(outcomes: list[Outcome]) -> Row:
    errors = [each.error for each in outcomes if each.error is not None and math.isfinite(each.error)]
    # Below this, a bias is the rounding of the truth.
    bias = round(statistics.fmean(errors), 12) if errors else None
    return {"bias": bias, "bias_se": (spread := standard_error(errors)) and round(spread, 12)}

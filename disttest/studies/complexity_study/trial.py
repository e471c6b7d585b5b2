"""One run of the whole pipeline: find W, build the oracles, and ask the tester."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from disttest.core.options import Method
from disttest.studies.instances.instance import Instance
from disttest.studies.subjects.cases import Case
from disttest.studies.subjects.plain import SampleOracle
from disttest.studies.subjects.scoring import Oracle, Outcome, asked
from disttest.studies.subjects.subject import Subject
from reductions.checks import child_rng
from reductions.errors import EstimationFailed
from reductions.estimators.planner import plan_total, run_plan
from reductions.estimators.total import Total
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.sources.meter import Meter
from reductions.sources.source import Source

EXACT = "exact"
#: The share of δ for finding W. That costs as 1/√δ by the paper's estimators, and testing as ln(1/δ).
TOTAL_SHARE = 0.8


@attrs.frozen(slots=False)
class Trial:
    subject: Subject
    case: Case
    access: str
    #: None for a tester that needs no W.
    method: Method | None
    epsilon: float
    delta: float
    #: Plain samples are relabelled within the levels of this.
    null: Instance | None

    def run(self, rng: np.random.Generator, draws: int | None = None) -> Outcome:
        meters = [Meter(source, rng=child_rng(rng)) for source in self.sources]
        try:
            oracles = list(map(self._oracle, meters, self.case.instances))
        except EstimationFailed:
            spent = sum(meter.cost.total for meter in meters)
            return Outcome(wrong=True, error=None, draws=spent, total_draws=spent)
        delta = self.delta * (1 - TOTAL_SHARE * (self.estimator is not None))
        keywords = {} if draws is None else {"draws": draws}
        return asked(self.subject, self.case, oracles, self.epsilon, delta, **keywords)

    @property
    def estimator(self) -> Method | None:
        return None if self.method == EXACT else self.method

    @property
    def estimator_name(self) -> str | None:
        """What ``"paper"`` stands for here."""
        if self.estimator is None:
            return None
        return plan_total(Meter(self.sources[0], rng=0), self.estimator, *self.goal).method

    @property
    def goal(self) -> tuple[float, float]:
        """The τ and the δ of each estimate of W."""
        return self.subject.accuracy * self.epsilon, TOTAL_SHARE * self.delta / len(self.sources)

    @cached_property
    def sources(self) -> list[Source]:
        access = "proportional" if self.access == "samples" else self.access
        return [instance.source.restrict(access) for instance in self.case.instances]

    @cached_property
    def _edges(self) -> Sequence[int]:
        return sorted({0, *itertools.accumulate(self.null.levels.counts.tolist())}) if self.null else ()

    def _oracle(self, meter: Meter, instance: Instance) -> Oracle:
        if self.access == "samples":
            return SampleOracle(meter, self._edges)
        if self.estimator is not None:
            total = run_plan(meter, plan_total(meter, self.estimator, *self.goal), *self.goal)
        elif self.method == EXACT:
            total = Total.from_log(instance.log_total, 0.0)
        else:  # A tester that needs no W gets the bare weights.
            total = Total.from_log(0.0, self.goal[0])
        return (DualOracle if self.subject.model == "dual" else RevealingOracle)(meter, total)

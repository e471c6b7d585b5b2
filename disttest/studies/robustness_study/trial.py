"""One run of a tester on oracles whose error is forced."""

import math
import numbers
from typing import Any, NamedTuple

import attrs
import numpy as np

from disttest.references import as_reference
from disttest.studies.instances.instance import Instance
from disttest.studies.robustness_study.cases import Case
from disttest.studies.robustness_study.subjects import Subject
from disttest.testers.outcomes import Verdict
from reductions.checks import child_rng
from reductions.estimators.total import Total
from reductions.oracles.noise import adversarial_noise, random_noise
from reductions.oracles.oracle import DualOracle, RevealingOracle


class Outcome(NamedTuple):
    wrong: bool
    #: The estimate less the truth, where there is an estimate.
    error: float | None
    draws: int


@attrs.frozen
class Trial:
    """The oracles always claim the band of the subject's τ, whatever their real error."""

    subject: Subject
    case: Case
    noise: str
    eta: float
    epsilon: float
    delta: float
    _log_totals: dict[Instance, float] = attrs.field(init=False, factory=dict)

    def run(self, rng: np.random.Generator) -> Outcome:
        oracles = [self._first(rng)]
        if self.case.second is not None:
            oracles.append(self._second(self.case.second, rng))
        answer = self.subject.run(*oracles, *self.case.arguments, self.epsilon, self.delta)
        draws, error = sum(oracle.cost.total for oracle in oracles), self._error(answer)
        if self.case.expected is not None:
            return Outcome(_verdict(answer) is not self.case.expected, error, draws)
        if error is None:
            raise TypeError(f"an estimate must be a number or a Measurement, not {answer!r}")
        return Outcome(not abs(error) <= self.epsilon * (1 + 1e-9), error, draws)

    def _error(self, answer: Any) -> float | None:
        estimate = getattr(answer, "estimate", answer)
        if isinstance(estimate, bool) or not isinstance(estimate, numbers.Real):
            return None
        return float(estimate) / self.case.scale - self.case.truth

    def _forced(self, instance: Instance, eta: float, rng: np.random.Generator) -> RevealingOracle:
        if instance not in self._log_totals:
            self._log_totals[instance] = instance.log_total
        total = Total.from_log(
            self._log_totals[instance] + math.log1p(eta), self.subject.accuracy * self.epsilon
        )
        kind = DualOracle if self.subject.model == "dual" else RevealingOracle
        return kind(instance.source, total, rng=child_rng(rng))

    def _first(self, rng: np.random.Generator) -> RevealingOracle:
        oracle = self._forced(self.case.instance, self.eta if self.noise == "total" else 0.0, rng)
        if self.noise == "random":
            return random_noise(oracle, self.eta, band=oracle.band, rng=rng)
        if self.noise == "adversarial":
            return adversarial_noise(
                oracle, self.eta, self.case.lure, toward=self.case.hide, band=oracle.band
            )
        return oracle

    def _second(self, instance: Instance, rng: np.random.Generator) -> RevealingOracle:
        """Errs against the first, since errors that lean the same way would cancel."""
        if self.noise == "total":
            return self._forced(instance, -self.eta, rng)
        if self.noise == "adversarial" and not self.case.hide:
            return self._forced(instance, self.eta, rng)
        oracle = self._forced(instance, 0.0, rng)
        if self.noise == "random":
            return random_noise(oracle, self.eta, band=oracle.band, rng=rng)
        return adversarial_noise(oracle, self.eta, as_reference(self.case.instance.source), band=oracle.band)


def _verdict(answer: Any) -> Verdict:
    verdict = getattr(answer, "verdict", answer)
    if isinstance(verdict, bool | np.bool_):
        return Verdict.ACCEPT if verdict else Verdict.REJECT
    if not isinstance(verdict, str) or verdict not in list(Verdict):
        raise TypeError(f"a test must return a Ruling, a Verdict, or True to accept, not {answer!r}")
    return Verdict(verdict)

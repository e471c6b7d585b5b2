"""One run of a tester on oracles whose error is forced."""

import math

import attrs
import numpy as np

from disttest.references import as_reference
from disttest.studies.instances.instance import Instance
from disttest.studies.subjects.cases import Case
from disttest.studies.subjects.plain import SampleOracle
from disttest.studies.subjects.scoring import Oracle, Outcome, asked
from disttest.studies.subjects.subject import Subject
from reductions.checks import child_rng
from reductions.estimators.total import Total
from reductions.oracles.noise import adversarial_noise, random_noise
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.sources.meter import Meter


@attrs.frozen
class Trial:
    """The oracles always claim the band of the subject's τ, whatever their real error."""

    subject: Subject
    case: Case
    noise: str
    eta: float
    epsilon: float
    delta: float

    def run(self, rng: np.random.Generator) -> Outcome:
        oracles: list[Oracle]
        if self.subject.model == "samples":
            oracles = [SampleOracle(Meter(one.source, rng=child_rng(rng))) for one in self.case.instances]
        else:
            oracles = [self._first(rng), *(self._second(one, rng) for one in self.case.instances[1:])]
        return asked(self.subject, self.case, oracles, self.epsilon, self.delta)

    def _forced(self, instance: Instance, eta: float, rng: np.random.Generator) -> RevealingOracle:
        total = Total.from_log(instance.log_total + math.log1p(eta), self.subject.accuracy * self.epsilon)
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

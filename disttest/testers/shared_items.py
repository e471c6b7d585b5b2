"""What two oracles have shown of each item, and the bounds on TV that follow with no sampling error."""

import math

import numpy as np

from disttest.testers.goals import Reading
from disttest.testers.outcomes import NOISE_SHARE
from disttest.testers.tester import Oracles
from reductions.arrays import Column, Floats, log_sum
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.sample import Sample
from reductions.sources.catalogue import Catalogue


class SharedItems:
    """For each item and each of the two oracles: its ln p̂ (−∞ until it is drawn there), and its count."""

    def __init__(self, oracles: Oracles) -> None:
        self._oracles, self._catalogue = oracles, Catalogue()
        self._answers = Column(np.float64), Column(np.float64)
        self._counts = Column(np.float64), Column(np.float64)

    def add(self, source: int, sample: Sample) -> None:
        codes, fresh = self._catalogue.add(sample.items)
        for answers, counts in zip(self._answers, self._counts, strict=True):
            answers.extend(np.full(fresh.sum(), -math.inf))
            counts.extend(np.zeros(fresh.sum()))
        self._answers[source].values[codes] = sample.log_probabilities
        np.add.at(self._counts[source].values, codes, 1.0)

    def take_held(self) -> None:
        """Ŵ may depend on these draws, so they serve the certain bounds only."""
        for source, oracle in enumerate(self._oracles):
            self.add(source, oracle.draw(oracle.held))

    def restart_counts(self) -> None:
        for counts in self._counts:
            counts.values[:] = 0

    def overlap(self, log_floor: float) -> float:
        """The mean of 1[x = y]/max(p̂, q̂) over the pairs counted, for items with ln p̂ ≥ ``log_floor``."""
        log_p, log_q = (answers.values for answers in self._answers)
        first, second = (counts.values for counts in self._counts)
        pairs = first * second
        kept = (pairs > 0) & (log_p >= log_floor)
        log_total = log_sum(np.log(pairs[kept]) - np.maximum(log_p[kept], log_q[kept]))
        return math.exp(min(0.0, log_total - math.log(max(first.sum() * second.sum(), 1))))

    def certain_reading(self, epsilon: float) -> Reading:
        """Over the items that both drew, Σ(p − q)⁺ and Σ(q − p)⁺ are at most TV, and 1 − Σ min at least.

        These hold whenever the bands do, for draws taken in any way.
        """
        shared = (self._answers[0].values > -math.inf) & (self._answers[1].values > -math.inf)
        (p_low, p_high), (q_low, q_high) = (
            _probabilities(answers.values[shared], oracle.band)
            for answers, oracle in zip(self._answers, self._oracles, strict=True)
        )
        low = float(max(np.maximum(p_low - q_high, 0).sum(), np.maximum(q_low - p_high, 0).sum()))
        high = float(1 - np.minimum(p_low, q_low).sum())
        # The truth may lie right at an end.
        slack = sum(oracle.rounding for oracle in self._oracles)
        bounds = Interval(low - slack - NOISE_SHARE * epsilon, high + slack)
        return Reading(min(max(1 - self.overlap(-math.inf), low), high), bounds, bounds).clipped(1.0)


def held_reading(oracles: Oracles, epsilon: float) -> Reading:
    """What the draws held show with no sampling error, and so at no cost in δ."""
    items = SharedItems(oracles)
    items.take_held()
    return items.certain_reading(epsilon)


def _probabilities(answers: Floats, band: Band) -> tuple[Floats, Floats]:
    return np.exp(np.minimum(answers - band.log_high, 0)), np.exp(np.minimum(answers - band.log_low, 0))

"""A bridge to the uniform distribution that sums the items already seen, and samples only the others.

Let the set S, of weight M, be fixed before a batch. On S put b = 1 and a = 0, and elsewhere the usual terms.
Then W·E_p[b] = M + c·E_q[a], so W/c is the ratio of the means of a + M/c and of b. The heavy items, which
uniform draws seldom find, are the first to enter S.
"""

import math

import numpy as np

from reductions.arrays import Floats, Mask
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.repeats.counter import RepeatCounter
from reductions.oracles.reference import UniformReference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter


class StratifiedBridge(Bridge):
    """``counter`` is shown its uniform draws, and must be shown the proportional ones by the caller."""

    def __init__(self, meter: Meter, reference: UniformReference, counter: RepeatCounter) -> None:
        super().__init__(meter, reference, counter.see)
        self._counter, self._log_size = counter, math.log(reference.size)
        #: S is the first so many of the counter's items.
        self._summed = 0
        self._proposed_inside = np.zeros(0, bool)

    def seen_chances(self, log_ratios: Floats, draws: float) -> Floats:
        log_rates = log_ratios - self._log_size + math.log(self._counter.draws + draws + 1)
        return np.asarray(-np.expm1(-np.exp(np.minimum(log_rates, 4))))

    def sum_seen(self, wanted: bool) -> float:
        self._summed = len(self._counter.tally) if wanted else 0
        return self._counter.log_seen if wanted else -math.inf

    def compare(self, drawn: Batch, count: int, *, audited: bool = True) -> tuple[Floats, Floats]:
        under_p, under_q = super().compare(drawn, count, audited=audited)
        # A ratio of zero gives the terms that S needs.
        under_p[self._inside(drawn)] = under_q[self._proposed_inside] = -math.inf
        return under_p, under_q

    def _propose(self, count: int) -> tuple[Batch, Floats, Mask]:
        proposed, log_q, weighed = super()._propose(count)
        self._proposed_inside = self._inside(proposed)
        return proposed, log_q, weighed

    def _inside(self, batch: Batch) -> Mask:
        return self._counter.tally.among_first(batch, self._summed)

"""Values of ρ for a source with no sampler: independent, never negative, and with a mean of at most W."""

import math

import numpy as np

from reductions.arrays import Floats
from reductions.estimators.walking import price_of, walking_proposal
from reductions.oracles.reference import Reference
from reductions.sources.meter import Meter
from reductions.sources.proposed import NEGLIGIBLE

PLAIN = "importance sampling"


class ImportanceSampler:
    """ρ = w/q at draws from the source's own proposal q, or from ``reference``."""

    #: What a result names as its method, and the lookups that each value takes.
    method, price = PLAIN, 1.0
    #: How far rounding may have moved a ln ρ so far, beyond the meter's own ``rounding``.
    rounding = 0.0

    def __init__(self, meter: Meter, reference: Reference | None = None) -> None:
        self._meter, self._reference, self._top = meter, reference, -math.inf

    def log_ratios(self, count: int) -> Floats:
        """``count`` independent values of ln ρ. The mean of ρ is at most W, and is W where q covers p."""
        parts = [np.empty(0)]
        while count:
            proposed = self._meter.proposer.propose(
                min(count, self._meter.usage.batch_limit), self._reference
            )
            top = max(self._top, float(proposed.log_ratios.max()))
            earlier = self.rounding * (top < self._top + NEGLIGIBLE + self.rounding)
            self._top, self.rounding = top, max(earlier, proposed.rounding(top))
            parts.append(proposed.log_ratios)
            count -= len(parts[-1])
        return np.concatenate(parts)


def importance_sampler(meter: Meter, epsilon: float) -> ImportanceSampler:
    """The sampler for an estimate within 1±ε. Lookups that go into choosing it conclude nothing."""
    reference = walking_proposal(meter, epsilon) if meter.facts.log_ceiling is None else None
    sampler = ImportanceSampler(meter, reference)
    if reference is not None:
        sampler.price = price_of(reference)
        sampler.method = f"{'annealed' if sampler.price > 1 else 'learned'} {sampler.method}"
    return sampler

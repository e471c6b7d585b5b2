"""Importance weights ρ = w/q, from a source's own proposal or from a mixture with a learned one."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from reductions.arrays import Floats, log_sum
from reductions.estimators.walking import values_needed
from reductions.oracles.reference import Reference
from reductions.sources.meter import Meter
from reductions.sources.proposed import NEGLIGIBLE, Proposed

#: A learned q's share of the draws, and a share of W that is little for the proposal to have seen. Neither
#: bears on the lower bound.
_LEARNED_SHARE, _LITTLE = 1 / 4, 1 / 64


class Moments:
    """What some values of ρ have shown. It bears only on where lookups go, and on when a run stops."""

    def __init__(self) -> None:
        #: How many there were, how many had weight, and the logarithms of Σρ and Σρ².
        self._count, self._hits, self._log_sums = 0, 0, np.full(2, -np.inf)

    def add(self, log_ratios: Floats) -> None:
        hits = log_ratios[log_ratios > -1e300]
        self._count, self._hits = self._count + len(log_ratios), self._hits + len(hits)
        self._log_sums = np.logaddexp(self._log_sums, [log_sum(hits), log_sum(2 * hits)])

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        return math.exp(2 * self._log_sums[0] - self._log_sums[1]) if self._hits else 0.0

    def suffice(self, epsilon: float, log_estimate: float) -> bool:
        """Under a constraint they must reach ε too, unless their many hits show little of W."""
        if self._hits < (needed := values_needed(1, epsilon)):
            return False
        is_hopeless = self._log_sums[0] < log_estimate + math.log(_LITTLE * self._count)
        return bool(self._hits == self._count or is_hopeless or self.effective >= needed)


class ImportanceSampler:
    """ρ = w/q at draws from the source's own proposal q, or from ``reference``."""

    #: How far rounding may have moved a ln ρ so far, beyond the meter's own ``rounding``.
    rounding = 0.0

    def __init__(self, meter: Meter, reference: Reference | None = None) -> None:
        self._meter, self._reference, self._top = meter, reference, -math.inf
        #: Of the draws from the source's own proposal.
        self.own = Moments()

    def log_ratios(self, count: int) -> Floats:
        """``count`` independent values of ln ρ. The mean of ρ is at most W, and is W where q covers p."""
        parts = [proposed.log_ratios for proposed in self._proposed(count, self._reference)]
        return np.concatenate([np.empty(0), *parts])

    def _proposed(self, count: int, reference: Reference | None) -> Iterator[Proposed]:
        for proposed in self._meter.proposer.batches(count, reference):
            top = max(self._top, float(proposed.log_ratios.max()))
            earlier = self.rounding * (top < self._top + NEGLIGIBLE + self.rounding)
            self._top, self.rounding = top, max(earlier, proposed.rounding(top))
            if reference is None:
                self.own.add(proposed.log_ratios)
            yield proposed


class DefensiveSampler(ImportanceSampler):
    """From a mixture of a learned q with the source's own proposal, as in Hesterberg's defensive sampling.

    Walks may reach a tiny part of the target, as where no move leads from one solution to another. No ρ is
    then above 4/3 of what the proposal alone would give.
    """

    def __init__(self, meter: Meter, learned: Reference) -> None:
        super().__init__(meter)
        start = meter.facts.proposal
        assert isinstance(start, Reference)
        self._learned, self._start = learned, start

    def log_ratios(self, count: int) -> Floats:
        """They are not in random order, so they must be read all together."""
        learned = int(self._meter.rng.binomial(count, _LEARNED_SHARE))
        parts = itertools.chain(self._proposed(learned, self._learned), self._proposed(count - learned, None))
        ratios = np.concatenate([np.empty(0), *map(self._mixed, parts)])
        self.rounding = max(self.rounding, self._learned.rounding, self._start.rounding)
        return ratios

    def _mixed(self, proposed: Proposed) -> Floats:
        ratios = proposed.weights.logs().copy()
        if len(items := proposed.items[weighty := ratios > -np.inf]):
            own = self._start.log_probabilities(items) + math.log1p(-_LEARNED_SHARE)
            mixed = np.logaddexp(own, self._learned.log_probabilities(items) + math.log(_LEARNED_SHARE))
            # A lookup of permutations, say, may weigh a learned item that is none.
            ratios[weighty] -= np.where(own > -np.inf, mixed, np.inf)
        return ratios

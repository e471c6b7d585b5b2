"""Distance, entropy and support size are each the mean of a bounded function of a draw.

A score is ln(something/p̂), so the band bounds the true score of every draw, and with it the true value.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from disttest.testers.goals import Found, Goal, Reading
from disttest.testers.outcomes import noted
from reductions.arrays import Floats
from reductions.bounds.betting import mixture_reaches
from reductions.estimators.total import Interval
from reductions.oracles.band import EXACT, Band
from reductions.oracles.sample import Sample

#: The bets against a bound on n, and how often they may refute a true one. That only widens an interval.
_SIZE_BETS, _SIZE_LEVEL = 2.0 ** -np.arange(1, 17, 3), 1e-6


@attrs.frozen
class Statistic:
    """The quantity is ``scale``·E[value(score(x))], plus ``offset``, plus between 0 and ``shortfall``."""

    quantity: str
    score: Callable[[Sample], Floats]
    #: Monotone, into [0, 1].
    value: Callable[[Floats], Floats]
    #: The most that the quantity moves when every ln p̂ moves by a given amount.
    bias: Callable[[float], float]
    scale: float = 1.0
    offset: float = 0.0
    shortfall: float = 0.0
    #: The most that the quantity can be.
    ceiling: float = 1.0
    #: The band of the numerator in the score, and how far rounding has moved its logarithm so far.
    reference_band: Band = EXACT
    reference_rounding: Callable[[], float] = lambda: 0.0
    #: If the shortfall and the ceiling rest on a bound on n: the ln n past which it is given up.
    log_size: float = math.inf
    #: The least that the quantity can be.
    floor: float = attrs.Factory(lambda self: self.offset, takes_self=True)

    def values(self, scores: Floats, band: Band) -> tuple[Floats, Floats, Floats]:
        """For each draw: the lowest value that the band allows, the value as it stands, and the highest."""
        band = band.over(self.reference_band)
        # Finite, so that an unbounded band leaves an infinite score as it is.
        ends = [self.value(scores + shift) for shift in np.clip([band.log_low, band.log_high], -1e30, 1e30)]
        return np.minimum(*ends), self.value(scores), np.maximum(*ends)

    def rescored(self, sample: Sample, scores: Floats, shift: float) -> Floats:
        """The scores, had ln Ŵ been larger by ``shift``."""
        return scores + shift

    def variance(self, pilot: Sample) -> float:
        """A forecast for the values."""
        return float(self.value(self.score(pilot)).var())

    def margin(self, goal: Goal[Found], band: Band) -> float:
        """The sampling error allowed, on the scale of the values."""
        return goal.margin(self.bias(band.over(self.reference_band).log_reach), self.shortfall) / self.scale

    def reading(
        self, mean: float, bounds: Interval, core: Interval, band: Band, roundoff: float = 0
    ) -> Reading:
        """From means of values to the quantity itself, with ``roundoff`` more at each end."""

        def scaled(low: float, high: float) -> Interval:
            shift = self.offset
            return Interval(
                self.scale * low + shift - roundoff, self.scale * high + shift + self.shortfall + roundoff
            )

        if bounds.high >= 1 and self.log_size < self.ceiling == math.inf:
            # The draws give no upper end, and the bound on n is only assumed.
            bounds = Interval(bounds.low, math.inf)
        # The truth may lie right at the ceiling, which must not round to below it.
        limits = Interval(self.floor, self.ceiling + abs(self.ceiling) * 1e-12)
        reading = Reading(self.scale * mean + self.offset, scaled(*bounds), scaled(*core)).within(limits)
        if band.log_reach == math.inf and self.bias(math.inf):
            # There was no estimate of W to plug in.
            return attrs.evolve(reading, estimate=sum(reading.bounds) / 2)
        return reading


class SizeCheck:
    """Bets against a statistic's bound ñ: E[1/(ñp)] = n/ñ, so Π(1 − λ + λ/(ñp)) is a supermartingale."""

    def __init__(self, statistic: Statistic) -> None:
        self._statistic, self._log_wealths, self._rarest = statistic, np.zeros(len(_SIZE_BETS)), -math.inf

    def add(self, sample: Sample, band: Band) -> None:
        if self._statistic.log_size == math.inf:
            return
        surprises = -sample.log_probabilities + band.log_low
        self._rarest = max(self._rarest, float(surprises.max()))
        gains = np.exp(np.minimum(surprises - self._statistic.log_size, 100)) - 1
        self._log_wealths += np.log1p(np.outer(_SIZE_BETS, gains)).sum(axis=1)

    @property
    def refuted(self) -> bool:
        return bool(mixture_reaches(self._log_wealths, -math.log(len(_SIZE_BETS)), _SIZE_LEVEL))

    def outcome(self, goal: Goal[Found], lowest: float) -> Found:
        """What is left once the bound is refuted: ``lowest``, a lower bound on the mean of the values."""
        statistic, bits = self._statistic, 1 / math.log(2)
        bounds = Interval(max(statistic.floor, statistic.offset + statistic.scale * lowest), math.inf)
        note = (
            f"the draws show that there are more than 2**{statistic.log_size * bits:.4g} items (one has "
            f"probability at most 2**-{self._rarest * bits:.4g}), so the {statistic.quantity} has no upper "
            "end: give a true bound on their number (max_size=)"
        )
        return noted(goal.outcome(Reading(math.inf, bounds, bounds), statistic.quantity), note)

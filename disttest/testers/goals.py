"""What a tester wants of an interval: to be narrow, or to fall on one side of a gap."""

import math
from typing import Protocol, TypeVar

import attrs

from disttest.testers.outcomes import NOISE_SHARE, BoundWitness, Measurement, Ruling, Verdict
from reductions.estimators.total import Interval

#: Whichever of the two a goal gives.
Found = TypeVar("Found", bound=Measurement | Ruling, covariant=True)


@attrs.frozen
class Reading:
    """An estimate and its bounds. ``core`` is what they would be with no sampling error."""

    estimate: float
    bounds: Interval
    core: Interval

    def clipped(self, ceiling: float) -> "Reading":
        return self.within(Interval(0.0, ceiling))

    def within(self, limits: Interval) -> "Reading":
        def clip(value: float) -> float:
            return min(max(value, limits.low), limits.high)

        return Reading(
            clip(self.estimate), Interval(*map(clip, self.bounds)), Interval(*map(clip, self.core))
        )

    def excess_below(self, target: float) -> float:
        """How many times too wide the sampling error is for the lower bound to reach ``target``."""
        room = self.core.low - target
        return (self.core.low - self.bounds.low) / room if room > 0 else math.inf

    def excess_above(self, target: float) -> float:
        room = target - self.core.high
        return (self.bounds.high - self.core.high) / room if room > 0 else math.inf


class Goal(Protocol[Found]):
    @property
    def epsilon(self) -> float: ...

    def side_delta(self, delta: float) -> float:
        """How often each of the two bounds may fail."""

    def margin(self, bias: float, shortfall: float) -> float:
        """The sampling error that surely meets the goal, given the oracle's bias and a one-sided one."""

    def excess(self, reading: Reading) -> float:
        """About how many times too wide the sampling error still is."""

    def outcome(self, reading: Reading, quantity: str) -> Found: ...


@attrs.frozen
class Accuracy:
    """An estimate within ±ε."""

    epsilon: float

    def side_delta(self, delta: float) -> float:
        return delta / 2

    def margin(self, bias: float, shortfall: float) -> float:
        return self.epsilon - bias - shortfall

    def excess(self, reading: Reading) -> float:
        below = reading.excess_below(reading.estimate - self.epsilon)
        return max(below, reading.excess_above(reading.estimate + self.epsilon))

    def outcome(self, reading: Reading, quantity: str) -> Measurement:
        low, high = reading.bounds
        reach = math.inf if high == math.inf else max(reading.estimate - low, high - reading.estimate)
        return Measurement(reading.estimate, reading.bounds, complete=reach <= self.epsilon * (1 + 1e-12))


@attrs.frozen
class Gap:
    """Accept at ``accept`` and beyond it, reject at ``reject`` and beyond it, and either in between."""

    accept: float
    reject: float

    @property
    def epsilon(self) -> float:
        return abs(self.reject - self.accept)

    def side_delta(self, delta: float) -> float:
        # The truth is on one side of the gap, so only one of the two bounds can cause an error.
        return delta

    def margin(self, bias: float, shortfall: float) -> float:
        return (self.epsilon - 2 * bias - shortfall) / 2

    def excess(self, reading: Reading) -> float:
        low, high = sorted((self.accept, self.reject))
        return min(reading.excess_below(low), reading.excess_above(high))

    def outcome(self, reading: Reading, quantity: str) -> Ruling:
        low, high = reading.bounds
        if self.accept < self.reject:
            # Where either verdict would do, noise in the weights is no ground to reject.
            against, cleared = low, high < self.reject
            refuted = low > self.accept + cleared * NOISE_SHARE * self.epsilon
        else:
            against, refuted, cleared = high, high < self.accept, low > self.reject
        if refuted:
            return Ruling(Verdict.REJECT, BoundWitness(quantity, against, self.accept), reading.estimate)
        return Ruling(Verdict.ACCEPT if cleared else Verdict.INCONCLUSIVE, None, reading.estimate)

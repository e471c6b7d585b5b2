"""A mean to a relative error. The bounds on a mean hold at every length of a run, so only the end differs."""

import math

import attrs
import numpy as np

from disttest.testers.goals import Accuracy, Reading
from disttest.testers.means import Means, MeanTester
from disttest.testers.outcomes import Measurement, coarse_note, noted
from disttest.testers.tester import Oracles, Outcome, Stopping
from reductions.bounds.betting import Bets, best_bet, next_rounds
from reductions.estimators.total import Interval

# These set the cost.
#: A run ends if the error in W takes more than this share of what is allowed, and is so many times that of
#: sampling.
_MOST_FOR_TOTAL, _DWARFS = 0.8, 2
#: The next run plans for a mean of this share of the estimate. If that is so many times under the last plan,
#: a run between the two comes first, which is cheap and leaves a better bound should the budget end.
_CAUTION, _LONGEST_STEP = 0.8, 16
#: An error under this share of the width of its bounds is 0 but for rounding.
_ZERO = 1e-12


def relative_error(estimate: float, interval: Interval) -> float:
    """The least ε for which the estimate is within ε·|μ| of every μ in the interval."""
    if interval.low <= 0 <= interval.high:
        return math.inf
    return max(abs(estimate / end - 1) for end in interval)


def accuracy_for(error: float, slope: float) -> float:
    """The τ at which the bias, slope·|ln(Ŵ/W)|, takes half of this error."""
    return min(0.5, -math.expm1(-error / 2 / slope)) if slope else 0.5


@attrs.frozen
class Relative(Accuracy):
    """An estimate within ε·|μ| of a mean μ that lies within ``limits``."""

    limits: Interval
    #: The |μ| that forecasts plan for. No bound rests on it.
    size: float

    def margin(self, bias: float, shortfall: float) -> float:
        return self.epsilon * self.size - bias - shortfall

    def excess(self, reading: Reading) -> float:
        low, high = sorted(reading.estimate / (1 + error) for error in (self.epsilon, -self.epsilon))
        return max(reading.excess_below(low), reading.excess_above(high))

    def outcome(self, reading: Reading, quantity: str) -> Measurement:
        if reading.bounds.high - reading.bounds.low < _ZERO * (self.limits.high - self.limits.low):
            # Only the spread between chains can be so small.
            note = (
                f"the {quantity} is the same in every chain, so nothing shows its error: run the chains for "
                "longer, or give independent draws, which yield a bound"
            )
            return Measurement(reading.estimate, self.limits, complete=False, notes=(note,))
        near = relative_error(reading.estimate, reading.bounds) <= self.epsilon
        return Measurement(reading.estimate, reading.bounds, complete=near)

    @property
    def bets(self) -> Bets:
        """Half of the prior is on the best bet for a rare event, and the rest on bets that halve far down."""
        halving = Bets.endless()
        return Bets(
            np.append(halving.sizes, best_bet(self.epsilon, 1)), np.append(halving.log_prior, 0) - math.log(2)
        )


@attrs.frozen(kw_only=True)
class RelativeTester(MeanTester):
    """How near W must be depends on the mean. If the band proves too wide, it ends with a note."""

    goal: Relative
    slope: float

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Measurement:
        oracle, goal = oracles[0], self.goal
        statistic = self.statistic(oracle.example)
        means = Means(oracle, statistic, goal.bets, goal.side_delta(delta))
        wanted = max(oracle.held, 0 if stopping.held_only else 16)
        while True:
            exhausted = means.take(wanted) < wanted
            # Rounding counts once in W, and once in the item's own weight.
            roundoff = statistic.bias(2 * (rounding := max(0.0, oracle.rounding - oracle.tolerance)))
            found = goal.outcome(reading := means.reading(roundoff, betting=True), statistic.quantity)
            if found.complete or not means.count:
                return found
            if (bias := self._dominant_bias(reading)) and (stopping.held_only or not exhausted):
                coarse = roundoff > bias / 2
                return noted(found, coarse_note(rounding, goal.epsilon) if coarse else self._too_rough(found))
            if exhausted or stopping.held_only:
                return found
            wanted = next_rounds(means.count, goal.excess(reading))

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        """The W of a pilot is meant to be rough."""
        return attrs.evolve(super().glance(oracles, delta), notes=())

    def finer(self, found: Measurement) -> "RelativeTester":
        """The same question, with the τ that a mean of about this size takes, or one on the way to it."""
        size = self._size_of(found)
        size = size if size * _LONGEST_STEP > self.goal.size else math.sqrt(size * self.goal.size)
        accuracy = accuracy_for(self.goal.epsilon * size, self.slope)
        return attrs.evolve(self, goal=attrs.evolve(self.goal, size=size), accuracy=accuracy)

    def _size_of(self, found: Measurement) -> float:
        low, high = found.interval
        return min(self.goal.size / 2, max(_CAUTION * abs(found.estimate), (high - low) / 4))

    def _dominant_bias(self, reading: Reading) -> float:
        """The error that no more draws would remove, if it is too large and is most of all. Otherwise 0."""
        (low, high), (core_low, core_high), estimate = reading.bounds, reading.core, reading.estimate
        bias, sampling = max(estimate - core_low, core_high - estimate), max(core_low - low, high - core_high)
        allowed = abs(estimate) * self.goal.epsilon / (1 + self.goal.epsilon)
        return bias if self.slope and bias > max(_MOST_FOR_TOTAL * allowed, _DWARFS * sampling) else 0.0

    def _too_rough(self, found: Measurement) -> str:
        accuracy = accuracy_for(self.goal.epsilon * self._size_of(found), self.slope)
        return (
            f"W is known too roughly for a relative error in so small a mean, at slope={self.slope:g}: it "
            f"must be within about {accuracy:.2g} of itself, or nearer. Give "
            "total=Total.from_value(W, accuracy), or slope=0 if the term does not use its probabilities"
        )

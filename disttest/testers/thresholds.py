"""Distance with no W. With ρ = w/q, p exceeds q just where ρ > W, so TV = max over c of p(ρ > c) − q(ρ > c).

That is a one-sided Kolmogorov distance between two laws on the line, which m draws from each bound whatever
n and the overlap: from below by the Dvoretzky–Kiefer–Wolfowitz inequality, and from above by Hoeffding's.
"""

import math

import attrs
import numpy as np

from disttest.testers.distance import DISTANCE
from disttest.testers.goals import Goal, Reading
from disttest.testers.outcomes import coarse_note, noted
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import second_as_reference
from reductions.arrays import Column, Floats, Items
from reductions.bounds.search import least
from reductions.bounds.tails import two_sample_exponent
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import DualOracle
from reductions.oracles.sample import Sample

#: Each look, as a multiple of the count that surely meets the goal, and its share of δ. The early ones
#: settle a clear test, and the late ones make up for coarse rounding.
_MAIN_SHARE = 0.94
_LOOKS = ((1 / 16, 0.02), (1 / 4, 0.02), (1, _MAIN_SHARE), (4, 0.01), (16, 0.01))
#: The share of ε that the count leaves for rounding.
_ROUNDING_SHARE = 0.01


def largest_gap(under_p: Floats, under_q: Floats, slack: float) -> float:
    """The most by which the share of ``under_p`` above c + slack passes that of ``under_q`` above c."""
    under_p = np.sort(under_p)
    at_least = 1 - np.arange(len(under_p)) / len(under_p)
    of_q = 1 - np.searchsorted(np.sort(under_q), under_p - slack) / len(under_q)
    return max(0.0, float((at_least - of_q).max()))


def _errors(goal: Goal[Outcome], count: int, delta: float) -> tuple[float, float]:
    """How far TV can be below the largest gap, and above it."""
    # Where the two bounds share δ, the dearer one gets more.
    moved = 0.7 * (delta - goal.side_delta(delta))
    below = two_sample_exponent(goal.side_delta(delta) + moved)
    return math.sqrt(below / count), math.sqrt(-math.log(goal.side_delta(delta) - moved) / count)


def _hidden(rounding: float) -> float:
    """Ratios nearer than rounding make no gap, which can hide this much distance."""
    return 2 * math.sqrt(2 * rounding)


def _suffices(goal: Goal[Outcome], count: int, delta: float, hidden: float) -> bool:
    below, above = _errors(goal, count, delta)
    low, high = sorted((below, above + hidden))
    return low <= goal.margin(0, high - low)


def threshold_draws(goal: Goal[Outcome], delta: float) -> int:
    """Draws from each of p and q."""
    return least(lambda count: _suffices(goal, count, delta * _MAIN_SHARE, _ROUNDING_SHARE * goal.epsilon))


@attrs.frozen(kw_only=True)
class ThresholdTester(Tester):
    """For a source that can weigh draws from the reference, or two that can each weigh the other's."""

    goal: Goal[Outcome]
    #: What runs when W is known, or cheaper to find. None where q is known only up to a factor.
    with_total: Tester | None

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        if self.with_total is None:
            return self.forecast_without_total(delta, 0)
        return self.with_total.forecast(band, delta, early=early, pilot=pilot, held=held)

    def forecast_without_total(self, delta: float, rounding: float) -> float:
        rounding += self.reference.rounding if self.reference else 0
        planned, hidden = threshold_draws(self.goal, delta), _hidden(rounding) * bool(self.with_total)
        looks = ((math.ceil(multiple * planned), share * delta) for multiple, share in _LOOKS)
        return self._pair_cost * next(
            (look[0] for look in looks if _suffices(self.goal, *look, hidden)), math.inf
        )

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        return (self.with_total.run if self.with_total else self.without_total)(oracles, delta, stopping)

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        return self.with_total.glance(oracles, delta) if self.with_total else self._outcome(None)

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        return self.with_total.as_mean(items) if self.with_total else super().as_mean(items)

    def without_total(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        oracle, reference = oracles[0], self.reference or second_as_reference(oracles)
        assert isinstance(oracle, DualOracle)
        held = [one.held for one in oracles if one.held]
        most = min([*held, oracle.remaining // (self._pair_cost - len(held))])
        planned, outcome = threshold_draws(self.goal, delta), self._outcome(None)
        under_p, under_q = Column(np.float64), Column(np.float64)
        for at, (multiple, share) in enumerate(_LOOKS):
            if (count := math.ceil(multiple * planned)) >= most:
                # The last look that there are draws for takes the shares of those after it.
                count, share = most, sum(later for _, later in _LOOKS[at:])
            try:
                while missing := count - len(under_q.values):
                    drawn = oracle.draw_some(missing)
                    drawn_q = reference.log_probabilities(drawn.items)
                    proposed, proposed_q = oracle.pair_off(drawn, drawn_q, reference)
                    under_p.extend(drawn.log_probabilities - drawn_q)
                    under_q.extend(proposed.log_probabilities - proposed_q)
            except BudgetExceeded:
                return outcome
            rounding = oracle.rounding + reference.rounding
            if count:
                outcome = self._outcome(
                    self._reading(under_p.values, under_q.values, rounding, delta * share)
                )
            if outcome.complete or count == most:
                return outcome
        return noted(outcome, coarse_note(rounding, self.goal.epsilon))

    @property
    def _pair_cost(self) -> int:
        return 4 if self.reference is None else 2

    def _reading(self, under_p: Floats, under_q: Floats, rounding: float, delta: float) -> Reading:
        gap, hidden = largest_gap(under_p, under_q, 2 * rounding), _hidden(rounding)
        below, above = _errors(self.goal, len(under_p), delta)
        return Reading(gap, Interval(gap - below, gap + hidden + above), Interval(gap, gap + hidden)).clipped(
            1
        )

    def _outcome(self, reading: Reading | None) -> Outcome:
        return self.goal.outcome(reading or Reading(math.inf, Interval(0, 1), Interval(0, 1)), DISTANCE)


def with_thresholds(tester: Tester, goal: Goal[Outcome], *, normalised: bool = True) -> ThresholdTester:
    return ThresholdTester(
        accuracy=tester.accuracy,
        reference=tester.reference,
        glance_share=tester.glance_share,
        needs_total=normalised,
        goal=goal,
        with_total=tester if normalised else None,
    )

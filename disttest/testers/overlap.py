"""Distance with no W, from the overlap 1 − TV = Σ min(p, q).

With ρ = w/q, the overlap is the mean of min(1, c/ρ) under p at c = W, and also that of min(1, ρ/c) under q.
The first mean grows with c and the second falls, so the overlap lies between the two at every c. Constant
bets keep that order draw by draw, so c may be chosen from the draws: it goes where the two means meet.
"""

import math

import attrs
import numpy as np

from disttest.testers.distance import DISTANCE, relative_bias
from disttest.testers.goals import Goal, Reading
from disttest.testers.outcomes import NOISE_SHARE, coarse_note, noted
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import second_as_reference
from reductions.arrays import Column, Floats, Items
from reductions.bounds.betting import Bets, RatioBounds, next_rounds, rounds_needed
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import meeting_point, terms
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import DualOracle
from reductions.oracles.reference import UniformReference
from reductions.oracles.sample import Sample


def overlap_terms(under_p: Floats, under_q: Floats) -> tuple[Floats, Floats]:
    """Given ln ρ of the draws from each: min(1, c/ρ) and min(1, ρ/c), at about the c where the means meet."""
    at = meeting_point(under_q, under_p, steepness=2)
    return terms(at - under_p), terms(under_q - at)


def distance_reading(under_p: Floats, under_q: Floats, bets: Bets, side_delta: float) -> Reading:
    """Either mean may be the one that bounds the overlap at a given end, so each gets half of δ."""
    means = [RatioBounds(bets, side_delta / 2) for _ in range(2)]
    for mean, values in zip(means, overlap_terms(under_p, under_q), strict=True):
        mean.add(values)
    estimate = 1 - sum(mean.estimate for mean in means) / 2
    bounds = Interval(1 - max(mean.upper() for mean in means), 1 - min(mean.lower() for mean in means))
    return Reading(estimate, bounds, Interval(estimate, estimate))


def _roundoff(goal: Goal[Outcome], rounding: float) -> float:
    """The most that rounding and noise move a term."""
    return relative_bias(rounding + NOISE_SHARE * goal.epsilon)


def _too_coarse(goal: Goal[Outcome], roundoff: float) -> bool:
    return roundoff > goal.margin(0, 0) / 3


def _widened(reading: Reading, roundoff: float) -> Reading:
    """A distance that numerical error could explain is estimated as zero."""
    bounds, core = (Interval(low - roundoff, high + roundoff) for low, high in (reading.bounds, reading.core))
    return Reading(reading.estimate * (reading.estimate > roundoff), bounds, core).clipped(1)


@attrs.frozen(kw_only=True)
class OverlapTester(Tester):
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
        roundoff = _roundoff(self.goal, rounding) * bool(self.with_total)
        margin = 0 if _too_coarse(self.goal, roundoff) else self.goal.margin(roundoff, 0)
        # No term has a variance above 1/4.
        return self._pair_cost * rounds_needed(margin, 1 / 4, self.goal.side_delta(delta) / 2)

    def lookup_share(self, *, with_total: bool) -> float:
        if with_total and self.with_total:
            return self.with_total.lookup_share(with_total=True)
        return 0.0 if isinstance(self.reference, UniformReference) else 1 / 2

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        return (self.with_total.run if self.with_total else self.without_total)(oracles, delta, stopping)

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        return self.with_total.glance(oracles, delta) if self.with_total else self._outcome(None)

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        return self.with_total.as_mean(items) if self.with_total else super().as_mean(items)

    def without_total(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        oracle, reference, goal = oracles[0], self.reference or second_as_reference(oracles), self.goal
        assert isinstance(oracle, DualOracle)
        held = [one.held for one in oracles if one.held]
        most = min([*held, oracle.remaining // (self._pair_cost - len(held))])
        bets, outcome = Bets.down_to(1.5 * goal.margin(0, 0)), self._outcome(None)
        under_p, under_q, count = Column(np.float64), Column(np.float64), min(16, most)
        while count:
            try:
                while missing := count - len(under_q.values):
                    drawn = oracle.draw_some(missing)
                    drawn_q = reference.log_probabilities(drawn.items)
                    proposed, proposed_q = oracle.pair_off(drawn, drawn_q, reference)
                    under_p.extend(drawn.log_probabilities - drawn_q)
                    under_q.extend(proposed.log_probabilities - proposed_q)
            except BudgetExceeded:
                break
            exact = distance_reading(under_p.values, under_q.values, bets, goal.side_delta(delta))
            roundoff = _roundoff(goal, rounding := oracle.rounding + reference.rounding)
            outcome = self._outcome(reading := _widened(exact, roundoff))
            if outcome.complete or count == most:
                break
            # Where more draws may never make up for the rounding, stop as exact weights would have.
            if _too_coarse(goal, roundoff) and self._outcome(reading := exact.clipped(1)).complete:
                return noted(outcome, coarse_note(rounding, goal.epsilon))
            count = min(most, count + next_rounds(count, goal.excess(reading)))
        return outcome

    @property
    def _pair_cost(self) -> int:
        return 4 if self.reference is None else 2

    def _outcome(self, reading: Reading | None) -> Outcome:
        return self.goal.outcome(reading or Reading(math.inf, Interval(0, 1), Interval(0, 1)), DISTANCE)


def with_overlap(tester: Tester, goal: Goal[Outcome], *, normalised: bool = True) -> OverlapTester:
    return OverlapTester(
        accuracy=tester.accuracy,
        reference=tester.reference,
        glance_share=tester.glance_share,
        needs_total=normalised,
        normalised=normalised,
        goal=goal,
        with_total=tester if normalised else None,
    )

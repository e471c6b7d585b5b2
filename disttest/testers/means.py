"""The mean of a statistic, from independent draws.

The lower bound comes from the lowest values that the band allows and the upper bound from the highest. A
bet on the lowest values wins only if the same bet on the true values does, and that event does not involve
Ŵ. So the bounds hold even for draws that Ŵ was estimated from.
"""

import math
from collections.abc import Callable

import attrs

from disttest.testers.goals import Found, Goal, Reading
from disttest.testers.outcomes import coarse_note, noted
from disttest.testers.statistic import SizeCheck, Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from reductions.arrays import Items
from reductions.bounds.betting import Bets, RatioBounds, best_bet, next_rounds, rounds_needed
from reductions.bounds.tails import hoeffding_count, hoeffding_margin
from reductions.checks import check_fraction
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.sample import NOTHING, Sample

#: Rounding that can move the quantity by less than this share of ε is ignored: the weights as given
#: then define p.
_NEGLIGIBLE = 0.01


def mean_draws(
    statistic: Statistic, goal: Goal[Found], band: Band, delta: float, variance: float | None
) -> float:
    """Hoeffding's count or, given the variance of the values, a forecast for the betting bounds."""
    margin = statistic.margin(goal, band)
    if margin <= 0:
        return math.inf
    if variance is None:
        return hoeffding_count(margin, goal.side_delta(delta))
    return rounds_needed(margin, variance, goal.side_delta(delta))


def bets_for(statistic: Statistic, goal: Goal[Found], band: Band, pilot: Sample | None = None) -> Bets:
    """Bets small enough to reach the margin that the band leaves. The band must not depend on the draws."""
    margin = statistic.margin(goal, band)
    if pilot is None:
        return Bets.down_to(1.5 * margin)
    # The longer the pilot, the better it knows the variance, and so the best bet.
    trust = min(0.95, max(0.5, 1 - 16 / len(pilot)))
    return Bets.down_to(1.5 * margin, best_bet(margin, statistic.variance(pilot)), trust)


def find_mean(
    oracle: RevealingOracle, statistic: Statistic, goal: Goal[Found], delta: float, stopping: Stopping
) -> Found:
    """Meet the goal with probability 1 − δ, or report what holds when no more draws can be had, or help."""
    check_fraction("delta", delta)
    fixed = mean_draws(statistic, goal, oracle.band, delta, None)
    if fixed == math.inf and not stopping.held_only:
        raise ValueError(
            f"the oracle's band is too wide for epsilon={goal.epsilon:g}: estimate W more closely"
        )
    if not stopping.early:
        oracle.require(fixed, f"the {statistic.quantity}")
    bets = stopping.bets
    if bets is None and oracle.reuses_draws:
        bets = Bets.down_to(goal.epsilon / statistic.scale / 16)
    means = Means(oracle, statistic, bets or bets_for(statistic, goal, oracle.band), goal.side_delta(delta))
    wanted = max(oracle.held, 0 if stopping.held_only else 16 if stopping.early else int(fixed))
    while True:
        exhausted = means.take(wanted) < wanted
        if means.size_check.refuted:
            return means.size_check.outcome(goal, means.bounds(betting=stopping.early).low)
        rounding = max(0.0, oracle.rounding - oracle.tolerance) + statistic.reference_rounding()
        roundoff = statistic.bias(rounding)
        roundoff *= roundoff > _NEGLIGIBLE * goal.epsilon
        reading = means.reading(roundoff, betting=stopping.early)
        outcome = goal.outcome(reading, statistic.quantity)
        if outcome.complete:
            return outcome
        hopeless = roundoff > statistic.scale * statistic.margin(goal, oracle.band) / 4 or not stopping.early
        if roundoff and hopeless and goal.outcome(means.reading(0, betting=stopping.early), "").complete:
            return noted(outcome, coarse_note(rounding, goal.epsilon))
        if exhausted or stopping.held_only:
            return outcome
        exact = means.reading(0, betting=True) if roundoff else reading
        wanted = next_rounds(means.count, goal.excess(exact))


class Means:
    """Draws from an oracle, and keeps the bounds on the mean of a statistic's values."""

    def __init__(self, oracle: RevealingOracle, statistic: Statistic, bets: Bets, side_delta: float) -> None:
        self._oracle, self._statistic, self._side_delta = oracle, statistic, side_delta
        self._lowest, self._highest = RatioBounds(bets, side_delta), RatioBounds(bets, side_delta)
        self._sum, self.count, self.size_check = 0.0, 0, SizeCheck(statistic)

    def take(self, wanted: int) -> int:
        """Draw up to ``wanted``, and say how many there were."""
        oracle, before = self._oracle, self.count
        while self.count - before < wanted:
            # Half of what remains, since scoring a draw may cost a lookup.
            affordable = max(1, oracle.held, oracle.remaining // 2)
            try:
                sample = oracle.draw_some(min(wanted - self.count + before, affordable))
                scores = self._statistic.score(sample)
            except BudgetExceeded:
                break
            lowest, values, highest = self._statistic.values(scores, oracle.band)
            self._lowest.add(lowest)
            self._highest.add(highest)
            self.size_check.add(sample, oracle.band)
            self._sum, self.count = self._sum + float(values.sum()), self.count + len(values)
        return self.count - before

    def bounds(self, *, betting: bool) -> Interval:
        if betting:
            return Interval(self._lowest.lower(), self._highest.upper())
        margin = hoeffding_margin(self.count, self._side_delta)
        return Interval(self._lowest.estimate - margin, self._highest.estimate + margin)

    def reading(self, roundoff: float, *, betting: bool) -> Reading:
        if self.count == 0:
            return _no_reading(self._statistic)
        core, bounds = Interval(self._lowest.estimate, self._highest.estimate), self.bounds(betting=betting)
        return self._statistic.reading(self._sum / self.count, bounds, core, self._oracle.band, roundoff)


def _no_reading(statistic: Statistic) -> Reading:
    """A ceiling that rests on a bound on n waits for draws, which may raise or refute the bound."""
    bounds = Interval(statistic.floor, statistic.ceiling if statistic.log_size == math.inf else math.inf)
    return Reading(math.inf, bounds, bounds)


@attrs.frozen(kw_only=True)
class MeanTester(Tester):
    goal: Goal[Outcome]
    #: Given an example of the items, since entropy's range may depend on their width.
    statistic: Callable[[Items], Statistic]
    #: Whether to stop early under the paper's methods too, where Hoeffding's count would be ruinous.
    always_early: bool = False
    glance_share: float = 0.05

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        statistic = self.statistic((pilot or NOTHING).items)
        variance = None if not (early or self.always_early) else statistic.variance(pilot) if pilot else 0.0
        draws = mean_draws(statistic, self.goal, band, delta, variance)
        return draws if draws == math.inf else max(0, min(draws, 1e300) - held)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        bets = stopping.bets
        if stopping.plan is not None:
            band, pilot = stopping.plan
            bets = bets_for(self.statistic(pilot.items), self.goal, band, pilot)
        stopping = attrs.evolve(stopping, early=stopping.early or self.always_early, bets=bets)
        return find_mean(oracles[0], self.statistic(oracles[0].peek().items), self.goal, delta, stopping)

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        if delta and oracles[0].held:
            return self.run(oracles, delta, Stopping(held_only=True))
        statistic = self.statistic(oracles[0].example)
        return self.goal.outcome(_no_reading(statistic), statistic.quantity)

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        return self.statistic(items), self.goal

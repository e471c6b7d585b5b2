"""Kullback–Leibler divergence: the mean of ℓ = ln(p/q) over draws from p.

ℓ has a light left tail whatever p and q are, since E[e^(−ℓ)] ≤ 1. So clipping it at −t adds at most
e^(−t−1), and what is left is bounded below, which is all that a lower bound by betting needs. An upper bound
needs a promise, since one item that is never drawn can make the divergence as large as it likes.
"""

import math

import attrs
import numpy as np

from disttest.testers.goals import Accuracy, Goal, Reading
from disttest.testers.outcomes import NOISE_SHARE, Measurement, coarse_note, noted
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import second_as_reference
from reductions.arrays import Floats, Items
from reductions.bounds.betting import Bets, RatioBounds, next_rounds, rounds_needed
from reductions.errors import BudgetExceeded, show_item
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.items import item_at

DIVERGENCE = "KL divergence"
#: The share of ε given up to clipping.
_CLIP_SHARE = 0.05
BETS = Bets.endless()


@attrs.frozen
class Floor(Accuracy):
    """A lower end within ε of the estimate, where there can be no upper end."""

    def side_delta(self, delta: float) -> float:
        return delta

    def excess(self, reading: Reading) -> float:
        return reading.excess_below(reading.estimate - self.epsilon)

    def outcome(self, reading: Reading, quantity: str) -> Measurement:
        near = reading.estimate - reading.bounds.low <= self.epsilon
        return Measurement(reading.estimate, Interval(reading.bounds.low, math.inf), complete=near)


def settled(goal: Accuracy, reading: Reading, most: float, rounding: float) -> Measurement:
    """A divergence lies between 0 and ``most``. It has a note if more draws would do little for it."""
    found = goal.outcome(reading.clipped(most), DIVERGENCE)
    if isinstance(goal, Floor):
        # A lower end that is clipped to 0 is no sign that the estimate is good.
        found = attrs.evolve(found, complete=goal.outcome(reading, DIVERGENCE).complete)
    (low, high), (core_low, core_high) = reading.bounds, reading.core
    sampling = max(core_low - low, 0.0 if isinstance(goal, Floor) else high - core_high)
    if found.complete or sampling > goal.epsilon / 8:
        return found
    if rounding > goal.epsilon / 4:
        return noted(found, coarse_note(rounding, goal.epsilon))
    if goal.outcome(attrs.evolve(reading, bounds=reading.core), DIVERGENCE).complete:
        return found
    return noted(found, "the totals are known too roughly for this epsilon: give closer ones, or raise it")


def infinite(items: Items, at: int) -> Measurement:
    note = (
        f"first can give item {show_item(item_at(items, at))}, whose weight in second is zero, so the "
        "divergence is infinite. If second should have that item, check how its weights are looked up"
    )
    return Measurement(math.inf, Interval(math.inf, math.inf), complete=True, notes=(note,))


def check_bound(items: Items, least: Floats, bound: float) -> None:
    """Refuse a draw whose |ℓ| is at least ``least``, where that is more than the promised ``bound``."""
    if least[at := int(least.argmax())] > bound:
        raise ValueError(
            f"item {show_item(item_at(items, at))} has |ln(first/second)| of at least {least[at]:.4g}, so "
            f"bound={bound:g} is false (or a total is wrong): give a true bound, or leave it out"
        )


@attrs.frozen(kw_only=True)
class DivergenceTester(Tester):
    """In nats. With no ``reference``, the second oracle takes its place."""

    epsilon: float
    #: The user's promise on |ℓ|, for every item that p can give.
    bound: float = math.inf
    #: Whether p's oracle comes second, as it must where only q has a log.
    swapped: bool = False

    @property
    def goal(self) -> Accuracy:
        return (Floor if self.bound == math.inf else Accuracy)(self.epsilon)

    @property
    def takes_floor(self) -> bool:
        return self.bound == math.inf and not self.swapped

    @property
    def _tail(self) -> float:
        """The t at which ℓ is clipped below."""
        return min(self.bound, max(1.0, -math.log(_CLIP_SHARE * self.epsilon) - 1))

    @property
    def _overshoot(self) -> float:
        """The most that the clipping adds, by ln u ≤ u/e."""
        return math.exp(-self._tail - 1) * (self._tail < self.bound)

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        # Scoring a pilot would cost lookups, so the forecast takes a variance of 1.
        sources, span = 1 if self.reference else 2, self._tail + 1
        margin = self.epsilon - sources * band.log_reach - self._overshoot
        return sources * rounds_needed(
            margin / span, (pilot is not None) / span**2, self.goal.side_delta(delta)
        )

    def lookup_share(self, *, with_total: bool) -> float:
        return 0.0 if self.reference else 1 / 2

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Measurement:
        oracles = oracles[::-1] if self.swapped else oracles
        oracle, reference, goal = oracles[0], self.reference or second_as_reference(oracles), self.goal
        statistic, outcome = self._statistic(reference), self._nothing()
        ends = _Ends(Interval(-self._tail, self.bound), goal.side_delta(delta), self.epsilon)
        whole_log = stopping.held_only and not self.swapped
        wanted = oracle.held if whole_log else 16
        while wanted:
            try:
                # Half of what remains, since scoring a draw may cost a lookup.
                sample = oracle.draw_some(min(wanted, max(1, oracle.held, oracle.remaining // 2)))
                scores = statistic.score(sample)
            except BudgetExceeded:
                break
            if certain := self._certain(sample.items, scores, oracle, reference):
                return certain
            ends.add(*statistic.values(scores, oracle.band))
            rounding = max(0.0, oracle.rounding - oracle.tolerance) + reference.rounding
            reading = ends.reading(below=self._overshoot + rounding, above=rounding)
            outcome = settled(goal, reading, self.bound, rounding)
            if outcome.complete or outcome.notes:
                break
            wanted = oracle.held if whole_log else next_rounds(ends.count, goal.excess(reading))
        return outcome

    def glance(self, oracles: Oracles, delta: float) -> Measurement:
        oracle, reference = oracles[0], self.reference
        if reference is None or not oracle.held:
            return self._nothing()
        sample = oracle.draw(oracle.held)
        scores = self._statistic(reference).score(sample)
        return self._certain(sample.items, scores, oracle, reference) or self._nothing()

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        if self.reference is None:
            return super().as_mean(items)
        return self._statistic(self.reference), self.goal

    def _statistic(self, reference: Reference) -> Statistic:
        """Its values are in nats and not in [0, 1], which only ``find_mean`` would need."""
        return Statistic(
            DIVERGENCE,
            score=lambda sample: reference.log_probabilities(sample.items) - sample.log_probabilities,
            value=lambda scores: np.clip(-scores, -self._tail, self.bound),
            bias=lambda log_reach: log_reach,
            offset=-self._overshoot,
            shortfall=self._overshoot,
            floor=0.0,
            ceiling=self.bound,
            reference_band=reference.band,
            reference_rounding=lambda: reference.rounding,
        )

    def _certain(
        self, items: Items, scores: Floats, oracle: RevealingOracle, reference: Reference
    ) -> Measurement | None:
        """The answer, if these draws make it infinite. They must keep the bound."""
        missing = scores == -math.inf
        if self.bound == math.inf:
            return infinite(items, int(missing.argmax())) if missing.any() else None
        band = oracle.band.over(reference.band)
        band = band.widened(oracle.rounding + reference.rounding + NOISE_SHARE * self.epsilon)
        finite = np.where(missing, 0, scores)
        least = np.maximum(-finite - band.log_high, finite + band.log_low)
        check_bound(items, np.where(missing, math.inf, least), self.bound)
        return None

    def _nothing(self) -> Measurement:
        return Measurement(math.inf, Interval(0.0, self.bound), complete=False)


class _Ends:
    """Bounds on a mean, from how far its values lie inside each limit. A bet needs only that to be ≥ 0."""

    def __init__(self, limits: Interval, side_delta: float, unit: float) -> None:
        self._limits, self._unit = limits, unit
        self._above, self._below = RatioBounds(BETS, side_delta), RatioBounds(BETS, side_delta)
        self.count, self._sums = 0, np.zeros(3)

    def add(self, lowest: Floats, values: Floats, highest: Floats) -> None:
        self._above.add((lowest - self._limits.low) / self._unit)
        if self._limits.high < math.inf:
            self._below.add((self._limits.high - highest) / self._unit)
        self.count += len(values)
        self._sums += lowest.sum(), values.sum(), highest.sum()

    def reading(self, below: float, above: float) -> Reading:
        """With this much more at each end."""
        lowest, mean, highest = map(float, self._sums / self.count)
        low = self._limits.low + self._unit * self._above.lower()
        high = self._limits.high - self._unit * self._below.lower()
        return Reading(mean, Interval(low - below, high + above), Interval(lowest - below, highest + above))

"""The distance between two unknown distributions from draws alone (Onak and Sun).

For x from p and y from q, 1[x = y]/max(p, q) has mean Σ min(p, q) = 1 − TV. Its average over all pairs
of k and l draws has variance at most n/(kl) + 1/(4k) + 1/(4l). That gives a fixed count.
A run may stop before it, where the items that both oracles have drawn already settle the matter.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from disttest.testers.distance import DISTANCE, relative_bias, tolerance_gap
from disttest.testers.goals import Accuracy, Found, Goal, Reading
from disttest.testers.outcomes import Measurement, Ruling
from disttest.testers.shared_items import SharedItems, held_reading
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from reductions.arrays import ceil_exp, safe_exp
from reductions.bounds.median import median_of_runs, median_plan
from reductions.bounds.tails import beta_upper, least
from reductions.checks import check_fraction
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.sample import Sample

#: With no bound on n, items rarer than a pilot's 8th rarest draw are left out. The mass left out gets
#: a fifth of the margin, and its bound a tenth of δ. Any such choices are sound.
_RANK, _LEFT_OUT_SHARE, _PILOT_DELTA_SHARE = 8, 0.2, 0.1


@attrs.frozen
class _Cut:
    """The items kept: those with ln p̂ at least ``log_floor``."""

    log_floor: float
    log_size: float
    left_out: float


def _run_draws(log_size: float, margin: float, failure: float) -> int:
    """The k that brings n/k² + 1/(2k) down to failure·margin², for Chebyshev's inequality."""
    log_variance = math.log(failure) + 2 * math.log(margin)
    log_root = np.logaddexp(math.log(1 / 16), log_size + log_variance) / 2
    return ceil_exp(float(np.logaddexp(math.log(1 / 4), log_root)) - log_variance)


def _plan(log_size: float, margin: float, delta: float) -> tuple[int, int]:
    return median_plan(lambda failure: _run_draws(log_size, margin, failure), delta)


def find_overlap(
    first: RevealingOracle, second: RevealingOracle, goal: Goal[Found], delta: float, stopping: Stopping
) -> Found:
    """Meet the goal with probability 1 − δ, or report what holds when the draws run out."""
    check_fraction("delta", delta)
    run = _Overlaps(first, second, goal, early=stopping.early and not stopping.held_only)
    allowed = goal.margin(relative_bias(run.band.log_reach), 0)
    if allowed <= 0 and not stopping.held_only:
        raise ValueError(
            f"the oracles' bands are too wide for epsilon={goal.epsilon:g}: estimate W more closely"
        )
    try:
        reading = run.from_held(delta) if stopping.held_only else run.from_fresh(allowed, delta)
    except (_Settled, BudgetExceeded) as error:
        if not stopping.early and isinstance(error, BudgetExceeded):
            raise
        reading = run.certain_reading()
    return goal.outcome(reading, DISTANCE)


class _Settled(Exception):
    """The bounds with no sampling error already meet the goal."""


class _Overlaps:
    def __init__(
        self, first: RevealingOracle, second: RevealingOracle, goal: Goal[Outcome], *, early: bool
    ) -> None:
        self._oracles, self._goal, self._early = (first, second), goal, early
        self._items, self._drawn = SharedItems(self._oracles), 0
        self.band = first.band.either(second.band)

    def from_held(self, delta: float) -> Reading:
        """One run on the draws held. A second oracle that holds none gives as many as the first."""
        first, second = self._oracles
        cut, delta = self._cut(lambda pilot_delta: first.held // 4, delta)
        counts = first.held, second.held or first.held
        variance = safe_exp(cut.log_size) / math.prod(counts) + 1 / (4 * counts[0]) + 1 / (4 * counts[1])
        return self._reading(self._overlap(counts, cut), cut, math.sqrt(variance / delta))

    def from_fresh(self, allowed: float, delta: float) -> Reading:
        self._items.take_held()
        cut, delta = self._cut(
            lambda pilot_delta: _pilot_draws(_LEFT_OUT_SHARE * allowed, pilot_delta), delta
        )
        # A hair under what is allowed, so that rounding cannot leave the goal unmet.
        margin = self._goal.margin(relative_bias(self.band.log_reach), cut.left_out) * (1 - 1e-9)
        runs, each = _plan(cut.log_size, margin, delta)
        if not self._early:
            self._oracles[0].require(2 * runs * each, "the distance from draws alone")
        return self._reading(median_of_runs(lambda: self._overlap((each, each), cut), runs), cut, margin)

    def certain_reading(self) -> Reading:
        return self._items.certain_reading(self._goal.epsilon)

    def _reading(self, overlap: float, cut: _Cut, margin: float) -> Reading:
        most = 1.0 if self.band.high == math.inf else overlap * self.band.high + cut.left_out
        core = Interval(1 - most, 1 - overlap * self.band.low)
        reading = Reading(1 - overlap, Interval(core.low - margin, core.high + margin), core)
        return reading.within(self.certain_reading().bounds)

    def _cut(self, pilot_draws: Callable[[float], int], delta: float) -> tuple[_Cut, float]:
        """The items to keep, and what that leaves of δ.

        With no bound on n: the mass below an order statistic is at most a Beta variable, and at most 1/p
        items are above it.
        """
        if sizes := [oracle.max_size for oracle in self._oracles if oracle.max_size is not None]:
            return _Cut(-math.inf, math.log(min(sizes)), 0.0), delta
        first, pilot_delta = self._oracles[0], delta * _PILOT_DELTA_SHARE
        count = pilot_draws(pilot_delta)
        if count < _RANK:
            return _Cut(-math.inf, math.inf, 0.0), delta
        self._stop_if_settled()
        self._items.add(0, pilot := first.draw(count))
        log_floor = float(np.sort(pilot.log_probabilities)[_RANK - 1])
        left_out = beta_upper(_RANK, count + 1 - _RANK, pilot_delta)
        return _Cut(log_floor, first.band.log_high - log_floor, left_out), delta - pilot_delta

    def _overlap(self, counts: tuple[int, int], cut: _Cut) -> float:
        self._stop_if_settled()
        self._items.restart_counts()
        left = list(counts)
        while any(left):
            for source, oracle in enumerate(self._oracles):
                if left[source]:
                    wanted = min(left[source], max(8, self._drawn // 16)) if self._early else left[source]
                    self._items.add(source, sample := oracle.draw_some(wanted))
                    left[source], self._drawn = left[source] - len(sample), self._drawn + len(sample)
            self._stop_if_settled()
        return self._items.overlap(cut.log_floor)

    def _stop_if_settled(self) -> None:
        if self._early and self._goal.outcome(self.certain_reading(), DISTANCE).complete:
            raise _Settled


def _pilot_draws(left_out: float, delta: float) -> int:
    return least(lambda count: beta_upper(_RANK, count + 1 - _RANK, delta) <= left_out, _RANK)


def collision_distance_estimator(
    first: RevealingOracle, second: RevealingOracle, epsilon: float, delta: float, *, early: bool = True
) -> Measurement:
    """TV(p, q) to ±ε with probability 1 − δ, from O(√n/ε + 1/ε²) draws of each. τ must be below ε."""
    return find_overlap(first, second, Accuracy(check_fraction("epsilon", epsilon)), delta, Stopping(early))


def collision_tester(
    first: RevealingOracle,
    second: RevealingOracle,
    tolerance: float,
    epsilon: float,
    delta: float,
    *,
    early: bool = True,
) -> Ruling:
    """Accept TV ≤ tolerance and reject TV ≥ tolerance + ε, with probability 1 − δ. τ must be below ε/2."""
    return find_overlap(first, second, tolerance_gap(tolerance, epsilon), delta, Stopping(early))


@attrs.frozen(kw_only=True)
class CollisionTester(Tester):
    """Draws alone, from both sources."""

    goal: Goal[Outcome]
    max_size: int | None

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        rarest = 0.0 if pilot is None else float(-np.min(pilot.log_probabilities))
        log_size = rarest if self.max_size is None else math.log(self.max_size)
        margin = self.goal.margin(relative_bias(band.log_reach), 0)
        return 2 * math.prod(_plan(log_size, margin, delta)) if margin > 0 else math.inf

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        return find_overlap(oracles[0], oracles[1], self.goal, delta, stopping)

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        return self.goal.outcome(held_reading(oracles, self.goal.epsilon), DISTANCE)

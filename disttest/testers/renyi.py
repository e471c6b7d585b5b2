"""Rényi entropy of an order above 1: draw until the bounds on Σp^α are close enough."""

import math

import attrs
import numpy as np

from disttest.testers.entropy import entropy_statistic
from disttest.testers.goals import Accuracy, Goal, Reading
from disttest.testers.outcomes import Measurement, coarse_note, noted
from disttest.testers.power_sum import Histogram, PowerSum
from disttest.testers.statistic import SizeCheck, Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from reductions.arrays import Items
from reductions.bounds.betting import next_rounds
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.sample import NOTHING, Sample
from reductions.sources.catalogue import Catalogue

# These set the cost.
#: Each ln p̂ is rounded to a multiple of this share of ε, which bounds memory. The band allows for it.
_STEP_SHARE = 0.01
#: With no budget from the caller, a run ends after so many draws if it would need so many times those left.
_PATIENCE, _HOPELESS = 2**17, 4
#: The most that a run grows between two looks.
_GROWTH = 1.5


def name_of(order: float) -> str:
    return "min-entropy" if order == math.inf else f"Renyi entropy of order {order!r}".removesuffix(".0")


@attrs.frozen(kw_only=True)
class RenyiTester(Tester):
    """H_α to ±ε with probability 1 − δ. At any order, Ŵ within 1±τ adds at most −ln(1−τ) nats."""

    order: float
    #: In nats, of which the answer's unit has ``nats``.
    epsilon: float
    nats: float
    max_size: int | None
    #: Whether to use the whole budget, though it seems far too small.
    patient: bool
    glance_share: float = 0.05

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        drawn = Histogram().adding(pilot.log_probabilities if pilot else np.zeros(1), self._step)
        return max(0, self._power_sum(delta).forecast(drawn, band.log_reach + self._step) - held)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Measurement:
        found = self._in_nats(oracles[0], self._power_sum(delta), held_only=stopping.held_only)
        # None is negative, but one may be −0.
        estimate, low, high = (abs(value) / self.nats for value in (found.estimate, *found.interval))
        return attrs.evolve(found, estimate=estimate, interval=Interval(low, high))

    def glance(self, oracles: Oracles, delta: float) -> Measurement:
        if delta and oracles[0].held:
            return self.run(oracles, delta, Stopping(held_only=True))
        return _NOTHING_YET

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        raise ValueError(
            f"the {name_of(self.order)} needs independent draws, and these are Markov chains: one item that "
            "they never reached could settle it, and nothing shows how heavy that may be. Give an exact "
            "sampler or its draws, or use order=1"
        )

    @property
    def _step(self) -> float:
        return _STEP_SHARE * min(self.epsilon, 1)

    @property
    def _shannon(self) -> Statistic:
        """For what follows from a bound on n, which is the same at every order. No bound is assumed."""
        found = entropy_statistic(self.max_size, NOTHING.items, self.epsilon, None)
        if self.max_size is None:
            return attrs.evolve(found, scale=math.inf, shortfall=0.0, ceiling=math.inf, log_size=math.inf)
        return attrs.evolve(found, quantity=name_of(self.order))

    def _power_sum(self, delta: float) -> PowerSum:
        return PowerSum(self.order - 1, self.epsilon, delta, self._shannon.scale, self._shannon.shortfall)

    def _in_nats(self, oracle: RevealingOracle, power_sum: PowerSum, *, held_only: bool) -> Measurement:
        goal, shannon = Accuracy(self.epsilon), self._shannon
        draws = _Draws(oracle, power_sum, shannon, self._step)
        wanted = max(oracle.held, 0 if held_only else 16)
        while True:
            exhausted = draws.take(wanted) < wanted
            if not draws.count:
                return _NOTHING_YET
            # Rounding counts once in W, and once in the item's own weight.
            rounding = max(0.0, oracle.rounding - oracle.tolerance)
            reading = draws.reading(2 * rounding)
            if draws.size_check.refuted:
                return draws.size_check.outcome(goal, reading.bounds.low / shannon.scale)
            if (found := goal.outcome(reading, "")).complete:
                return found
            if rounding > self.epsilon / 16 and goal.outcome(reading := draws.reading(0), "").complete:
                return noted(found, coarse_note(rounding, self.epsilon / self.nats))
            if exhausted or held_only:
                return found
            if not self.patient and draws.count >= _PATIENCE and draws.forecast() > _HOPELESS * draws.most:
                return noted(found, self._hopeless(draws.count, reading))
            # The cap falls as the draws grow, so a width can fall as the square of their number.
            wanted = next_rounds(draws.count, min(math.sqrt(goal.excess(reading)), _GROWTH))

    def _hopeless(self, count: int, reading: Reading) -> str:
        if reading.bounds.high - reading.estimate > reading.estimate - reading.bounds.low:
            cause = (
                "items too light to have come could raise it. Give a bound on their number (max_size=), or"
            )
        else:
            cause = "an item too rare to have come could still be heavy enough to lower it. Use"
        return (
            f"after {count:,} draws the {name_of(self.order)} is far from settled, and the budget would "
            f"probably not settle it: {cause} order=1 or a larger epsilon; or set max_draws to wait longer"
        )


_NOTHING_YET = Measurement(math.inf, Interval(0.0, math.inf), complete=False)


class _Draws:
    """The probabilities of all the draws, and once each those of the items that could be summed."""

    def __init__(self, oracle: RevealingOracle, power_sum: PowerSum, shannon: Statistic, step: float) -> None:
        self._oracle, self._power_sum, self._step = oracle, power_sum, step
        self._limits = Interval(0.0, shannon.ceiling * (1 + 1e-12))
        self._drawn, self._distinct, self._catalogue = Histogram(), Histogram(), Catalogue()
        self.count, self.most, self.size_check = 0, oracle.held + oracle.remaining, SizeCheck(shannon)
        # No run within the budget could use a sum over lighter items.
        self._log_listed = power_sum.log_unseen(min(max(self.most, 1), 1e100))

    def take(self, wanted: int) -> int:
        """Draw up to ``wanted``, and say how many there were."""
        oracle, before = self._oracle, self.count
        while self.count - before < wanted:
            try:
                sample = oracle.draw_some(wanted - self.count + before)
            except BudgetExceeded:
                break
            logs, band = sample.log_probabilities, oracle.band.widened(2 * oracle.rounding)
            self._drawn, self.count = self._drawn.adding(logs, self._step), self.count + len(logs)
            if (heavy := logs - band.log_low >= self._log_listed).any():
                _, fresh = self._catalogue.add(sample.items[heavy])
                self._distinct = self._distinct.adding(logs[heavy][fresh], self._step)
            self.size_check.add(sample, band)
        return self.count - before

    def reading(self, roundoff: float) -> Reading:
        band = self._oracle.band.widened(self._step / 2 + roundoff)
        estimate, bounds = self._power_sum.bounds(self._drawn, self._distinct, self._log_listed, band)
        core = Interval(estimate + band.log_low, estimate + band.log_high)
        return Reading(estimate, bounds, core).within(bounds).within(self._limits)

    def forecast(self) -> float:
        return self._power_sum.forecast(self._drawn, self._oracle.band.log_reach + self._step)

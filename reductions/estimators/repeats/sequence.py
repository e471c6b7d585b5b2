"""W from repeats: proportional draws only, no n, and fewer draws the more skewed the weights."""

import math

import attrs
import numpy as np

from reductions.bounds.tails import gamma_shape
from reductions.errors import BudgetExceeded
from reductions.estimators.candidate import Fallback, Forecast
from reductions.estimators.repeats.counter import LARGEST_TILT, RepeatClock, RepeatCounter
from reductions.estimators.total import Total
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter
from reductions.sources.space import Space

#: Unless the caller has set a budget, a run waits for its first repeat for so many entries of rows. It sets
#: the cost alone. The whole run would take over twenty times as many.
_MOST_ENTRIES = 2**30


def repeats_needed(epsilon: float, delta: float) -> int:
    """The k for which G/k, with G = W·Gamma(k), is within 1±ε with probability 1 − δ."""
    return gamma_shape(1 - epsilon, 1 + epsilon, delta)


class CollisionSequence(Fallback):
    """A running interval for W over all of a run's proportional draws, wrong at any time with probability δ.

    It ends a run early where the items seen hold most of W, and is what a run cut short can report.
    """

    def __init__(self, meter: Meter, epsilon: float, delta: float) -> None:
        self.counter, self._tilt, self.delta = RepeatCounter(meter.facts), epsilon, delta
        self._meter, self.trusted = meter, True

    def step(self, drawn: Batch) -> None:
        self.counter.add(drawn)

    @property
    def evidence(self) -> float:
        return self.counter.repeats

    @property
    def log_rough(self) -> float:
        return self.counter.log_rough

    def total(self) -> Total:
        return self.counter.total(self._tilt, self.delta, "repeats")

    def settled(self, epsilon: float) -> Total | None:
        """The running estimate, if it is already within 1±ε."""
        counter = self.counter
        if not counter.has_seen_all:
            if counter.repeats == 0:
                return None
            upper_end = np.array([counter.log_rough - math.log1p(-epsilon)])
            if not counter.refutes(upper_end, +1, self._tilt, self.delta)[0]:
                return None
        return super().settled(epsilon)

    def forecast(self, log_rough: float, epsilon: float, delta: float) -> Forecast:
        draws, repeats = self.counter.forecast(log_rough)
        # The sequence needs 2·ln(1/δ')/ε² repeats times their variance, with δ' its share for one tilt.
        tilts = max(1.0, math.log2(LARGEST_TILT / self._tilt))
        variance = np.maximum(1 - repeats / draws, epsilon / 2)
        by_sequence = 2 * math.log(2 * tilts / self.delta) * variance / epsilon**2 - self.counter.repeats
        by_clock = float(repeats_needed(epsilon, delta)) if delta else math.inf
        done = repeats >= np.minimum(by_clock, by_sequence)
        count = float(draws[done.argmax()]) if done.any() else math.inf
        return Forecast(count, count)

    def is_within_reach(self, log_rough: float, epsilon: float, delta: float) -> bool:
        return self.forecast(log_rough, epsilon, delta).cost <= self._meter.remaining

    def rules_out_annealing(self, epsilon: float) -> bool:
        return False

    def give_up_if_hopeless(self) -> None:
        if self._meter.budget.given or (counter := self.counter).repeats:
            return
        if counter.draws * (length := Space.of(self._meter.example).length or 1) > _MOST_ENTRIES:
            raise BudgetExceeded(
                f"no item has repeated in {counter.draws:,} draws of {length:,} columns, and no proposal is "
                "near them, so this run would probably never finish: set max_draws to wait longer"
            )

    def finish(self, epsilon: float, delta: float) -> Total:
        """Ŵ within (1±ε)W, unless the clock fails (probability δ) or the sequence does.

        The items already seen stay seen: the clock may start at any stopping time. At δ = 0 it never rings.
        """
        needed = repeats_needed(epsilon, delta) if delta else 2**62
        clock = RepeatClock(needed, self._meter.rng)
        while clock.missing:
            if total := self.settled(epsilon):
                return total
            self.give_up_if_hopeless()
            clock.advance(*self.counter.add(self._meter.draw_some(clock.next_batch(self.counter))))
        total = Total.from_log(clock.log_time - math.log(needed), epsilon, "repeats")
        total = attrs.evolve(total, log_floor=self.counter.log_floor)
        return total.narrowed(self.counter.log_seen).narrowed(*self.total().log_interval)

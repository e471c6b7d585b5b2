"""``method="adaptive"``: a pilot chooses between repeats and the bridges."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed, known_references
from reductions.estimators.bridge.training import Training, may_learn
from reductions.estimators.repeats.sequence import CollisionSequence, repeats_needed, run_repeats
from reductions.estimators.total import Total, check_call
from reductions.oracles.reference import Reference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter, batches

#: The share of δ for the watch. Like those below, it sets the cost and plays no part in the proof.
WATCH_SHARE = 0.1
#: A pilot ends once it has cost this share of the best plan that it can see.
PILOT_SHARE = 1 / 16
#: The repeats, or overlapping draws, that give W roughly enough to plan by.
EVIDENCE = 8
#: After this many probes, a bridge that is not the best plan is probed with only this share of the draws.
_FAIR_TRIAL, _OUTSIDER_SHARE = 128, 1 / 16


class Pilot:
    """A pilot, the forecasts that it allows, and the run that follows.

    Only the watch, whose δ is fixed here, draws conclusions from the pilot. The run takes fresh draws, so
    its method, q, ε and δ may all depend on what the pilot saw.
    """

    def __init__(
        self, meter: Meter, epsilon: float, watch_delta: float, reference: Reference | None = None
    ) -> None:
        self._meter, self._start = meter, meter.cost.total
        self.watch = CollisionSequence(meter, epsilon, watch_delta)
        seen = self.watch.counter.see
        self._known = [Bridge(meter, known, seen) for known in known_references(meter, reference)]
        self._training = Training(meter, seen) if may_learn(meter) else None

    def has_choice(self) -> bool:
        """Whether any bridge is open. It may take one draw, to see what the items are like."""
        if self._known or self._training is None:
            return bool(self._known)
        with self._reporting():
            if not len(self._meter.example):
                self._training.add(self._draw(1))
        return may_learn(self._meter)

    @property
    def log_rough(self) -> float:
        bridge = max(self._bridges, key=lambda bridge: bridge.overlap, default=None)
        counter = self.watch.counter
        return bridge.log_rough if bridge and bridge.overlap > max(counter.repeats, 1) else counter.log_rough

    def explore(self, epsilon: float, delta: float, limit: Callable[[], float] = lambda: math.inf) -> Total:
        """Run the pilot for an estimate of about this accuracy, and give what the watch then knows.

        It stops short once it has cost ``limit()`` in all, and can be taken up again.
        """
        with self._reporting(), self._meter.awaiting_repeats():
            while not self.is_ready(epsilon, delta) and self._meter.cost.total - self._start < limit():
                self._step(epsilon, delta)
        return self.watch.total()

    def is_ready(self, epsilon: float, delta: float) -> bool:
        if self.watch.settled(epsilon):
            return True
        forecast = self.forecast(epsilon, delta)[0]
        if self._training is not None and self._training.worth_more(forecast):
            return False
        return self._meter.cost.total - self._start >= PILOT_SHARE * forecast

    def forecast(self, epsilon: float, delta: float) -> tuple[float, float]:
        """About how many more draws the run would take, in all and proportional: ∞ until that is known."""
        evidence = max([self.watch.counter.repeats, *(bridge.overlap for bridge in self._bridges)])
        enough = evidence >= min(EVIDENCE, max(2, repeats_needed(epsilon, delta) / 16))
        return self._choose(epsilon, delta)[:2] if enough or self.watch.settled(epsilon) else (math.inf, 0)

    def finish(self, epsilon: float, delta: float) -> Total:
        """Ŵ within (1±ε)W, with failure probability δ beyond the watch's."""
        with self._reporting():
            bridge = self._choose(epsilon, delta)[2] if self._bridges else None
            if bridge is not None:
                return self._cross(bridge, epsilon, delta)
            with self._meter.awaiting_repeats():
                return run_repeats(self._meter, self.watch, epsilon, delta)

    @property
    def _bridges(self) -> list[Bridge]:
        learned = self._training and self._training.bridge
        return [*self._known, learned] if learned else self._known

    def _draw(self, count: int) -> Batch:
        self.watch.counter.add(drawn := self._meter.draw(count))
        return drawn

    def _step(self, epsilon: float, delta: float) -> None:
        """The pilot grows by a third, so that all its looks at its own draws take linear time."""
        meter, training = self._meter, self._training
        count = max(12, self.watch.counter.draws // 3)
        if training is not None:
            count = training.next_step(count)
        tried = [bridge for bridge in self._known if bridge.probes >= _FAIR_TRIAL]
        best = self._choose(epsilon, delta)[2] if tried else None
        for drawn in batches(
            meter.draw_some, max(1, min(count, meter.remaining // (1 + len(self._bridges))))
        ):
            self.watch.counter.add(drawn)
            for bridge in self._known:
                outsider = bridge in tried and bridge is not best
                bridge.probe(drawn[: math.ceil(len(drawn) * _OUTSIDER_SHARE)] if outsider else drawn)
            if training is not None:
                training.add(drawn)

    def _cross(self, bridge: Bridge, epsilon: float, delta: float) -> Total:
        total = None
        try:
            for total in bridge.run(bridge.plan(epsilon, delta), epsilon, delta, self._draw):
                if total.accuracy > epsilon and (settled := self.watch.settled(epsilon)):
                    return settled
        except BridgeClosed:
            # The bridge has spent its δ, and the watch has its own.
            with self._meter.awaiting_repeats():
                while not (settled := self.watch.settled(epsilon)):
                    self.watch.counter.add(self._meter.draw_some(max(12, self.watch.counter.draws // 8)))
            return settled
        except (BudgetExceeded, MemoryError) as error:
            overrun = error if isinstance(error, BudgetExceeded) else self._meter.out_of_memory()
            overrun.partial = total
            raise overrun from None
        assert total is not None
        return total.narrowed(self.watch.counter.log_seen)

    def _choose(self, epsilon: float, delta: float) -> tuple[float, float, Bridge | None]:
        if self.watch.settled(epsilon):
            return 0, 0, None
        by_repeats = self.watch.forecast(self.log_rough, epsilon, delta)
        choices: list[tuple[float, float, Bridge | None]] = [(by_repeats, by_repeats, None)]
        for bridge in self._bridges:
            plan = bridge.plan(epsilon, delta)
            choices.append((plan.draws, plan.rounds * plan.from_p, bridge))
        return min(choices, key=lambda choice: choice[0])

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Give an overrun the interval reached so far."""
        try:
            yield
        except (BudgetExceeded, MemoryError) as error:
            overrun = error if isinstance(error, BudgetExceeded) else self._meter.out_of_memory()
            watched, bridged = self.watch.total(), overrun.partial
            usable = bridged is not None and bridged.log_interval.high < math.inf
            overrun.partial = bridged.narrowed(*watched.log_interval) if usable else watched
            raise overrun from None


def adaptive_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, with any access and in as few draws as the weights allow.

    At ``max_draws`` it raises ``BudgetExceeded`` with the interval so far, which the same δ covers.
    """
    check_call(meter, epsilon, delta)
    allowance = Allowance(delta)
    survey = Pilot(meter, epsilon, allowance.take("watch", delta * WATCH_SHARE))
    if survey.has_choice():
        survey.explore(epsilon, allowance.left)
    return survey.finish(epsilon, allowance.rest("total"))

"""``method="adaptive"``: a pilot chooses between repeats and a bridge."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge import Bridge
from reductions.estimators.repeats import Watch, repeats_needed, run_repeats
from reductions.estimators.total import Total, check_call
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.meter import Meter

#: The share of δ for the watch. Like the two below, it sets the cost and plays no part in the proof.
WATCH_SHARE = 0.1
#: A pilot ends once it has cost this share of the best plan that it can see.
_PILOT_SHARE = 1 / 16
#: The repeats, or overlapping draws, that give W roughly enough to plan by.
_EVIDENCE = 8


class Survey:
    """A pilot, the forecasts that it allows, and the run that follows.

    Only the watch, whose δ is fixed here, draws conclusions from the pilot. The run takes fresh draws, so
    its method, ε and δ may all depend on what the pilot saw.
    """

    def __init__(
        self, meter: Meter, epsilon: float, watch_delta: float, reference: Reference | None = None
    ) -> None:
        self._meter = meter
        self.watch = Watch(meter, epsilon, watch_delta)
        self._bridges = []
        if meter.has_uniform and meter.size is not None:
            self._bridges.append(Bridge(meter, UniformReference(meter.size)))
        if meter.has_lookup and reference is not None and not isinstance(reference, UniformReference):
            self._bridges.append(Bridge(meter, reference))

    @property
    def has_choice(self) -> bool:
        return bool(self._bridges)

    @property
    def log_rough(self) -> float:
        bridge = max(self._bridges, key=lambda bridge: bridge.overlap, default=None)
        counter = self.watch.counter
        return bridge.log_rough if bridge and bridge.overlap > max(counter.repeats, 1) else counter.log_rough

    def explore(self, epsilon: float, delta: float) -> Total:
        """Run the pilot for an estimate of about this accuracy, and give what the watch then knows."""
        meter, counter = self._meter, self.watch.counter
        start, enough = meter.cost.total, min(_EVIDENCE, max(2, repeats_needed(epsilon, delta) / 16))
        with self._reporting():
            while not self.watch.settled(epsilon):
                affordable = meter.remaining // (1 + len(self._bridges))
                drawn = meter.draw_some(min(max(12, counter.draws // 3), affordable))
                counter.add(drawn)
                for bridge in self._bridges:
                    bridge.probe(drawn)
                evidence = max([counter.repeats, *(bridge.overlap for bridge in self._bridges)])
                spent = meter.cost.total - start
                if evidence >= enough and spent >= _PILOT_SHARE * self.forecast(epsilon, delta)[0]:
                    break
        return self.watch.total()

    def forecast(self, epsilon: float, delta: float) -> tuple[float, float]:
        """About how many more draws the run would take: in all, and proportional ones."""
        return self._choose(epsilon, delta)[:2]

    def finish(self, epsilon: float, delta: float) -> Total:
        """Ŵ within (1±ε)W, with failure probability δ beyond the watch's."""
        with self._reporting():
            bridge = self._choose(epsilon, delta)[2] if self._bridges else None
            if bridge is None:
                return run_repeats(self._meter, self.watch, epsilon, delta)
            return bridge.run(self.watch, epsilon, delta)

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
        except BudgetExceeded as error:
            watched, bridged = self.watch.total(), error.partial
            usable = bridged is not None and bridged.log_interval.high < math.inf
            error.partial = bridged.narrowed(*watched.log_interval) if usable else watched
            raise


def adaptive_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, with any access and in as few draws as the weights allow.

    At ``max_draws`` it raises ``BudgetExceeded`` with the interval so far, which the same δ covers.
    """
    check_call(meter, epsilon, delta)
    allowance = Allowance(delta)
    survey = Survey(meter, epsilon, allowance.take("watch", delta * WATCH_SHARE))
    if survey.has_choice:
        survey.explore(epsilon, allowance.left)
    return survey.finish(epsilon, allowance.rest("total"))

"""The one engine for W: fit, pilot, choose, conclude. A supply says what kind of draws it has."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import attrs

from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.annealing import Annealing
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed, known_references
from reductions.estimators.bridge.training import Training, may_learn, may_walk, mind_limits, walks_pay
from reductions.estimators.repeats.fallback import Fallback
from reductions.estimators.repeats.sequence import repeats_needed
from reductions.estimators.supplies.lookup import LookupSupply
from reductions.estimators.supplies.sampler import SamplerSupply
from reductions.estimators.supplies.supply import Supply
from reductions.estimators.total import Total, check_call
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter, batches

#: A pilot ends once it has cost this share of the best plan that it can see. Like the numbers below, it
#: sets the cost and plays no part in the proof.
PILOT_SHARE = 1 / 16
#: The repeats, or overlapping draws, that give W roughly enough to plan by.
_EVIDENCE = 8
#: After this many probes, a bridge that is not the best plan is probed with only this share of the draws.
_FAIR_TRIAL, _OUTSIDER_SHARE = 128, 1 / 16


class Pilot:
    """A race between ``fallback`` and the bridges, the forecasts that it allows, and the run that follows.

    Only the fallback, whose δ is fixed beforehand, draws conclusions from the pilot. A bridge concludes from
    later draws, so its q, its plan, ε and δ may all depend on what the pilot saw.
    """

    def __init__(
        self,
        supply: Supply,
        fallback: Fallback,
        known: Sequence[Bridge],
        *,
        learns: bool,
        anneals: bool = False,
    ) -> None:
        self._supply, self._meter, self.fallback, self._known = supply, supply.meter, fallback, list(known)
        self._start, self.taken = self._meter.priced, 0
        self._annealing = Annealing(supply, allowed=anneals)
        self._training = None
        if learns and supply.first_fit:
            self._training = Training(self._meter, supply.first_fit, supply.most_piloted)

    @classmethod
    def for_total(
        cls, supply: Supply, epsilon: float, delta: float, reference: Reference | None = None
    ) -> "Pilot":
        """The collisions, which get δ, against every q that the source's access allows."""
        meter, repeats = supply.meter, supply.repeats(epsilon, delta)
        mind_limits(meter, meter.example)
        known, anneals = supply.bridges(repeats, reference), supply.anneals and may_walk(meter)
        return cls(supply, repeats, known, learns=may_learn(meter), anneals=anneals)

    def has_choice(self) -> bool:
        """Whether any bridge is open. It may take one draw, to see what the items are like."""
        if self._known or self._training is None:
            return bool(self._known)
        with self._reporting():
            if not len(self._meter.example):
                self._training.add(self._take(1))
                mind_limits(self._meter, self._meter.example)
        return may_learn(self._meter)

    @property
    def log_rough(self) -> float:
        bridge = max(self._bridges, key=lambda bridge: bridge.overlap, default=None)
        surer = bridge if bridge and bridge.overlap > max(self.fallback.evidence, 1) else self.fallback
        return surer.log_rough

    def explore(self, epsilon: float, delta: float, limit: Callable[[], float] = lambda: math.inf) -> Total:
        """Run the pilot for an estimate of about this accuracy, and give what the fallback then knows.

        It stops short once it has cost ``limit()`` in all, and can be taken up again.
        """
        with self._reporting(), self._meter.awaiting_repeats():
            while self._spent < limit():
                ready = self._is_ready(epsilon, delta)
                if self._is_stalled(epsilon, delta, ready=ready):
                    self._anneal(epsilon, delta)
                elif ready:
                    break
                else:
                    self._step(epsilon, delta)
        return self.fallback.total()

    def forecast(self, epsilon: float, delta: float) -> tuple[float, float]:
        """About what the rest of the run would cost, in all and in draws: ∞ until that is known."""
        evidence = max([self.fallback.evidence, *(bridge.overlap for bridge in self._bridges)])
        enough = evidence >= min(_EVIDENCE, max(2, repeats_needed(epsilon, delta) / 16))
        # An annealed bridge is not probed again.
        enough |= self._annealing.bridge is not None
        return self._choose(epsilon, delta)[:2] if enough or self.fallback.settled(epsilon) else (math.inf, 0)

    def finish(self, epsilon: float, delta: float) -> Total:
        """Ŵ within (1±ε)W if the draws last, with failure probability δ beyond the fallback's."""
        bridge = self._choose(epsilon, delta)[2] if self._bridges else None
        totals: list[Total] = []
        if bridge and not self._meter.simulated:
            bridge.begin_floor()
        with self._reporting(totals):
            with suppress(BridgeClosed):
                for total in self._supply.conclude(bridge, epsilon, delta, self.fallback) if bridge else ():
                    totals[:] = [total]
                    if self._is_dropped(bridge, epsilon, 0):
                        raise BridgeClosed
                    if total.accuracy > epsilon and self.fallback.settled(epsilon):
                        break
                if bridge:
                    best = self._best(totals, bridge.doubt)
                    floor = max(self.fallback.total().log_floor, bridge.log_floor(delta / 2))
                    return attrs.evolve(best, log_floor=floor)
            # A bridge that was begun has spent δ, and the fallback has its own.
            total = self.fallback.finish(epsilon, 0 if bridge else delta)
            doubts = [f"{one.doubt}, so W was found without it" for one in self._bridges if one.doubt]
            return attrs.evolve(total, notes=(*total.notes, *doubts))
        return self._best(totals, bridge.doubt if bridge else "")

    @property
    def _bridges(self) -> list[Bridge]:
        learned = self._training.bridge if self._training else None
        return [*self._known, *filter(None, (learned, self._annealing.bridge))]

    @property
    def _spent(self) -> float:
        """A log's draws were paid for before the pilot began, and count as they are taken."""
        return self._meter.priced - self._start + self.taken * (self._supply.left < math.inf)

    def _take(self, count: int) -> Batch:
        self.fallback.add(drawn := self._supply.take(count))
        self._annealing.keep(drawn)
        self.taken += len(drawn)
        return drawn

    def _is_ready(self, epsilon: float, delta: float) -> bool:
        if self.taken >= self._supply.most_piloted or self.fallback.settled(epsilon):
            return True
        forecast = self.forecast(epsilon, delta)[0]
        if self._annealing.bridge and self._choose(epsilon, delta)[2] is self._annealing.bridge:
            return True
        saving = min(forecast - self._least_cost(epsilon, delta), self._supply.most_drawn)
        if self._training is not None and self._training.worth_more(saving):
            return False
        return self._spent >= PILOT_SHARE * min(forecast, 2 * self._supply.left) and forecast < math.inf

    def _is_stalled(self, epsilon: float, delta: float, *, ready: bool) -> bool:
        """Whether learning has had its chance, and every other way costs more than a schedule would."""
        training, annealing = self._training, self._annealing
        if (
            not annealing.untried
            or (training and training.refused)
            or any(one.doubt for one in self._bridges)
        ):
            return False
        learning = training is not None and (training.judging or (training.open and not training.ample))
        if not ready and (learning or not annealing.has_waited):
            return False
        cost, draws = self.forecast(epsilon, delta)
        if cost < math.inf and draws < self._supply.most_bridged / 2 < math.inf:
            return False
        if cost < math.inf:
            cost = annealing.to_beat(cost, self.fallback.forecast(self.log_rough, epsilon, delta))
        return cost - 2 * self._least_cost(epsilon, delta) > annealing.least_worth_trying(self.taken)

    def _least_cost(self, epsilon: float, delta: float) -> float:
        """With cheap lookups, even a perfect q leaves so many draws, to show that it misses little of p."""
        return 1.5 * math.log(2 / delta) / epsilon if walks_pay(self._meter) else 0

    def _anneal(self, epsilon: float, delta: float) -> None:
        if self._supply.left < math.inf and self.fallback.settled(4 * epsilon):
            # These collisions have read the draws that a bridge would use, and may not choose among them.
            self._known, self._training, self._annealing = [], None, Annealing(self._supply, allowed=False)
            return
        self._annealing.attempt(
            [one.reference for one in self._bridges if not isinstance(one.reference, UniformReference)],
            epsilon,
            self.forecast(epsilon, delta)[0],
            lambda log_rough: self.fallback.forecast(log_rough, epsilon, delta),
        )
        self._record_attempts()

    def _record_attempts(self) -> None:
        """For the message of a run that ends with no upper end."""
        attempts = [*(bridge.outcome for bridge in self._bridges), self._annealing.obstacle]
        self._meter.attempts = list(filter(None, attempts))

    def _step(self, epsilon: float, delta: float) -> None:
        """The pilot grows by a third, so that all its looks at its own draws take linear time."""
        training, count = self._training, max(12, self.taken // 3)
        if training is not None:
            count = training.next_step(count)
        tried = [bridge for bridge in self._known if bridge.probes >= _FAIR_TRIAL]
        best = self._choose(epsilon, delta)[2] if tried else None
        most = min(self._meter.remaining // (1 + len(self._bridges)), self._supply.most_piloted - self.taken)
        for drawn in batches(self._take, int(max(1, min(count, most)))):
            for bridge in self._known:
                outsider = bridge in tried and bridge is not best
                bridge.probe(drawn[: math.ceil(len(drawn) * _OUTSIDER_SHARE)] if outsider else drawn)
            if training is not None:
                training.add(drawn)
        self.fallback.keep_pace(self.taken)
        self._record_attempts()

    def _choose(self, epsilon: float, delta: float) -> tuple[float, float, Bridge | None]:
        if self.fallback.settled(epsilon):
            return 0, 0, None
        without = self.fallback.forecast(self.log_rough, epsilon, delta)
        choices: list[tuple[float, float, Bridge | None]] = [(without, without, None)]
        for bridge in (one for one in self._bridges if not self._is_dropped(one, epsilon, delta)):
            plan = self._supply.plan(bridge, epsilon, delta)
            choices.append((plan.cost, plan.proportional, bridge))
        return min(choices, key=lambda choice: choice[0])

    def _is_dropped(self, bridge: Bridge | None, epsilon: float, delta: float) -> bool:
        """A bridge that casts doubt on the lookups is used only if nothing else is within reach."""
        if not (bridge and bridge.doubt):
            return False
        if self._supply.left < math.inf:
            return self.fallback.trusted and self.fallback.total().accuracy < math.inf
        return self.fallback.forecast(self.log_rough, epsilon, delta) <= self._meter.remaining

    def _best(self, bridged: Sequence[Total], failure: str = "") -> Total:
        own = self.fallback.total()
        if not bridged or bridged[0].log_interval.high == math.inf:
            return own
        best = own.meeting(bridged[0]) if self.fallback.trusted else bridged[0]
        return attrs.evolve(best, failure=failure or best.failure)

    @contextmanager
    def _reporting(self, bridged: Sequence[Total] = ()) -> Iterator[None]:
        """Give an overrun the interval reached so far. A log's run just ends there."""
        try:
            yield
        except (BudgetExceeded, MemoryError) as error:
            if self._supply.left == math.inf:
                overrun = error if isinstance(error, BudgetExceeded) else self._meter.out_of_memory()
                overrun.partial = self._best(bridged)
                raise overrun from None


def find_total(supply: Supply, epsilon: float, delta: float, reference: Reference | None = None) -> Total:
    """An interval that holds W with probability 1 − δ, and is within 1±ε if the draws last."""
    allowance, meter = Allowance(delta), supply.meter
    share = supply.repeats_share(bridged=bool(known_references(meter, reference) or may_learn(meter)))
    pilot = Pilot.for_total(supply, epsilon, allowance.take("repeats", delta * share), reference)
    if allowance.left and pilot.has_choice():
        pilot.explore(epsilon, allowance.left)
    goes_on = share < 1 or supply.left == math.inf
    return pilot.finish(epsilon, allowance.rest("total")) if goes_on else pilot.fallback.total()


def fresh_supply(meter: Meter) -> Supply:
    """For any source but a log."""
    return SamplerSupply(meter) if meter.has_sampler else LookupSupply(meter)


def adaptive_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, with any access and in as few draws as the weights allow.

    At ``max_draws`` it raises ``BudgetExceeded`` with the interval so far, which the same δ covers.
    """
    check_call(meter, epsilon, delta)
    return find_total(fresh_supply(meter), epsilon, delta)

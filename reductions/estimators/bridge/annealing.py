"""A bridge along annealed paths, for a target that no q at hand is near. The constants set only the cost."""

import math
from collections.abc import Sequence

from reductions.errors import show_count
from reductions.estimators.bridge.bridge import LEAST_PRICE, Bridge, BridgeClosed
from reductions.estimators.bridge.candidate import BridgeCandidate
from reductions.estimators.bridge.learned import LearnedBridge, made_up_weigher, trial_weigher
from reductions.estimators.bridge.training import Training, least_cost, may_learn, walks_pay
from reductions.estimators.candidate import Fallback, Race, roughly
from reductions.estimators.supplies.supply import Supply
from reductions.moves.user import moves_for
from reductions.oracles.reference import Reference, UniformReference
from reductions.proposals.annealed import Flat
from reductions.proposals.schedule import PATHS, Schedule, first_schedule
from reductions.sources.batch import Batch, join
from reductions.sources.space import Space

#: The draws that come first.
_WAITED = 256
#: About what a schedule costs, in lookups for each column.
_SCHEDULE_LOOKUPS = 2000
#: The most steps of one path, and the variance of ln R past which forward and reverse paths hardly overlap.
_MOST_STEPS, _MOST_VARIANCE = 2**14, 6.0
#: Where the user has not priced lookups, a step of a walk is given this price. Annealing is then kept for
#: spaces where repeats would take so many draws.
_STEP_PRICE, _MANY_DRAWS = 1e-3, 2**14


class _Obstacle(Exception):
    """Its text says why there is no annealing."""


class Annealing(BridgeCandidate):
    """One attempt, with its own pilot on the first draws, once every other way has had its chance."""

    is_piloted = True

    def __init__(self, supply: Supply, fallback: Fallback, training: Training) -> None:
        super().__init__(supply, fallback)
        self._training = training
        facts = self._meter.facts
        makes_items = facts.has_lookup and (may_learn(self._meter) or facts.move is not None)
        self._untried = supply.anneals and facts.has_own_draws and makes_items
        self._drawn: list[Batch] = []
        self._count = 0
        self._priced = facts.lookup_cost != 1

    def step(self, drawn: Batch) -> None:
        if self._untried and self._count < 2 * _WAITED:
            self._drawn.append(drawn[: 2 * _WAITED])
            self._count += len(self._drawn[-1])

    def prepare(self, race: Race, epsilon: float, delta: float, *, ready: bool) -> bool:
        if not (self._is_its_turn(ready=ready) and self._is_worth_trying(race, epsilon, delta)):
            return False
        if self._fallback.rules_out_annealing(epsilon):
            # That interval has read the draws that a bridge would use, and may not choose among them.
            race.leave_to_fallback()
            return True
        try:
            self.bridge = self._attempt(race, epsilon, delta)
        except _Obstacle as obstacle:
            self._obstacle = str(obstacle)
        except BridgeClosed:
            self._obstacle = "lookup failed on the items that annealing made up"
        return True

    def _is_its_turn(self, *, ready: bool) -> bool:
        training = self._training
        if not (self._untried and self._count) or training.refused or training.objection:
            return False
        has_waited = self._count >= (2 * PATHS if walks_pay(self._meter) else _WAITED)
        return ready or (has_waited and not training.is_improving)

    def _is_worth_trying(self, race: Race, epsilon: float, delta: float) -> bool:
        """Whether every other way costs more than a schedule would."""
        meter = self._meter
        cost, draws = race.forecast(epsilon, delta)
        if cost < math.inf:
            if draws < self._supply.most_bridged / 2 < math.inf:
                return False
            cost = self._to_beat(cost, roughly(race.candidates), epsilon, delta)
        scheduling = _SCHEDULE_LOOKUPS * (Space.of(meter.example).length or 16) * meter.facts.lookup_cost
        least = max(4 * race.taken, scheduling if self._priced else _MANY_DRAWS / 8)
        return cost - 2 * least_cost(meter, epsilon, delta) > least

    def _to_beat(self, cheapest: float, log_rough: float, epsilon: float, delta: float) -> float:
        by_repeats = self._fallback.forecast(log_rough, epsilon, delta).cost
        return min(cheapest, by_repeats) if self._priced or by_repeats >= _MANY_DRAWS else 0

    def _attempt(self, race: Race, epsilon: float, delta: float) -> Bridge:
        drawn = join(self._drawn)
        self._drawn, self._untried = [], False
        bridges = [one.bridge for one in race.candidates if isinstance(one, BridgeCandidate) and one.bridge]
        starts = [one.reference for one in bridges if not isinstance(one.reference, UniformReference)]
        cheapest = race.forecast(epsilon, delta).cost
        price = self._meter.facts.lookup_cost if self._priced else _STEP_PRICE
        schedule, most_steps = self._first_schedule(drawn, starts)
        wanted = min(math.sqrt(schedule.steps_for(1) * price), self._supply.most_bridged * epsilon**2 / 24)
        steps = min(schedule.steps_for(variance := min(wanted, 1)), most_steps)
        # A bridge takes about this many paths each way, and each reverse path takes a draw.
        paths = (1 + 2 * max(variance, schedule.steps_for(1) / steps)) / epsilon**2
        if self._to_beat(cheapest, schedule.log_rough, epsilon, delta) < paths * (1 + 2 * price * steps):
            raise _Obstacle("annealing would have cost more")
        if paths * steps > self._meter.remaining:
            raise _Obstacle(f"annealing would take over {show_count(paths * steps)} lookups, past max_draws")
        return self._probed(schedule.tuned(variance, most_steps), drawn, price)

    def _first_schedule(self, drawn: Batch, starts: Sequence[Reference]) -> tuple[Schedule, float]:
        """With the most steps that a path may have."""
        meter, weigh = self._meter, made_up_weigher(self._meter)
        # A slow chain shows few of a column's values, so there a column is offered those of the others.
        trying = None if self._supply.apart is None else trial_weigher(meter)
        training = drawn.items[: self._supply.apart or None]
        if (moves := moves_for(meter.facts.move, training, meter.rng, trying)) is None:
            raise _Obstacle("annealing needs a move for such items")
        flat = [Flat(moves, drawn.items)] if moves.log_size is not None else []
        most_steps = min(_MOST_STEPS, meter.remaining / PATHS / 16)
        # A schedule takes more than a sweep for each standard deviation of ln w.
        too_long = moves.sweep * drawn.log_weights.std() > _MOST_STEPS
        schedule = None if too_long else first_schedule(weigh, moves, [*flat, *starts], meter.rng, most_steps)
        if schedule is None or schedule.steps_for(_MOST_VARIANCE) > 2 * most_steps:
            raise _Obstacle(f"annealing could not reach the draws within {show_count(most_steps)} steps")
        return schedule, most_steps

    def _probed(self, schedule: Schedule, drawn: Batch, price: float) -> Bridge:
        training = drawn.items[: self._supply.apart]
        confined = min(len(training), self._supply.worth) >= _WAITED
        examples = training if len(training) else drawn.items
        bridge = LearnedBridge(self._supply, schedule.annealed, examples, confined=confined)
        bridge.steps = steps = schedule.annealed.steps
        bridge.name = f"annealing in {steps:,} steps"
        bridge.price_q, bridge.price_p = max(LEAST_PRICE, price * schedule.alive * steps), 1 + price * steps
        bridge.bets = False
        bridge.probe(drawn[-2 * PATHS :], 2 * PATHS)
        bridge.bets = True
        if bridge.overlap < 1:
            raise _Obstacle(bridge.outcome)
        return bridge

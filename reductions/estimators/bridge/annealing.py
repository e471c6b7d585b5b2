"""A bridge along annealed paths, for a target that no q at hand is near. The constants set only the cost."""

import math
import time
from collections.abc import Callable, Sequence

from reductions.errors import show_count
from reductions.estimators.bridge.bridge import LEAST_PRICE, Bridge, BridgeClosed
from reductions.estimators.bridge.learned import LearnedBridge, made_up_weigher
from reductions.estimators.bridge.training import walks_pay
from reductions.estimators.supplies.supply import Supply
from reductions.moves.user import moves_for
from reductions.moves.walk import Weigh
from reductions.oracles.reference import Reference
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
#: lookups that take less than so many seconds, and for spaces where repeats would take many draws.
_STEP_PRICE, _SLOW, _MANY_DRAWS = 1e-3, 2e-4, 2**14


class _Obstacle(Exception):
    """Its text says why there is no annealing."""


class Annealing:
    """One attempt, with its pilot run on the first draws of the engine's own."""

    def __init__(self, supply: Supply, *, allowed: bool) -> None:
        self._supply, self._meter, self._allowed = supply, supply.meter, allowed
        self._drawn: list[Batch] = []
        self._count, self._priced = 0, supply.meter.lookup_cost != 1
        #: What came of it: a bridge, or else in words why there is none.
        self.bridge: Bridge | None = None
        self.obstacle = ""

    @property
    def untried(self) -> bool:
        return self._allowed and self._count > 0

    @property
    def has_waited(self) -> bool:
        """Whether the other ways have had enough draws to show themselves."""
        return self._count >= (2 * PATHS if walks_pay(self._meter) else _WAITED)

    def keep(self, drawn: Batch) -> None:
        if self._allowed and self._count < 2 * _WAITED:
            self._drawn.append(drawn[: 2 * _WAITED])
            self._count += len(self._drawn[-1])

    def least_worth_trying(self, taken: int) -> float:
        """The cost that every other way must pass, after a pilot of ``taken`` draws."""
        meter = self._meter
        scheduling = _SCHEDULE_LOOKUPS * (Space.of(meter.example).length or 16) * meter.lookup_cost
        return max(4 * taken, scheduling if self._priced else _MANY_DRAWS / 8)

    def to_beat(self, by_bridge: float, by_repeats: float) -> float:
        return min(by_bridge, by_repeats) if self._priced or by_repeats >= _MANY_DRAWS else 0

    def attempt(
        self,
        starts: Sequence[Reference],
        epsilon: float,
        by_bridge: float,
        by_repeats: Callable[[float], float],
    ) -> None:
        """``by_repeats`` gives the cost of the collisions at a rough ln W."""
        drawn, self._drawn, self._allowed = join(self._drawn), [], False
        price = self._meter.lookup_cost if self._priced else _STEP_PRICE
        try:
            schedule, most_steps = self._first_schedule(drawn, starts)
            wanted = min(
                math.sqrt(schedule.steps_for(1) * price), self._supply.most_bridged * epsilon**2 / 24
            )
            steps = min(schedule.steps_for(variance := min(wanted, 1)), most_steps)
            # A bridge takes about this many paths each way, and each reverse path takes a draw.
            paths = (1 + 2 * max(variance, schedule.steps_for(1) / steps)) / epsilon**2
            if self.to_beat(by_bridge, by_repeats(schedule.log_rough)) < paths * (1 + 2 * price * steps):
                raise _Obstacle("annealing would have cost more")
            if paths * steps > self._meter.remaining:
                raise _Obstacle(
                    f"annealing would take over {show_count(paths * steps)} lookups, past max_draws"
                )
            self.bridge = self._probed(schedule.tuned(variance, most_steps), drawn, price)
        except _Obstacle as obstacle:
            self.obstacle = str(obstacle)
        except BridgeClosed:
            self.obstacle = "lookup failed on the items that annealing made up"

    def _first_schedule(self, drawn: Batch, starts: Sequence[Reference]) -> tuple[Schedule, float]:
        """With the most steps that a path may have."""
        meter, weigh = self._meter, made_up_weigher(self._meter)
        if (moves := moves_for(meter.move, drawn.items, meter.rng)) is None:
            raise _Obstacle("annealing needs a move for such items")
        if not self._priced and all(_seconds_each(weigh, drawn[: 2 * PATHS]) > _SLOW for _ in range(3)):
            raise _Obstacle("annealing was left out, since lookup is slow and has no lookup_cost")
        flat = [Flat(moves, drawn.items)] if moves.log_size is not None else []
        most_steps = min(_MOST_STEPS, meter.remaining / PATHS / 16)
        schedule = first_schedule(weigh, moves, [*flat, *starts], meter.rng, most_steps)
        if schedule is None or schedule.steps_for(_MOST_VARIANCE) > 2 * most_steps:
            raise _Obstacle(f"annealing did not reach the draws within {show_count(most_steps)} steps")
        return schedule, most_steps

    def _probed(self, schedule: Schedule, drawn: Batch, price: float) -> Bridge:
        bridge = LearnedBridge(self._meter, schedule.annealed, drawn.items, confined=len(drawn) >= _WAITED)
        bridge.steps = steps = schedule.annealed.steps
        bridge.name = f"annealing in {steps:,} steps"
        bridge.price_q, bridge.price_p = max(LEAST_PRICE, price * schedule.alive * steps), 1 + price * steps
        bridge.probe(drawn[-2 * PATHS :], 2 * PATHS)
        if bridge.overlap < 1:
            raise _Obstacle(bridge.outcome)
        return bridge


def _seconds_each(weigh: Weigh, drawn: Batch) -> float:
    start = time.perf_counter()
    weigh(drawn.items)
    return (time.perf_counter() - start) / len(drawn)

"""A bridge along annealed paths, for a target that no q at hand is near. The constants set only the cost."""

import math
import time
from collections.abc import Callable, Sequence

from reductions.errors import show_count
from reductions.estimators.bridge.bridge import LEAST_PRICE, Bridge
from reductions.estimators.bridge.learned import LearnedBridge, made_up_weigher
from reductions.estimators.supplies.supply import Supply
from reductions.moves.user import moves_for
from reductions.moves.walk import Weigh
from reductions.oracles.reference import Reference
from reductions.proposals.annealed import Flat
from reductions.proposals.schedule import PATHS, first_schedule
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter
from reductions.sources.space import Space

#: About what a schedule costs, in lookups for each column.
_SCHEDULE_LOOKUPS = 2000
#: The most steps of one path, and the variance of ln R past which forward and reverse paths hardly overlap.
_MOST_STEPS, _MOST_VARIANCE = 2**14, 6.0
#: Where the user has not priced lookups, a step of a walk is given this price. Annealing is then kept for
#: lookups that take less than so many seconds, and for spaces where repeats would take many draws.
_STEP_PRICE, _SLOW, _MANY_DRAWS = 1e-3, 2e-4, 2**14


class NoAnnealing(Exception):
    """Its text says why."""


def least_worth_annealing(meter: Meter, taken: int) -> float:
    """The cost that every other way must pass, after a pilot of ``taken`` draws."""
    scheduling = _SCHEDULE_LOOKUPS * (Space.of(meter.example).length or 16) * meter.lookup_cost
    return max(4 * taken, _MANY_DRAWS / 8 if meter.lookup_cost == 1 else scheduling)


def rival_cost(meter: Meter, by_bridge: float, by_repeats: float) -> float:
    """What annealing has to beat."""
    return 0 if meter.lookup_cost == 1 and by_repeats < _MANY_DRAWS else min(by_bridge, by_repeats)


def annealed_bridge(
    supply: Supply, drawn: Batch, starts: Sequence[Reference], epsilon: float, rival: Callable[[float], float]
) -> Bridge:
    """With its pilot run on ``drawn``. ``rival`` gives the cost of the best other way, at a rough ln W."""
    meter = supply.meter
    weigh, rng, price = made_up_weigher(meter), meter.rng, meter.lookup_cost
    if (moves := moves_for(meter.move, drawn.items, rng)) is None:
        raise NoAnnealing("annealing needs a move for such items")
    if price == 1:
        price = _STEP_PRICE
        if all(_seconds_each(weigh, drawn[: 2 * PATHS]) > _SLOW for _ in range(3)):
            raise NoAnnealing("annealing was left out, since lookup is slow and has no lookup_cost")
    flat = [Flat(moves, drawn.items)] if moves.log_size is not None else []
    most_steps = min(_MOST_STEPS, meter.remaining / PATHS / 16)
    schedule = first_schedule(weigh, moves, [*flat, *starts], rng, most_steps)
    if schedule is None or schedule.steps_for(_MOST_VARIANCE) > 2 * most_steps:
        raise NoAnnealing(f"annealing did not reach the draws within {show_count(most_steps)} steps")
    # A bridge takes about (1 + 2·variance)/ε² paths each way, and each reverse path takes a draw.
    variance = min(1.0, math.sqrt(schedule.steps_for(1) * price), supply.most_bridged * epsilon**2 / 24)
    cost = (1 + 2 * variance) / epsilon**2 * (1 + 2 * price * min(schedule.steps_for(variance), most_steps))
    if rival(schedule.log_rough) < cost:
        raise NoAnnealing("annealing would have cost more")
    schedule = schedule.tuned(variance, most_steps)
    bridge = LearnedBridge(meter, schedule.annealed, drawn.items, confined=len(drawn) >= 256)
    bridge.steps = schedule.annealed.steps
    bridge.price_q = max(LEAST_PRICE, price * schedule.alive * bridge.steps)
    bridge.price_p = 1 + price * bridge.steps
    bridge.probe(drawn[-2 * PATHS :], 2 * PATHS)
    return bridge


def _seconds_each(weigh: Weigh, drawn: Batch) -> float:
    start = time.perf_counter()
    weigh(drawn.items)
    return (time.perf_counter() - start) / len(drawn)

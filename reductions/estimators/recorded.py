"""W from a fixed number of independent draws: by their repeats, and with lookups by a bridge."""

import math
from contextlib import suppress

import attrs
import numpy as np

from reductions.arrays import Floats
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed, BridgePlan, known_references
from reductions.estimators.bridge.training import learned_bridge, may_learn, training_size
from reductions.estimators.repeats.counter import RepeatCounter
from reductions.estimators.total import Total
from reductions.oracles.reference import Reference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter

#: Where a bridge is open, the share of δ for the repeats. It sets the widths, and no proof rests on it.
_REPEATS_SHARE = 0.25
#: The fewest and the most draws in a bridge's pilot.
_PILOT = 16, 256


@attrs.frozen(eq=False)
class Recorded:
    total: Total
    #: Numbers of further draws, and about how accurate the estimate would be after each. They are empty where
    #: the draws bound W from below only, and so give no ground for a forecast.
    more: Floats = attrs.field(factory=lambda: np.empty(0))
    accuracies: Floats = attrs.field(factory=lambda: np.empty(0))


def total_by_repeats(draws: Batch, planned: int, max_size: int | None, delta: float) -> Recorded:
    """The interval for W that the repeats support, with probability 1 − δ.

    The draws must be in the order they came, or shuffled: never sorted. ``planned`` is about how many
    there are, as known before they were drawn.
    """
    counter = RepeatCounter(max_size)
    if len(draws):
        counter.add(draws)
    # The best tilt is z/√(variance of the repeats), with z about 3 and the variance at most N/4.
    total = counter.total(6 / math.sqrt(max(planned, 1)), delta, "recorded")
    if not counter.repeats:
        return Recorded(total)
    more, repeats = counter.forecast(counter.log_rough)
    count, repeats = counter.draws + more, counter.repeats + repeats
    level = np.log(2 * np.maximum(1, np.log2(np.sqrt(count))) / delta)
    accuracies = np.sqrt(2 * level * np.maximum(1 - repeats / count, 0) / repeats) + level / repeats
    return Recorded(total, more, np.minimum(accuracies, total.accuracy))


def recorded_total(
    meter: Meter, draws: Batch, epsilon: float, delta: float, reference: Reference | None = None
) -> Recorded:
    """From a shuffled log, with probability 1 − δ. Lookups are spent only as far as ε calls for them."""
    allowance = Allowance(delta)
    bridged = len(draws) >= 4 * _PILOT[0] and bool(known_references(meter, reference) or may_learn(meter))
    share = allowance.take("repeats", delta * (_REPEATS_SHARE if bridged else 1))
    repeats = total_by_repeats(draws, len(draws), meter.max_size, share)
    if not bridged or repeats.total.accuracy <= epsilon:
        return repeats
    total = _by_bridge(meter, draws, epsilon, allowance.rest("bridge"), reference)
    if total is None or total.accuracy >= repeats.total.accuracy:
        return repeats
    total, growth = total.narrowed(*repeats.total.log_interval), 1.05 ** np.arange(1, 900)
    return Recorded(total, len(draws) * (growth - 1), total.accuracy / np.sqrt(growth))


def best_bridge(
    meter: Meter, training: Batch, pilot: Batch, reference: Reference | None, epsilon: float
) -> Bridge | None:
    """The q that overlaps the pilot best. One is learned only if no known q is already cheap."""

    def cost(bridge: Bridge) -> float:
        return bridge.plan(epsilon, 0.05).draws

    bridges = [Bridge(meter, known) for known in known_references(meter, reference)]
    for bridge in bridges:
        bridge.probe(pilot)
    if len(training) and min(map(cost, bridges), default=math.inf) > len(training):
        learned = learned_bridge(meter, training)
        if learned is not None:
            with suppress(BridgeClosed):
                learned.probe(pilot)
                bridges.append(learned)
    return min((bridge for bridge in bridges if cost(bridge) < math.inf), key=cost, default=None)


def cross(bridge: Bridge, draws: Batch, epsilon: float, delta: float, most_from_q: int = 4) -> Total | None:
    """Run a bridge on these draws, which played no part in its pilot, as far as they and the budget go."""

    def draw(count: int) -> Batch:
        nonlocal draws
        taken, draws = draws[:count], draws[count:]
        return taken

    def preference(plan: BridgePlan) -> tuple[bool, float]:
        # The fewest lookups that reach ε, or else the narrowest interval.
        short = plan.rounds * plan.from_p > len(draws)
        return short, plan.rounds * (plan.from_p if short else plan.from_q)

    total = None
    plan = min((plan for plan in bridge.plans(epsilon, delta) if plan.from_q <= most_from_q), key=preference)
    with suppress(BudgetExceeded, BridgeClosed):
        for running in bridge.run(plan, epsilon, delta, draw, len(draws)):
            total = running
    return total


def pilot_size(count: int) -> int:
    return min(max(count // 16, _PILOT[0]), _PILOT[1])


def _by_bridge(
    meter: Meter, draws: Batch, epsilon: float, delta: float, reference: Reference | None
) -> Total | None:
    trained = training_size(draws, len(draws) // 2) if may_learn(meter) else 0
    piloted = trained + pilot_size(len(draws))
    try:
        bridge = best_bridge(meter, draws[:trained], draws[trained:piloted], reference, epsilon)
    except BudgetExceeded:
        return None
    return None if bridge is None else cross(bridge, draws[piloted:], epsilon, delta)

"""Plan a bridge from its pilot, and run it on independent draws until its interval is narrow enough."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from reductions.arrays import safe_log
from reductions.bounds.betting import Bets, RatioBounds, best_bet, next_rounds, rounds_needed
from reductions.estimators.bridge.bridge import Bridge, terms
from reductions.estimators.total import Interval, Total
from reductions.sources.batch import Batch

#: The draws from q and from p that one round may average.
_ROUNDS = ((1, 1), (2, 1), (1, 2), (4, 1), (1, 4), (8, 1), (1, 8))
#: h(x) = min(1, x, s·x/(1+x)). At s = 1 it is Bennett's, which has the least variance. At 2 it is min(1, x),
#: which has the greatest mean, and so costs least where there is little variance.
_STEEPNESSES = (2.0, 1.5, 1.0)


@attrs.frozen
class BridgePlan:
    """What a pilot suggests. A poor plan costs draws, never coverage."""

    log_scale: float
    steepness: float
    from_q: int
    from_p: int
    margin: float
    variance: float
    rounds: float
    #: The forecast to reach ε, at the bridge's prices.
    cost: float = math.inf

    @property
    def draws(self) -> float:
        """From p and q together."""
        return self.rounds * (self.from_q + self.from_p)

    @property
    def proportional(self) -> float:
        return self.rounds * self.from_p


def plan_bridge(bridge: Bridge, epsilon: float, delta: float, most: float = math.inf) -> BridgePlan:
    """The cheapest plan. With only ``most`` draws, which are paid for: the fewest lookups that reach ε, or
    else the narrowest interval.
    """
    log_scale, plans = bridge.log_rough, []
    if bridge.overlap < 1 or bridge.rounding > epsilon / 2:
        return BridgePlan(log_scale, 1.0, 1, 1, 0.0, 1.0, math.inf)
    for steepness in _STEEPNESSES:
        a, b = terms(bridge.under_q - log_scale, steepness), terms(log_scale - bridge.under_p, steepness)
        margin = float(min(a.mean(), b.mean())) * (epsilon - bridge.rounding) / (1 + epsilon)
        spread_q, spread_p = float(a.var()), float(b.var())
        for from_q, from_p in _ROUNDS:
            variance = spread_q / from_q + spread_p / from_p
            rounds = rounds_needed(margin, variance, delta / 2)
            cost = rounds * (from_q * bridge.price_q + from_p * bridge.price_p)
            plans.append(BridgePlan(log_scale, steepness, from_q, from_p, margin, variance, rounds, cost))
    if most == math.inf:
        return min(plans, key=lambda plan: plan.cost)

    def preference(plan: BridgePlan) -> tuple[bool, float]:
        return plan.proportional > most, plan.rounds * (
            plan.from_p if plan.proportional > most else plan.from_q
        )

    ratio = min(4, max(1, bridge.most_from_q / max(most, 1)))
    return min((plan for plan in plans if plan.from_q <= ratio), key=preference)


def run_bridge(
    bridge: Bridge,
    plan: BridgePlan,
    epsilon: float,
    delta: float,
    draw: Callable[[int], Batch],
    most: float = math.inf,
) -> Iterator[Total]:
    """Running estimates, until one is within 1±ε or ``most`` draws are used.

    All of their intervals hold W with probability 1 − δ, if ``draw`` gives draws that played no part in
    choosing q or the plan.
    """
    meter, per_round = bridge.meter, plan.from_q + plan.from_p
    # With too few draws for ε, the margin within reach is wider.
    margin = plan.margin * math.sqrt(max(1, plan.proportional / most))
    bounds = RatioBounds(Bets.down_to(epsilon / 8, best_bet(margin, plan.variance)), delta / 2)
    accuracy = math.inf
    while accuracy > epsilon and (left := most / plan.from_p - bounds.rounds) >= 1:
        wanted = max(next_rounds(bounds.rounds, accuracy / epsilon), 16 - bounds.rounds)
        rounds = int(max(1, min(wanted, left, min(meter.remaining, meter.batch_limit) // per_round)))
        under_p, under_q = bridge.compare(draw(rounds * plan.from_p), rounds * plan.from_q)
        a = terms(under_q - plan.log_scale, plan.steepness)
        b = terms(plan.log_scale - under_p, plan.steepness)
        bounds.add(a.reshape(rounds, -1).mean(axis=1), b.reshape(rounds, -1).mean(axis=1))
        logs = plan.log_scale + safe_log(np.array([bounds.estimate, bounds.lower(), bounds.upper()]))
        total = Total(float(logs[0]), Interval(float(logs[1]), float(logs[2])), "bridge")
        accuracy = (total := total.widened(bridge.rounding)).accuracy
        yield total

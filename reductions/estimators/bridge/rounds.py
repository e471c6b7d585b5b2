"""Run a bridge on independent draws until its interval is narrow enough."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit

from reductions.arrays import Floats
from reductions.bounds.aimed import AimedBounds
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge, terms
from reductions.estimators.bridge.plan import BridgePlan, margins_for
from reductions.estimators.total import Interval, Total
from reductions.sources.batch import Batch

#: The fewest values in a step. From this price on, a draw from q is a long walk, and a step has 32 of them.
_FEWEST, _DEAR = 12, 8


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
    choosing q or the plan. Without ``most``, it raises ``BudgetExceeded`` if the draws from q run out.
    """
    bounds = AimedBounds(
        _both_terms(plan, *_expected(bridge, plan)),
        bridge.log_rough - plan.log_scale,
        margins_for(epsilon, bridge.rounding),
        (delta * plan.share, delta * (1 - plan.share)),
    )
    meter, from_q, from_p = bridge.meter, plan.from_q, plan.from_p
    left_q, accuracy = bridge.most_from_q - len(bridge.under_q), math.inf
    while accuracy > epsilon and (left := most / from_p - bounds.rounds) >= 1:
        if most == math.inf:
            # A run that outlasts its plan makes the draws from q go further.
            from_q = int(min(from_q, max(left_q / (bounds.rounds + 1), plan.from_q / 8, 1)))
        if left_q < from_q:
            if most < math.inf:
                return
            raise BudgetExceeded(
                f"the bridge used up the {bridge.most_from_q:,.0f} draws that it may compare with"
            )
        # A log's draws are paid for, but a path that starts from one is not.
        each_p = (most == math.inf) + bridge.steps - 1
        afforded = meter.remaining // (from_q * bridge.steps + from_p * each_p)
        left = max(1, math.floor(min(left, left_q / from_q, afforded)))
        fewest = 32 / from_q if bridge.price_q >= _DEAR else _FEWEST / (from_q + from_p)
        wanted = _next_step(bounds, (from_q, from_p), bridge.probes, fewest)
        if plan.seen_after is not None:
            # What a step sees helps only the steps after it.
            wanted = min(wanted, max(bounds.rounds / 4 + bridge.probes / from_p, 2 * fewest))
        # Before the draws, which must play no part in choosing the set.
        log_summed = bridge.sum_seen(plan.seen_after is not None)
        rounds = max(1, min(math.ceil(min(wanted, left)), meter.usage.batch_limit // (from_q + from_p)))
        under_p, under_q = bridge.compare(draw(rounds * from_p), rounds * from_q)
        # The bets change within a batch, so one that came sorted would mislead them.
        a, b = map(meter.rng.permutation, _both_terms(plan, under_q, under_p, log_summed))
        bounds.add(a.reshape(rounds, -1), b.reshape(rounds, -1), left - rounds)
        left_q -= rounds * from_q
        total = _total(bounds, plan.log_scale, epsilon, bridge.rounding)
        accuracy = total.accuracy
        yield total


def _both_terms(
    plan: BridgePlan, under_q: Floats, under_p: Floats, log_summed: float
) -> tuple[Floats, Floats]:
    """a + M/c and b, for a summed weight M. Both are divided by 1 + M/c, to lie in [0, 1]."""
    a, b = terms(under_q - plan.log_scale, plan.steepness), terms(plan.log_scale - under_p, plan.steepness)
    summed, sampled = expit(log_summed - plan.log_scale), expit(plan.log_scale - log_summed)
    return np.minimum(summed + sampled * a, 1), sampled * b


def _expected(bridge: Bridge, plan: BridgePlan) -> tuple[Floats, Floats, float]:
    """The pilot's values of ln ρ under q and under p, and ln M, as they may be halfway through the run."""
    if plan.seen_after is None:
        return bridge.under_q, bridge.under_p, -math.inf
    sides, shares = [], []
    for logs in (bridge.under_q, bridge.under_p):
        chances = bridge.seen_chances(logs - bridge.log_rough, plan.seen_after)
        assert chances is not None
        sides.append(np.where(bridge.meter.rng.random(len(logs)) < chances, -math.inf, logs))
        shares.append(float(chances.mean()))
    return sides[0], sides[1], bridge.log_rough + math.log(max(shares[1], 1e-30))


def _next_step(bounds: AimedBounds, shape: tuple[int, int], probes: int, fewest: float) -> float:
    """Most of the way to the horizon, but not far beyond the draws that its forecast rests on."""
    done = bounds.rounds
    ahead = bounds.horizon(shape) - done
    if fewest < ahead < 2 * fewest:
        return ahead
    return max(min(0.65 * ahead, 2 * (done + probes / max(shape)) + 16), done / 32, -ahead / 4, fewest, 2)


def _total(bounds: AimedBounds, log_scale: float, epsilon: float, rounding: float) -> Total:
    """The estimate moves by up to half its standard error, if that brings it within 1±ε of both ends."""
    low, high = bounds.low - rounding, bounds.high + rounding
    estimate = min(max(bounds.estimate, low), high)
    below, above = margins_for(epsilon * (1 - 1e-6), 0)
    moved = min(max(estimate, high - above), low + below)
    if high - low <= below + above and abs(moved - estimate) <= bounds.error / 2:
        estimate = moved
    return Total(log_scale + estimate, Interval(log_scale + low, log_scale + high), "bridge")

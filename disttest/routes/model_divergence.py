"""KL divergence between a target p with no sampler and a model q, from draws of q alone.

With ρ = w/q, h(u) = u − 1 − ln u and any c > 0, KL(q‖p) = E[h(ρ/c)] − h(W/c), and KL(p‖q) =
E[ρ·h(c/ρ)]/E[ρ] − h(c/W). The terms are never negative. Near c = W the last part is flat, so a rough W
will do. Capping ρ only lowers either divergence, so the lower ends need no ceiling.
"""

import math

import attrs
import numpy as np

from disttest.core.call import Answer, Call
from disttest.routes.first_stage import ended
from disttest.testers.divergence import BETS, DivergenceTester, Floor, check_bound, infinite, settled
from disttest.testers.goals import Accuracy, Reading
from disttest.testers.outcomes import Measurement
from disttest.testers.tester import Need
from reductions.arrays import Column, Floats, Items, log_sum
from reductions.bounds.betting import RatioBounds
from reductions.bounds.nonnegative import MeanBounds
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.oracles.reference import Reference
from reductions.sources.items import join_items
from reductions.sources.meter import Meter

#: A pilot ends with this many ratios above zero. Then the draws grow by this share at each step.
_PILOT, _GROWTH = 48, 1 / 12
#: With no ceiling ρ is capped this many nats above the largest seen. A c this far from the mean is given up.
_HEADROOM, _DRIFT = 1.0, 0.5
#: The share of an attempt's δ that goes to W.
_TOTAL_SHARE = 1 / 5


@attrs.frozen(kw_only=True)
class ModelDivergence(DivergenceTester):
    """``reference`` is q, which is the target's proposal if that has a ceiling. ``swapped`` means KL(q‖p)."""

    need = Need.DIVERGENCE_RATIOS


def _h(logs: Floats | float) -> Floats:
    """u − 1 − ln u, given ln u."""
    return np.asarray(np.maximum(np.expm1(np.minimum(logs, 700)) - logs, 0))


def _plug_in(log_ratios: Floats, *, reverse: bool) -> float:
    logs = log_ratios[log_ratios > -math.inf] - log_sum(log_ratios) + math.log(len(log_ratios))
    return float(-logs.mean() if reverse else np.exp(logs) @ logs / len(log_ratios))


class _Ratios:
    """Every ln ρ drawn, with the items that gave the least above zero and the greatest."""

    def __init__(self, meter: Meter, model: Reference | None) -> None:
        # A meter checks the ceiling only on draws from the proposal.
        self._model = None if model == meter.facts.proposal else model
        self._meter, self._logs, self._rounding = meter, Column(np.float64), 0.0
        self.extremes, self.extreme_items = np.empty(0), meter.example
        #: One item of weight zero, once there has been one, and how many others there have been.
        self.outside: Items | None = None
        self.inside = 0

    @property
    def logs(self) -> Floats:
        return self._logs.values

    @property
    def rounding(self) -> float:
        return self._rounding + self._meter.facts.tolerance

    def draw(self, count: int) -> Floats:
        proposed = self._meter.proposer.propose(
            min(count, self._meter.remaining, self._meter.usage.batch_limit), self._model
        )
        logs = proposed.log_ratios
        self._logs.extend(logs)
        if not (positive := logs > -math.inf).all():
            self.outside = proposed.items[~positive][:1]
        if positive.any():
            values = np.append(self.extremes, logs[positive])
            items = join_items([x for x in (self.extreme_items, proposed.items[positive]) if len(x)])
            kept = [values.argmin(), values.argmax()]
            self.extremes, self.extreme_items = values[kept], items[kept]
            self._rounding = max(self._rounding, proposed.rounding(float(values.max())))
        self.inside += int(positive.sum())
        return logs

    def check(self, bound: float, log_total: Interval) -> None:
        """ln ρ may be no further from ln W than ``bound``."""
        least = np.maximum(self.extremes - log_total.high, log_total.low - self.extremes)
        least = np.maximum(least, np.ptp(self.extremes) / 2) - 2 * (self.rounding + self._meter.facts.noise)
        check_bound(self.extreme_items, least, bound)


class _Attempt:
    """Bounds from later draws, with c and the cap fixed by the earlier ones. Its ratios are ρ/cap."""

    def __init__(self, ratios: _Ratios, tester: ModelDivergence, meter: Meter, delta: float) -> None:
        self._reverse = tester.swapped
        least, most = map(float, ratios.extremes)
        spread = 2 * (tester.bound + 2 * (ratios.rounding + meter.facts.noise))
        ceiling = meter.facts.log_bound
        # A bound for the items of p is a ceiling too. One for the items of q leaves p free to have others.
        ceiling = ceiling if self._reverse else min(ceiling, least + spread)
        closed = ceiling < math.inf and (spread < math.inf or not self._reverse)
        self.goal = (Accuracy if closed else Floor)(tester.epsilon)
        self._cap = ceiling if closed else min(ceiling, most + _HEADROOM)
        self._whole = self._cap == ceiling
        self._centre = log_sum(ratios.logs) - math.log(len(ratios.logs)) - self._cap
        ends = np.array([min(most - spread - self._cap, 0) if self._reverse else -math.inf, 0.0])
        self._largest = max(float(self._terms(ends).max()), tester.epsilon) if closed else math.inf
        self._total = MeanBounds(delta * _TOTAL_SHARE / 2, 0.0)
        side_delta = self.goal.side_delta(delta * (1 - _TOTAL_SHARE))
        self._lower, self._upper = RatioBounds(BETS, side_delta), RatioBounds(BETS, side_delta)
        # A lower bound needs no limit on the terms, and a small unit lets it bet the most.
        self._unit = tester.epsilon / 16

    def add(self, log_ratios: Floats) -> None:
        logs = np.minimum(log_ratios - self._cap, 0)
        terms, weights = self._terms(logs), None if self._reverse else np.exp(logs)
        self._total.add(logs)
        self._lower.add(terms / self._unit, weights)
        self._upper.add(np.minimum(terms / self._largest, 1), weights)

    def total(self) -> Total:
        low, high = (end + self._cap for end in (self._total.log_lower(), self._total.log_upper()))
        interval = Interval(low, high if self._whole else math.inf)
        return Total(self._total.log_mean + self._cap, interval, "importance sampling", log_floor=low)

    def bounds(self) -> Interval:
        offsets = np.array([self._total.log_lower(), self._total.log_upper()]) - self._centre
        offsets = np.maximum(offsets, -1e300) * (1 if self._reverse else -1)
        # h is convex, and least at 1.
        least, most = float(_h(np.clip(0, offsets.min(), offsets.max()))), float(_h(offsets).max())
        high = math.inf if self._largest == math.inf else self._largest * self._upper.upper()
        return Interval(self._unit * self._lower.lower() - most, high - least)

    def is_stale(self, log_ratios: Floats, estimate: float) -> bool:
        """Whether all the draws so far show that c or the cap was ill chosen."""
        capped = np.minimum(log_ratios - self._cap, 0)
        drift = abs(log_sum(capped) - math.log(len(capped)) - self._centre)
        return drift > _DRIFT or estimate - _plug_in(capped, reverse=self._reverse) > self.goal.epsilon / 4

    def _terms(self, logs: Floats) -> Floats:
        if self._reverse:
            return _h(logs - self._centre)
        logs = np.maximum(logs, -1e300)
        return np.asarray(np.maximum(np.exp(logs) * (logs - self._centre - 1) + math.exp(self._centre), 0))


def answer(call: Call) -> Answer:
    (run,), tester, delta = call.runs, call.tester, call.allowance.rest("tester")
    assert isinstance(tester, ModelDivergence)
    meter, total = run.meter, Total(math.inf, UNKNOWN, "importance sampling")
    ratios, attempt, attempts = _Ratios(meter, tester.reference), None, 0
    outcome = Measurement(math.inf, Interval(0.0, tester.bound), complete=False)
    while meter.remaining and not (outcome.complete or outcome.notes):
        meter.proposer.require_reach()
        logs = ratios.draw(max(_PILOT // 2, int(len(ratios.logs) * _GROWTH)))
        if tester.swapped and ratios.outside is not None and ratios.inside:
            check_bound(ratios.outside, np.array([math.inf]), tester.bound)
            return ended(infinite(ratios.outside, 0), [run])
        if ratios.inside < _PILOT:
            continue
        estimate = _plug_in(ratios.logs, reverse=tester.swapped)
        if attempt is not None:
            attempt.add(logs)
            total = attempt.total()
            outcome = _outcome(attempt, estimate, tester.bound, ratios.rounding)
        ratios.check(tester.bound, total.log_interval)
        if attempt is None or attempt.is_stale(ratios.logs, estimate):
            # These shares add up to 1.
            share = 1 / (4 * attempts * (attempts + 1)) if attempts else 3 / 4
            attempt, attempts = _Attempt(ratios, tester, meter, delta * share), attempts + 1
    if total.log_interval == UNKNOWN:
        return ended(outcome, [run])
    total = total.widened(ratios.rounding - meter.facts.tolerance)
    return ended(outcome, [run.settled(total, total.accuracy, delta)])


def _outcome(attempt: _Attempt, estimate: float, bound: float, rounding: float) -> Measurement:
    """Rounding moves each ℓ by at most 2r and each p by a factor of e^(2r), and E|ℓ| ≤ KL + 1."""
    growth = math.expm1(min(2 * rounding, 50))

    def widened(low: float, high: float) -> Interval:
        return Interval(low - growth * (2 + abs(low)), high * (1 + growth) + 2 * growth)

    reading = Reading(estimate, widened(*attempt.bounds()), widened(estimate, estimate))
    found = settled(attempt.goal, reading, bound, growth * (2 + estimate))
    return attrs.evolve(found, interval=Interval(found.interval.low, min(found.interval.high, bound)))

"""The distance from a target with no sampler to a reference r that has one: TV = E_r(1 − w/(rW))₊.

Each value grows with W, so the ends of W's interval bound it. A bet on the lowest values wins only if the
same bet on the true values does, and so the same draws may serve W and the mean.
"""

import math

import attrs
import numpy as np

from disttest.core.call import Answer, Call
from disttest.routes.first_stage import ended
from disttest.testers.distance import DISTANCE
from disttest.testers.goals import Reading
from disttest.testers.means import MeanTester
from disttest.testers.outcomes import coarse_note, noted
from disttest.testers.tester import Need, Outcome
from reductions.arrays import Column, Floats, safe_log
from reductions.bounds.nonnegative import MeanBounds
from reductions.bounds.tails import hoeffding_count
from reductions.estimators.importance import ImportanceSampler
from reductions.estimators.supplies.lookup import ImportanceSequence
from reductions.estimators.total import Interval, Total
from reductions.oracles.band import Band
from reductions.oracles.sample import Sample
from reductions.sources.budget import Cost

_OPEN_END = (
    "the distance has a lower bound and no upper one, so a test can reject but never accept. Nothing shows "
    "that the target hides no weight where the proposal seldom goes. Give from_lookup a ceiling for that"
)
#: Under a ceiling W is first found to this accuracy. Then the draws grow by this share at each step.
_ROUGH, _GROWTH = 0.9, 1 / 8


@attrs.frozen(kw_only=True)
class ModelDistance(MeanTester):
    """The mean is over draws from the reference, so a total with no upper end is of use too."""

    need = Need.DISTANCE_RATIOS

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        return 0 if band.log_high == math.inf else super().forecast(band, delta, early=early)


def answer(call: Call) -> Answer:
    (run,), tester, allowance = call.runs, call.tester, call.allowance
    assert isinstance(tester, ModelDistance)
    meter, epsilon = run.meter, tester.goal.epsilon
    own = tester.reference == run.source.proposal
    sampler = ImportanceSampler(meter, None if own else tester.reference)
    under_r, drawn = Column(np.float64), 0
    if run.total is None:
        total_delta = allowance.take("total", allowance.left / 2)
        sequence = ImportanceSequence(meter, total_delta, under_r.extend if own else None)
        bounded = meter.facts.log_ceiling is not None
    else:
        sequence = None
        bounded = run.total.log_interval.high < math.inf
    delta = tester.goal.side_delta(allowance.rest("tester")) if bounded else allowance.rest("tester")
    notes: tuple[str, ...] = ()
    if sequence:
        # A floor that has barely begun would show no distance, so an open interval goes all the way at once.
        reserve = min(meter.remaining // 4, 2 * hoeffding_count(epsilon / 2, delta))
        reached = sequence.refine(_ROUGH if bounded else 2 * tester.accuracy, reserve)
        notes = () if reached or bounded else (sequence.short_note,)

    while True:
        found = sequence.total() if sequence else run.total
        assert found is not None
        rounding = max(sampler.rounding, sequence.rounding if sequence else 0.0) + run.rounding
        # A tolerance counts once in W, and once in the item's own weight.
        total = Total(found.log_estimate, found.log_interval).widened(rounding + 2 * meter.facts.tolerance)
        reading = _reading(under_r.values, total, delta)
        outcome: Outcome = tester.goal.outcome(reading, DISTANCE)
        if outcome.complete:
            break
        near = len(under_r.values) > 0 and reading.core.low - reading.bounds.low <= epsilon / 2
        if not bounded and (near or not meter.remaining):
            outcome = noted(outcome, _OPEN_END)
            break
        if rounding > epsilon / 8 and _width(reading.bounds) - _width(reading.core) < epsilon / 2:
            outcome = noted(outcome, coarse_note(rounding, epsilon))
            break
        if not meter.remaining:
            break
        total_is_wider = len(under_r.values) > 0 and 2 * _width(reading.core) >= _width(reading.bounds)
        if sequence and bounded and (own or total_is_wider):
            sequence.grow(1 + _GROWTH)
        else:
            count = min(max(32, int(len(under_r.values) * _GROWTH)), meter.remaining)
            under_r.extend(sampler.log_ratios(count))
            drawn += count

    if sequence:
        run = run.settled(sequence.total(), sequence.total().accuracy, total_delta)
        run = attrs.evolve(run, total_cost=meter.cost - Cost(lookups=drawn))
    return ended(outcome, [attrs.evolve(run, dual=True)], *notes)


def _reading(log_ratios: Floats, total: Total, delta: float) -> Reading:
    """Each end fails with probability at most δ, if W's interval holds."""
    if len(log_ratios) == 0:
        return Reading(math.inf, Interval(0.0, 1.0), Interval(0.0, 1.0))
    lowest, highest = (_terms(log_ratios, end) for end in total.log_interval)
    below, above = MeanBounds(delta, 0.0), MeanBounds(delta, 0.0)
    below.add(safe_log(lowest))
    above.add(safe_log(highest))
    bounds = Interval(math.exp(below.log_lower()), math.exp(above.log_upper()))
    estimate = float(_terms(log_ratios, total.log_estimate).mean())
    return Reading(estimate, bounds, Interval(float(lowest.mean()), float(highest.mean())))


def _terms(log_ratios: Floats, log_total: float) -> Floats:
    """(1 − ρ/W)₊, which is 1 at ρ = 0 however small W may be."""
    return np.abs(np.expm1(np.minimum(log_ratios - max(log_total, -1e300), 0)))


def _width(interval: Interval) -> float:
    return interval.high - interval.low

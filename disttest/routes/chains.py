"""The route for Markov chains. Its intervals come from the spread between chains, and are asymptotic."""

import math

import numpy as np

from disttest.audit import mixing
from disttest.routes import recorded
from disttest.routes.source_run import RouteResult, SourceRun, is_final
from disttest.testers.outcomes import noted
from disttest.testers.statistic import SizeCheck
from disttest.testers.tester import Tester
from reductions.bounds.allowance import Allowance
from reductions.estimators.repeats.chains import (
    jackknife_margin,
)
from reductions.estimators.supplies.chains import ChainSupply
from reductions.estimators.total import Interval
from reductions.oracles.band import EXACT


def run_chains(side: SourceRun, tester: Tester, allowance: Allowance) -> RouteResult:
    side = side.read()
    statistic, goal = tester.as_mean(side.held.items)
    supply = side.supply()
    assert isinstance(supply, ChainSupply)
    # The jackknife takes in the error of Ŵ, so the δ of the way that gave Ŵ serves both.
    delta, groups = allowance.rest("jackknife"), supply.groups
    shifts, band, notes = np.zeros(groups.max() + 1), None, mixing.notes(side.source)
    if side.total is None and tester.needs_total:
        side = recorded.settle(side, supply, tester.accuracy, delta, tester.reference)[0]
        assert side.total is not None
        notes = side.total.notes
        if side.total.log_interval.high < math.inf:
            # W is estimated afresh with each chain left out.
            found = supply.replicates[side.total.method]
            shifts, band, delta = found.log_without - found.log_estimate, EXACT, found.delta
    if is_final(certain := tester.glance([side.oracle()], 0)):
        return RouteResult(certain, [side], notes)
    if side.held.keys.max() == 0 and side.meter.max_size != 1:
        # They agree exactly, whatever the truth.
        stuck = "no chain ever moves, so nothing bounds the error: if there is only one item, give size=1"
        return RouteResult(noted(certain, stuck), [side], notes)

    oracle = side.oracle()
    band, sample = band or oracle.band, oracle.draw(oracle.held)
    scores = statistic.score(sample)
    lowest, mean, highest = (float(values.mean()) for values in statistic.values(scores, band))
    without = np.array(
        [
            [values[groups != group].mean() for values in statistic.values(rescored, band)]
            for group, rescored in enumerate(statistic.rescored(sample, scores, shift) for shift in shifts)
        ]
    )
    below, above = (jackknife_margin(without[:, at], min(2 * goal.side_delta(delta), 1)) for at in (0, 2))
    # Where a clipped value is flat, as distance is near 0, the jackknife sees no error. W's interval does.
    least, _, most = (float(values.mean()) for values in statistic.values(scores, oracle.band))
    bounds = Interval(min(lowest - below, least), max(highest + above, most))
    (size_check := SizeCheck(statistic)).add(sample, oracle.band)
    if size_check.refuted:
        return RouteResult(size_check.outcome(goal, bounds.low), [side], notes)
    # Rounding alone must not reject p = q, where every chain agrees exactly.
    roundoff = statistic.bias(side.held.rounding + statistic.reference_rounding())
    reading = statistic.reading(mean, bounds, Interval(lowest, highest), band, roundoff)
    return RouteResult(goal.outcome(reading, statistic.quantity), [side], notes)

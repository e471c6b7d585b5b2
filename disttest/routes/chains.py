"""The route for Markov chains. Its intervals come from the spread between chains, and are asymptotic."""

import math
from collections.abc import Sequence

import numpy as np

from disttest.core.call import Answer, Call
from disttest.core.source_run import SourceRun, is_final
from disttest.routes.first_stage import with_whole_total
from disttest.testers.outcomes import Measurement, noted
from disttest.testers.statistic import SizeCheck
from reductions.estimators.repeats.chains import jackknife_margin
from reductions.estimators.supplies.chains import ChainSupply
from reductions.estimators.total import Interval
from reductions.oracles.band import EXACT


def require_several(runs: Sequence[SourceRun]) -> None:
    if any(run.source.chains is not None and not run.source.chains.any() for run in runs):
        raise ValueError(
            "the draws are one chain only, and this job takes several independent chains to gauge its error. "
            "Run more from other seeds. check_sampler can judge a single chain"
        )


def answer(call: Call) -> Answer:
    if len(call.runs) > 1:
        raise ValueError("draws with chain= labels can be compared with a reference, not with a source")
    run, tester, allowance = call.runs[0].read(), call.tester, call.allowance
    statistic, goal = tester.as_mean(run.held.items)
    supply = run.supply()
    assert isinstance(supply, ChainSupply)
    # The jackknife takes in the error of Ŵ, so the δ of the way that gave Ŵ serves both.
    delta, groups = allowance.rest("jackknife"), supply.groups
    shifts, band, notes = np.zeros(groups.max() + 1), None, run.found.notes
    if run.total is None and tester.needs_total:
        run = with_whole_total(run, supply, tester.accuracy, delta, tester.reference)
        assert run.total is not None
        notes = run.total.notes
        if run.total.log_interval.high < math.inf:
            # W is estimated afresh with each chain left out.
            found = supply.replicates[run.total.method]
            shifts, band, delta = found.log_without - found.log_estimate, EXACT, found.delta
    if is_final(certain := tester.glance([run.oracle()], 0)):
        return Answer(certain, [run], notes)
    if run.held.keys.max() == 0 and run.meter.max_size != 1:
        # They agree exactly, whatever the truth.
        stuck = "no chain ever moves, so nothing bounds the error: if there is only one item, give size=1"
        return Answer(noted(certain, stuck), [run], notes)

    oracle = run.oracle()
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
        return Answer(size_check.outcome(goal, bounds.low), [run], notes)
    # Rounding alone must not reject p = q, where every chain agrees exactly.
    roundoff = statistic.bias(run.held.rounding + statistic.reference_rounding())
    reading = statistic.reading(mean, bounds, Interval(lowest, highest), band, roundoff)
    outcome, more_draws = goal.outcome(reading, statistic.quantity), None
    if not is_final(outcome) and (not run.total or run.total.epsilon < math.inf):
        # The error of a mean over chains falls as the square root of their length. A test is sure to decide
        # once the whole interval fits in its gap.
        sides = reading.estimate - reading.bounds.low, reading.bounds.high - reading.estimate
        times = ((max(sides) if isinstance(outcome, Measurement) else sum(sides)) / goal.epsilon) ** 2
        more_draws = math.ceil((max(times, 1.1) - 1) * len(run.held)) if times < math.inf else None
    return Answer(outcome, [run], notes, more_draws)

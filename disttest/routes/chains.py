"""The route for Markov chains. Its intervals come from the spread between chains, and are asymptotic."""

import math

import attrs
import numpy as np

from disttest.audit import mixing
from disttest.routes import recorded
from disttest.routes.source_run import RouteResult, SourceRun, is_final
from disttest.testers.outcomes import noted
from disttest.testers.statistic import SizeCheck
from disttest.testers.tester import Tester
from reductions.arrays import Ints
from reductions.bounds.allowance import Allowance
from reductions.estimators.chain_bridge import bridged_chains
from reductions.estimators.repeats.chains import (
    FEW_SHARED,
    MAX_GROUPS,
    ChainTotals,
    chain_totals,
    jackknife_margin,
)
from reductions.estimators.total import Interval
from reductions.oracles.band import EXACT
from reductions.oracles.reference import Reference
from reductions.sources.recorded import DrawLog
from reductions.sources.space import Space


def find_total(side: SourceRun, epsilon: float, delta: float) -> SourceRun:
    return _settle(_read(side), epsilon, delta, None)[0]


def run_chains(side: SourceRun, tester: Tester, allowance: Allowance) -> RouteResult:
    side = _read(side)
    statistic, goal = tester.as_mean(side.held.items)
    # The jackknife takes in the error of Ŵ, so the one δ serves both.
    delta, groups = allowance.rest("jackknife"), _groups(side)
    shifts, band = np.zeros(groups.max() + 1), None
    if side.total is None and tester.needs_total:
        side, found = _settle(side, tester.accuracy, delta, tester.reference)
        assert side.total is not None
        notes = side.total.notes
        if side.total.log_interval.high < math.inf:
            # W is estimated afresh with each chain left out.
            shifts, band = found.log_without - found.log_estimate, EXACT
    else:
        notes = _mixing_notes(side)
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


def _read(side: SourceRun) -> SourceRun:
    """Hold the draws in their recorded order, which their labels follow."""
    assert isinstance(side.source, DrawLog)
    return recorded.read(side).holding(side.source.draws)


def _groups(side: SourceRun) -> Ints:
    assert isinstance(side.source, DrawLog) and side.source.chains is not None
    return np.asarray(side.source.chains % MAX_GROUPS)


def _settle(
    side: SourceRun, epsilon: float, delta: float, reference: Reference | None
) -> tuple[SourceRun, ChainTotals]:
    found = chain_totals(side.held, _groups(side), side.meter.max_size)
    total = found.total(delta)
    if total.accuracy > epsilon or _barely_overlap(side, found):
        bridged = bridged_chains(side.meter, side.held, _groups(side), found, epsilon, reference)
        if bridged and (_barely_overlap(side, found) or bridged.total(delta).accuracy < total.accuracy):
            found, total = bridged, bridged.total(delta)
    side = side.settled(total, total.accuracy, delta)
    assert side.total is not None
    notes = _overlap_notes(side, found, total.log_interval.high == math.inf) + _mixing_notes(side)
    return attrs.evolve(side, total=attrs.evolve(side.total, notes=notes)), found


def _barely_overlap(side: SourceRun, found: ChainTotals) -> bool:
    return found.method == "chains" and found.shared_items < min(FEW_SHARED, (side.held.keys.max() + 1) / 2)


def _overlap_notes(side: SourceRun, found: ChainTotals, unbounded: bool) -> tuple[str, ...]:
    notes, no_end = [], "so the interval for W has no upper end"
    if unbounded and Space.of(side.held.items).continuous:
        notes.append(f"{recorded.CONTINUOUS}, {no_end}")
    elif len(found.log_without) == 2:
        notes.append(f"two chains have no spread to take an error from, {no_end}")
    elif found.stuck:
        notes.append(f"no chain ever moves, {no_end}: if there are no other items, give size=")
    elif unbounded:
        notes.append(
            f"the chains barely overlap, {no_end}: run them for longer; or, {side.meter.without_repeats}"
        )
    elif _barely_overlap(side, found):
        notes.append(
            f"the chains barely overlap ({found.shared_items} shared items): do not trust the interval"
        )
    if found.clusters > 1 and found.shared_items and found.method == "chains":
        notes.append(
            f"the chains disagree: they fall into {found.clusters} sets that share no item, "
            "and may be stuck in different modes"
        )
    return tuple(notes)


def _mixing_notes(side: SourceRun) -> tuple[str, ...]:
    log = side.source
    assert isinstance(log, DrawLog) and log.chains is not None
    notes = mixing.disagreement(log.draws, _groups(side))
    return notes + (mixing.drift(log.draws.log_weights, log.chains) if log.ordered else ())

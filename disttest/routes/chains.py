"""The route for Markov chains. Its intervals come from the spread between chains, and are asymptotic."""

import math

import attrs
import numpy as np

from disttest.results import TotalEstimate
from disttest.routes.jobs import IdentityJob, Job, MeanJob, Outcome, distance_job
from disttest.routes.side import Side, size_assumption, total_record
from disttest.testers.distance import tolerance_gap
from disttest.testers.means import Statistic, scaled_reading
from reductions.arrays import Floats, Ints
from reductions.estimators.chains import ChainTotals, chain_totals, jackknife_margin
from reductions.estimators.total import Interval, Total
from reductions.oracles.band import EXACT, Band
from reductions.sources.meter import Cost
from reductions.sources.recorded import DrawLog

CHAIN_ASSUMPTIONS = (
    "the chains are independent of each other, and each is stationary from its first recorded draw",
    "the chains are long and many enough for a t interval: the guarantee is asymptotic",
    "no mode of any weight was missed by every chain, which nothing in the draws can show",
)
#: Rules of thumb for the notes, on which no interval rests: Gelman and Rubin's usual limit on R̂, and the
#: number of shared items that gives about ±30%.
_R_HAT_LIMIT, _FEW_SHARED = 1.1, 50


def is_chains(source: object) -> bool:
    return isinstance(source, DrawLog) and source.chains is not None


def total_from_chains(log: DrawLog, delta: float) -> tuple[TotalEstimate, ChainTotals]:
    assert log.chains is not None
    found = chain_totals(log.draws, log.chains)
    margin = jackknife_margin(found.log_without, delta)
    interval = Interval(-math.inf, math.inf)
    if math.isfinite(margin):
        interval = Interval(found.log_estimate - margin, found.log_estimate + margin)
    total = Total(found.log_estimate, interval, "chains").narrowed(found.log_seen)
    record = total_record(
        total, total.accuracy, delta, Cost(len(log)), CHAIN_ASSUMPTIONS + size_assumption(log)
    )
    return attrs.evolve(record, asymptotic=True, notes=_notes(log, found, margin)), found


def _notes(log: DrawLog, found: ChainTotals, margin: float) -> tuple[str, ...]:
    notes = []
    if len(found.log_without) == 2:
        notes.append(
            "two chains have no spread to take an error from, so the interval for W has no upper end"
        )
    elif margin == math.inf:
        notes.append("the chains barely overlap, so the interval for W has no upper end: run them for longer")
    elif found.shared_items < min(_FEW_SHARED, (int(log.draws.keys.max()) + 1) / 2):
        notes.append(
            f"the chains barely overlap ({found.shared_items} shared items): do not trust the interval"
        )
    if found.clusters > 1 and found.shared_items:
        notes.append(
            f"the chains disagree: they fall into {found.clusters} sets that share no item, "
            "and may be stuck in different modes"
        )
    if (r_hat := _r_hat(log.draws.log_weights, found.groups)) > _R_HAT_LIMIT:
        notes.append(
            f"the chains disagree on the typical log weight (R-hat {r_hat:.3g}): they have not mixed"
        )
    return tuple(notes)


def _r_hat(values: Floats, groups: Ints) -> float:
    values = values - values[0]
    means = np.bincount(groups, values) / np.bincount(groups)
    within, between = float(((values - means[groups]) ** 2).mean()), float(means.var(ddof=1))
    return math.sqrt(1 + between / max(within, 1e-18))


def run_chains(log: DrawLog, side: Side, job: Job, delta: float) -> Outcome:
    """``side`` is on the same draws without their labels."""
    estimated, found = total_from_chains(log, delta)
    side.held = log.draws
    side.meter.cost = side.total_cost = estimated.cost
    shifts, band = np.zeros(len(found.log_without)), None
    if side.total is None:
        side.total = estimated
        if math.isfinite(estimated.log_interval.high):
            # W is estimated afresh with each chain left out, so the jackknife takes its error in.
            shifts, band = found.log_without - found.log_estimate, EXACT

    if isinstance(job, IdentityJob):
        ruling = job.run_without_total([side.oracle()], delta)
        if ruling.complete:
            return ruling
        assert job.reference is not None
        job = distance_job(job.reference, tolerance_gap(0, job.epsilon), job.accuracy)
    assert isinstance(job, MeanJob)
    statistic, goal = job.statistic(log.draws.items), job.goal

    oracle = side.oracle()
    band = band or oracle.band
    scores = statistic.score(oracle.draw(len(log)))
    lowest, mean, highest = (float(values.mean()) for values in statistic.values(scores, band))
    below, above = _margins(statistic, scores, found.groups, shifts, band, 2 * goal.side_delta(delta))
    # Where a clipped value is flat, as distance is near 0, the jackknife sees no error. W's interval does.
    least, _, most = (float(values.mean()) for values in statistic.values(scores, oracle.band))
    # Rounding alone must not reject p = q, where every chain agrees exactly.
    bounds = min(lowest - below, least) - oracle.rounding, max(highest + above, most) + oracle.rounding
    return goal.outcome(scaled_reading(statistic, mean, bounds, (lowest, highest), band), statistic.quantity)


def _margins(
    statistic: Statistic, scores: Floats, groups: Ints, shifts: Floats, band: Band, delta: float
) -> tuple[float, float]:
    without = np.array(
        [
            [values.mean() for values in statistic.values(scores[groups != group] + shift, band)]
            for group, shift in enumerate(shifts)
        ]
    )
    return jackknife_margin(without[:, 0], min(delta, 1)), jackknife_margin(without[:, 2], min(delta, 1))

"""The route for logs of independent draws: use all of the log once, and report what it supports."""

import bisect
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from disttest.routes import planned
from disttest.routes.options import Options
from disttest.routes.source_run import (
    RouteResult,
    SourceRun,
    blind_oracles,
    cost_without_total,
    is_final,
    oracles,
    planned_band,
)
from disttest.testers.ratios import ratio_draws
from disttest.testers.tester import Stopping, Tester
from reductions.bounds.allowance import Allowance
from reductions.bounds.betting import Bets
from reductions.estimators.recorded import Recorded, recorded_total
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference
from reductions.sources.recorded import DrawLog
from reductions.sources.space import Space

CONTINUOUS = "the draws look continuous, and disttest is for discrete items only"


def find_total(side: SourceRun, epsilon: float, delta: float) -> SourceRun:
    side, recorded = _settle(read(side), epsilon, delta)
    assert side.total is not None
    more = None
    if side.total.epsilon > epsilon:
        more = _draws_until(recorded, lambda more, accuracy: accuracy <= epsilon)
    return attrs.evolve(side, total=attrs.evolve(side.total, notes=_notes(side), more_draws=more))


def run_recorded(
    sides: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance
) -> RouteResult:
    """If the outcome is incomplete, the run says about how many more draws it needs whatever the truth."""
    sides = [read(side) if side.is_log else side for side in sides]
    pending = [at for at, side in enumerate(sides) if side.total is None]
    blind = cost_without_total(sides, tester, allowance.left) if pending else math.inf
    if len(sides) == 1 and tester.needs_total and 2 * blind < len(sides[0].held):
        # Lookups stop at ε, and ample repeats do better for nothing. The draws that choose are set aside.
        trial, rest = (held := sides[0].held)[: len(held) // 16], held[len(held) // 16 :]
        if len(trial) - len(np.unique(trial.keys)) >= tester.accuracy**-2:
            blind = math.inf
        sides = [sides[0].holding(rest)]
    count = len(sides[0].held)
    # The best bet is z/√(N·variance), with z about 3 and the variance at most 1/4.
    stopping = Stopping(bets=Bets.down_to(6 / math.sqrt(count)), held_only=True)
    if blind < math.inf:
        outcome = tester.without_total(blind_oracles(sides), allowance.rest("tester"), stopping)
        more = math.ceil(max(blind / sum(side.meter.cost.total for side in sides) - 1, 1 / 20) * count)
        return RouteResult(outcome, sides, more_draws=None if is_final(outcome) else more)

    each, logs = allowance.left / 2 / max(len(pending), 1), []
    for at in pending:
        delta = allowance.take("total", each)
        if sides[at].is_log:
            sides[at], recorded = _settle(sides[at], tester.accuracy / 2, delta, tester.reference)
            logs.append(recorded)
        else:
            sides[at] = planned.find_total(sides[at], options.method, tester.accuracy, delta)
    notes = tuple(note for side in sides if side.is_log for note in _notes(side))

    # Whether a bridge gave W depends on the draws, so where one could have, each way has half of δ.
    waits = bool(pending) and tester.waits_for_repeats
    delta = allowance.take("tester", allowance.left / (2 if waits and sides[0].meter.has_lookup else 1))
    waits = waits and logs[0].total.method != "bridge"
    outcome = (tester.without_total if waits else tester.run)(oracles(sides), delta, stopping)
    more_draws = None if is_final(outcome) else _more_for(tester, sides, logs, delta, waits=waits)
    return RouteResult(outcome, sides, notes, more_draws)


def _more_for(
    tester: Tester, sides: list[SourceRun], logs: list[Recorded], delta: float, *, waits: bool
) -> int | None:
    count, epsilon = len(sides[0].held), 2 * tester.accuracy
    pilot = sides[0].oracle().draw(min(count, 4096))

    def lacking(band: Band) -> float:
        return min(tester.forecast(band, delta, early=True, pilot=pilot), 1e300) / len(sides) - count

    def enough(more: float, accuracy: float) -> bool:
        if waits:
            # Wald's test has nearly always ended by the time W is known about as closely as ε.
            return accuracy <= 0.8 * epsilon and count + more > ratio_draws(epsilon, delta)
        return accuracy < 1 and lacking(Band.from_accuracy(accuracy)) <= more

    known = [more for log in logs if (more := _draws_until(log, enough)) is not None]
    if len(known) < len(logs):
        return None
    return math.ceil(max(max(known) if logs else lacking(planned_band(sides, 0)), count / 20))


def read(side: SourceRun) -> SourceRun:
    """Hold all of a log's draws, shuffled."""
    assert isinstance(side.source, DrawLog)
    if len(side.held):
        return side
    side.meter.require(len(side.source), "using the whole log")
    return side.holding(side.meter.draw(len(side.source)))


def _settle(
    side: SourceRun, epsilon: float, delta: float, reference: Reference | None = None
) -> tuple[SourceRun, Recorded]:
    recorded = recorded_total(side.meter, side.held, epsilon, delta, reference)
    return side.settled(recorded.total, recorded.total.accuracy, delta), recorded


def _notes(side: SourceRun) -> tuple[str, ...]:
    if side.total is None or side.total.log_interval.high < math.inf:
        return ()
    if Space.of(side.held.items).continuous:
        return (f"{CONTINUOUS}, so the interval for W has no upper end",)
    repeats = len(side.held) - int(side.held.keys.max()) - 1
    table = "" if repeats else " (if it lists each item once, it is a table of weights, not a log of draws)"
    return (
        f"the log has {'too few' if repeats else 'no'} repeats, so the interval for W has no upper end"
        f"{table}: {side.meter.without_repeats}",
    )


def _draws_until(recorded: Recorded, enough: Callable[[float, float], bool]) -> int | None:
    """About how many more draws until ``enough(more, accuracy)``, where the log gives ground to say."""
    more, accuracies = recorded.more.tolist(), recorded.accuracies.tolist()
    at = bisect.bisect_left(range(len(more)), True, key=lambda i: enough(more[i], accuracies[i]))
    return math.ceil(float(more[at])) if at < len(more) else None

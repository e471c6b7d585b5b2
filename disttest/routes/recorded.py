"""The route for logs of independent draws: use all of the log once, and report what it supports."""

import bisect
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from disttest.audit import mixing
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
from reductions.estimators import engine
from reductions.estimators.supplies.supply import Course, Supply
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference


def find_total(side: SourceRun, epsilon: float, delta: float) -> SourceRun:
    side = side.read()
    side, course = settle(side, side.supply(), epsilon, delta)
    assert side.total is not None
    more = _draws_until(course, lambda more, accuracy: accuracy <= epsilon)
    return attrs.evolve(
        side, total=attrs.evolve(side.total, more_draws=more if side.total.epsilon > epsilon else None)
    )


def settle(
    side: SourceRun, supply: Supply, epsilon: float, delta: float, reference: Reference | None = None
) -> tuple[SourceRun, Course]:
    """The side with all that its recorded draws say of W, and what more of them would add."""
    total = engine.find_total(supply, epsilon, delta, reference)
    notes = supply.notes(total) + mixing.notes(side.source)
    return side.settled(attrs.evolve(total, notes=total.notes + notes), total.accuracy, delta), supply.course(
        total
    )


def run_recorded(
    sides: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance
) -> RouteResult:
    """If the outcome is incomplete, the run says about how many more draws it needs whatever the truth."""
    sides = [side.read() for side in sides]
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
            side = sides[at]
            sides[at], course = settle(side, side.supply(), tester.accuracy / 2, delta, tester.reference)
            logs.append(course)
        else:
            sides[at] = planned.find_total(sides[at], options.method, tester.accuracy, delta)
    notes = tuple(note for at in pending if (total := sides[at].total) for note in total.notes)

    # Whether a bridge gave W depends on the draws, so where one could have, each way has half of δ.
    waits = bool(pending) and tester.waits_for_repeats
    delta = allowance.take("tester", allowance.left / (2 if waits and sides[0].meter.has_lookup else 1))
    waits = waits and getattr(sides[0].total, "method", "") != "bridge"
    outcome = (tester.without_total if waits else tester.run)(oracles(sides), delta, stopping)
    more_draws = None if is_final(outcome) else _more_for(tester, sides, logs, delta, waits=waits)
    return RouteResult(outcome, sides, notes, more_draws)


def _more_for(
    tester: Tester, sides: list[SourceRun], logs: list[Course], delta: float, *, waits: bool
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


def _draws_until(course: Course, enough: Callable[[float, float], bool]) -> int | None:
    """About how many more draws until ``enough(more, accuracy)``, where the log gives ground to say."""
    at = bisect.bisect_left(course, True, key=lambda point: enough(*point))
    return math.ceil(course[at][0]) if at < len(course) else None

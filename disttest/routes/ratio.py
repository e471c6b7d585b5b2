"""W₁/W₂: by one bridge between the two sources, or by a total for each."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import attrs

from disttest.routes import recorded
from disttest.routes.options import Options
from disttest.routes.run import find_total
from disttest.routes.source_run import SourceRun, blind_oracles
from disttest.testers.witnesses import second_as_reference
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.adaptive import EVIDENCE, PILOT_SHARE, WATCH_SHARE, Pilot
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.recorded import cross, pilot_size
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.sources.batch import Batch
from reductions.sources.space import Space

_NO_RATIO = Total(math.inf, UNKNOWN, "bridge")
#: The pilots' first step.
_FIRST = 24


def find_ratio(
    sides: Sequence[SourceRun], options: Options, allowance: Allowance
) -> tuple[Total, Sequence[SourceRun]]:
    """A log must come first. An overrun carries the ratio reached so far."""
    epsilon, direct = options.epsilon, _NO_RATIO
    if all(side.meter.has_lookup and not side.is_chains for side in sides):
        if sides[0].is_log:
            sides = [recorded.read(side) if side.is_log else side for side in sides]
            direct = _from_logs(sides, epsilon, allowance.take("bridge", allowance.left / 2))
        elif options.adaptive:
            return _race(sides, epsilon, allowance), sides
    if direct.accuracy <= 2 * epsilon:
        # Each of two totals would have to be twice as near, so they are not worth their lookups.
        return direct, sides
    each = allowance.left / 2
    try:
        found = [find_total(side, options, _part(epsilon), allowance.take("total", each)) for side in sides]
    except BudgetExceeded as error:
        error.partial = direct if error.partial or sides[0].is_log else None
        raise
    first, second = (side.total for side in found)
    assert first is not None and second is not None
    apart = _quotient(
        *(Total(total.log_estimate, total.log_interval, total.method) for total in (first, second))
    )
    return (direct, sides) if direct.accuracy < apart.accuracy else (apart, found)


def _part(epsilon: float) -> float:
    """The e for which (1 + e)/(1 − e) = 1 + ε."""
    return epsilon / (2 + epsilon)


def _quotient(first: Total, second: Total) -> Total:
    (low, high), (least, most) = first.log_interval, second.log_interval
    estimate = first.log_estimate - second.log_estimate if high + most < math.inf else math.inf
    method = " and ".join(dict.fromkeys((first.method, second.method)))
    return Total(estimate, Interval(low - most, high - least), method)


def _widened(ratio: Total, sides: Sequence[SourceRun]) -> Total:
    return ratio.widened(sum(side.meter.tolerance for side in sides))


def _between(sides: Sequence[SourceRun], pilot: Batch) -> Bridge | None:
    """With its first probe made. There is none between two spaces, such as those of N and N + 1 spins,
    since a lookup may weigh the other's items as if they were its own.
    """
    first, second = sides
    second = second if second.is_log else second.holding(second.meter.draw(len(pilot)))
    # These are the draws that the probe takes, so the bridge concludes nothing from them.
    others = second.held[: len(pilot)]
    if Space.of(pilot.items).mismatch(others.items) or Space.of(others.items).mismatch(pilot.items):
        return None
    bridge = Bridge(first.meter, second_as_reference(blind_oracles([first, second])))
    bridge.probe(pilot)
    return bridge


def _from_logs(sides: Sequence[SourceRun], epsilon: float, delta: float) -> Total:
    draws = sides[0].held[: len(sides[1].held) or None]
    ratio, piloted = None, pilot_size(len(draws))
    with suppress(BudgetExceeded):
        bridge = _between(sides, draws[:piloted]) if len(draws) > 2 * piloted else None
        if bridge and bridge.plan(epsilon, delta).rounds < math.inf:
            ratio = cross(bridge, draws[piloted:], epsilon, delta, most_from_q=1)
            # The audit has bet on these draws, and must not be shown them in pairs again.
            sides[0].meter.listener = None
    return _widened(ratio or _NO_RATIO, sides)


def _race(sides: Sequence[SourceRun], epsilon: float, allowance: Allowance) -> Total:
    """The pilots of both ways grow in step until they have cost a share of the cheaper, which then runs."""
    part, watch, meter = _part(epsilon), allowance.left * WATCH_SHARE / 2, sides[0].meter
    surveys = [Pilot(side.meter, part, allowance.take("watch", watch)) for side in sides]
    delta, effort, ratio, direct = allowance.left, _FIRST, _NO_RATIO, math.inf
    try:
        bridge = _between(sides, meter.draw(effort))
        while True:
            if bridge:
                # Each of its draws is looked up in the other source.
                direct = 2 * bridge.plan(epsilon, delta).draws if bridge.overlap >= EVIDENCE else math.inf
            if 4 * effort < PILOT_SHARE * direct:
                for survey in surveys:
                    survey.explore(part, delta / 2, partial(float, 4 * effort))
            apart = sum(survey.forecast(part, delta / 2)[0] for survey in surveys)
            if 4 * effort >= PILOT_SHARE * min(direct, apart):
                break
            effort += (step := max(_FIRST, effort // 3))
            if bridge:
                hopeless = effort > 128 and bridge.overlap < 1
                bridge.probe(meter.draw(math.ceil(step / 16) if hopeless else step))
        if bridge and direct <= apart:
            plan = bridge.plan(epsilon, delta)
            for running in bridge.run(plan, epsilon, allowance.rest("bridge"), meter.draw):
                ratio = running
            return _widened(ratio, sides)
        for survey in surveys:
            survey.explore(part, delta / 2)
        totals = [survey.finish(part, allowance.take("total", delta / 2)) for survey in surveys]
        return _widened(_quotient(*totals), sides)
    except BudgetExceeded as error:
        watched = _quotient(*(survey.watch.total() for survey in surveys))
        error.partial = _widened(ratio if ratio.accuracy < watched.accuracy else watched, sides)
        raise


def inverse(ratio: Total) -> Total:
    low, high = ratio.log_interval
    estimate = -ratio.log_estimate if math.isfinite(ratio.log_estimate) else math.inf
    return attrs.evolve(ratio, log_estimate=estimate, log_interval=Interval(-high, -low))

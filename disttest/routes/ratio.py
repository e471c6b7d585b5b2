"""W₁/W₂: by one bridge between the two sources, or by a total for each."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import attrs

from disttest.core.call import Answer, Call
from disttest.core.source_run import SourceRun, blind_oracles, record_of
from disttest.results import TotalRatio
from disttest.routes.first_stage import require_upper_ends, with_total
from disttest.testers.witnesses import second_as_reference
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.bridge.candidate import KnownBridge
from reductions.estimators.candidate import Fallback, Forecast
from reductions.estimators.engine import Pilot, pilot_for
from reductions.estimators.supplies.sampler import SEQUENCE_SHARE
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.sources.space import Space

_NO_RATIO = Total(math.inf, UNKNOWN, "bridge")
#: How many draws of each source show what its items are like.
_FIRST = 24


def of_samplers(call: Call) -> Answer:
    if not (call.options.adaptive and _may_bridge(call)):
        return of_totals(call)
    epsilon = call.options.epsilon
    apart = _TwoTotals(call.runs, epsilon, call.allowance)
    try:
        return _answer(call, _race(call.runs, apart, epsilon, call.allowance.rest("ratio")), call.runs)
    except BudgetExceeded as error:
        return _answer(call, error.partial, call.runs, error)


def of_log(call: Call) -> Answer:
    """The log comes first."""
    if not _may_bridge(call):
        return of_totals(call)
    runs, epsilon = [run.read() for run in call.runs], call.options.epsilon
    # The inverse of an estimate within 1±ε/(1+ε) is within 1±ε.
    aim = epsilon / (1 + epsilon) if call.swapped else epsilon
    direct = _race(runs, Fallback(_NO_RATIO), aim, call.allowance.take("bridge", call.allowance.left / 2))
    if direct.accuracy <= 2 * epsilon:
        # Each of two totals would have to be twice as near, so they are not worth their lookups.
        return _answer(call, direct, runs)
    if direct != _NO_RATIO:
        # The audit has bet on these draws, and must not be shown them in pairs again.
        runs[0].meter.listeners.clear()
    return of_totals(attrs.evolve(call, runs=runs), direct)


def of_totals(call: Call, direct: Total = _NO_RATIO) -> Answer:
    """``direct`` is what a bridge between the two has found already."""
    require_upper_ends(call.runs)
    options, each = call.options, call.allowance.left / 2
    try:
        runs = [
            with_total(run, options.method, _part(options.epsilon), call.allowance.take("total", each))
            for run in call.runs
        ]
    except BudgetExceeded as error:
        if not (error.partial or call.runs[0].supply_type.used_whole):
            raise
        return _answer(call, direct, call.runs, error)
    return _answer(call, _quotient(*(run.found for run in runs)).meeting(direct), runs)


def _may_bridge(call: Call) -> bool:
    open_to_it = all(run.source.has_sampler and run.source.has_lookup for run in call.runs)
    return open_to_it and not all(run.total for run in call.runs)


def _answer(
    call: Call, ratio: Total, runs: Sequence[SourceRun], overrun: BudgetExceeded | None = None
) -> Answer:
    epsilon = 0 if runs[0].supply_type.used_whole else call.options.epsilon
    ratio = _inverse(ratio) if call.swapped else ratio
    return Answer(record_of(TotalRatio, ratio, epsilon, call.options.delta, runs), runs, overrun=overrun)


def _race(runs: Sequence[SourceRun], apart: Fallback, epsilon: float, delta: float) -> Total:
    """The engine, with the second source in the place of q.

    There is no bridge between two spaces, such as those of N and N + 1 spins, since a lookup may weigh the
    other's items as if they were its own.
    """
    first, second = runs
    # Each draw of the first is looked up in the second, and a second log gives one for each of them.
    supply = first.holding(first.held[: len(second.held) or None]).supply()
    bridges = []
    with suppress(BudgetExceeded):
        ours = supply.take_all(_FIRST)
        second = second.holding(second.held or second.meter.draw(_FIRST))
        theirs = second.held[:_FIRST]
        if not (Space.of(ours.items).mismatch(theirs.items) or Space.of(theirs.items).mismatch(ours.items)):
            bridge = Bridge(first.meter, second_as_reference(blind_oracles([first, second])))
            bridge.price_p = bridge.price_q = 2.0
            bridge.most_from_q = len(second.source.draws) or math.inf
            # The probe takes the draws that were just looked at, so the bridge concludes nothing from them.
            bridge.probe(ours)
            bridges.append(bridge)
    pilot = Pilot(supply, apart, *(KnownBridge(supply, apart, bridge) for bridge in bridges))
    if bridges:
        pilot.explore(epsilon, delta)
    return pilot.finish(epsilon, delta).widened(sum(run.meter.facts.tolerance for run in runs))


class _TwoTotals(Fallback):
    """A pilot for each total, which grow in step with that of the bridge."""

    def __init__(self, runs: Sequence[SourceRun], epsilon: float, allowance: Allowance) -> None:
        super().__init__(_NO_RATIO)
        self._part, share = _part(epsilon), allowance.left * SEQUENCE_SHARE / 2
        self._pilots = [
            pilot_for(run.supply(), self._part, allowance.take("repeats", share))
            for run in runs
            if run.total is None
        ]
        self._runs, self._delta = runs, allowance.left / 2

    def _ratio(self, found: Iterator[Total]) -> Total:
        """A model has its total already."""
        return _quotient(*(run.found if run.total else next(found) for run in self._runs))

    def keep_pace(self, draws: int) -> None:
        for pilot in self._pilots:
            pilot.explore(self._part, self._delta, partial(float, 4 * draws))

    def total(self) -> Total:
        return self._ratio(pilot.fallback.total() for pilot in self._pilots)

    @property
    def evidence(self) -> float:
        return math.inf if self.forecast(0, 0, 0).cost < math.inf else 0

    def forecast(self, log_rough: float, epsilon: float, delta: float) -> Forecast:
        cost = sum(pilot.forecast(self._part, self._delta).cost for pilot in self._pilots)
        return Forecast(cost, cost)

    def finish(self, epsilon: float, delta: float) -> Total:
        for pilot in self._pilots:
            pilot.explore(self._part, self._delta)
        return self._ratio(iter([pilot.finish(self._part, delta / 2) for pilot in self._pilots]))


def _part(epsilon: float) -> float:
    """The e for which (1 + e)/(1 − e) = 1 + ε."""
    return epsilon / (2 + epsilon)


def _quotient(first: Total, second: Total) -> Total:
    (low, high), (least, most) = first.log_interval, second.log_interval
    estimate = first.log_estimate - second.log_estimate if high + most < math.inf else math.inf
    method = " and ".join(dict.fromkeys((first.method, second.method)))
    notes, failure = first.notes + second.notes, first.failure or second.failure
    return Total(estimate, Interval(low - most, high - least), method, notes=notes, failure=failure)


def _inverse(ratio: Total) -> Total:
    low, high = ratio.log_interval
    estimate = -ratio.log_estimate if math.isfinite(ratio.log_estimate) else math.inf
    return attrs.evolve(ratio, log_estimate=estimate, log_interval=Interval(-high, -low))

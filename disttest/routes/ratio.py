"""W₁/W₂: by one bridge between the two sources, or by a total for each."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import attrs

from disttest.routes.options import Options
from disttest.routes.run import find_total
from disttest.routes.source_run import SourceRun, blind_oracles
from disttest.testers.witnesses import second_as_reference
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.engine import Pilot
from reductions.estimators.repeats.fallback import Fallback
from reductions.estimators.supplies.sampler import SEQUENCE_SHARE
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.sources.lookup import require_ceiling
from reductions.sources.space import Space

_NO_RATIO = Total(math.inf, UNKNOWN, "bridge")
#: How many draws of each source show what its items are like.
_FIRST = 24


def find_ratio(
    sides: Sequence[SourceRun], options: Options, allowance: Allowance, *, inverted: bool
) -> tuple[Total, Sequence[SourceRun]]:
    """A log must come first. An overrun carries the ratio reached so far."""
    epsilon, direct = options.epsilon, _NO_RATIO
    for side in sides:
        require_ceiling(side.source)
    wanted = not all(side.total for side in sides) and all(side.meter.has_sampler for side in sides)
    if wanted and all(side.meter.has_lookup and not side.is_chains for side in sides):
        sides = [side.read() for side in sides]
        if sides[0].is_log:
            # The inverse of an estimate within 1±ε/(1+ε) is within 1±ε.
            aim = epsilon / (1 + epsilon) if inverted else epsilon
            direct = _race(sides, Fallback(_NO_RATIO), aim, allowance.take("bridge", allowance.left / 2))
            # The audit has bet on these draws, and must not be shown them in pairs again.
            sides[0].meter.listener = None if direct != _NO_RATIO else sides[0].meter.listener
        elif options.adaptive:
            apart = _TwoTotals(sides, epsilon, allowance)
            return _race(sides, apart, epsilon, allowance.rest("ratio")), sides
    if direct.accuracy <= 2 * epsilon:
        # Each of two totals would have to be twice as near, so they are not worth their lookups.
        return direct, sides
    each = allowance.left / 2
    try:
        found = [find_total(side, options, _part(epsilon), allowance.take("total", each)) for side in sides]
    except BudgetExceeded as error:
        error.partial = direct if error.partial or sides[0].is_log else None
        raise
    quotient = _quotient(*(side.found for side in found))
    return quotient.meeting(direct), found


def _race(sides: Sequence[SourceRun], apart: Fallback, epsilon: float, delta: float) -> Total:
    """The engine, with the second source in the place of q.

    There is no bridge between two spaces, such as those of N and N + 1 spins, since a lookup may weigh the
    other's items as if they were its own.
    """
    first, second = sides
    # Each draw of the first is looked up in the second, and a second log gives one for each of them.
    supply, bridges = first.holding(first.held[: len(second.held) or None]).supply(), []
    with suppress(BudgetExceeded):
        ours = supply.take_all(_FIRST)
        second = second if second.is_log else second.holding(second.meter.draw(_FIRST))
        theirs = second.held[:_FIRST]
        if not (Space.of(ours.items).mismatch(theirs.items) or Space.of(theirs.items).mismatch(ours.items)):
            bridge = Bridge(first.meter, second_as_reference(blind_oracles([first, second])))
            bridge.price_p = bridge.price_q = 2.0
            bridge.most_from_q = len(second.held) if second.is_log else math.inf
            # The probe takes the draws that were just looked at, so the bridge concludes nothing from them.
            bridge.probe(ours)
            bridges.append(bridge)
    pilot = Pilot(supply, apart, bridges, learns=False)
    if bridges:
        pilot.explore(epsilon, delta)
    return pilot.finish(epsilon, delta).widened(sum(side.meter.tolerance for side in sides))


class _TwoTotals(Fallback):
    """A pilot for each total, which grow in step with that of the bridge."""

    def __init__(self, sides: Sequence[SourceRun], epsilon: float, allowance: Allowance) -> None:
        super().__init__(_NO_RATIO)
        self._part, share = _part(epsilon), allowance.left * SEQUENCE_SHARE / 2
        self._pilots = [
            Pilot.for_total(side.supply(), self._part, allowance.take("repeats", share))
            for side in sides
            if side.total is None
        ]
        self._sides, self._delta = sides, allowance.left / 2

    def _ratio(self, found: Iterator[Total]) -> Total:
        """A model has its total already."""
        return _quotient(*(side.found if side.total else next(found) for side in self._sides))

    def keep_pace(self, draws: int) -> None:
        for pilot in self._pilots:
            pilot.explore(self._part, self._delta, partial(float, 4 * draws))

    def total(self) -> Total:
        return self._ratio(pilot.fallback.total() for pilot in self._pilots)

    @property
    def evidence(self) -> float:
        return math.inf if self.forecast(0, 0, 0) < math.inf else 0

    def forecast(self, log_rough: float, epsilon: float, delta: float) -> float:
        return sum(pilot.forecast(self._part, self._delta)[0] for pilot in self._pilots)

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


def inverse(ratio: Total) -> Total:
    low, high = ratio.log_interval
    estimate = -ratio.log_estimate if math.isfinite(ratio.log_estimate) else math.inf
    return attrs.evolve(ratio, log_estimate=estimate, log_interval=Interval(-high, -low))

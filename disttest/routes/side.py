"""One source on its way through the pipeline."""

import math
from collections.abc import Sequence

import attrs

from disttest.jobs.options import GivenTotal, Options
from disttest.results import TotalEstimate
from reductions.errors import show_count
from reductions.estimators.total import Interval, Total
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.meter import Cost, Meter
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

INDEPENDENT = "draws are independent, and each item comes in proportion to its weight"
_UNKNOWN = Total(0.0, Interval(-math.inf, math.inf))


@attrs.define
class Side:
    source: Source
    meter: Meter
    #: Whether the tester may look items up, or draw them uniformly.
    dual: bool = False
    total: TotalEstimate | None = None
    #: Draws that the tester gets first.
    held: Batch = EMPTY
    #: What this call spent on W.
    total_cost: Cost = attrs.field(factory=Cost)

    @property
    def is_log(self) -> bool:
        return isinstance(self.source, DrawLog)

    def oracle(self, total: Total | None = None) -> RevealingOracle:
        kind = DualOracle if self.dual else RevealingOracle
        return kind(self.meter, total or self.total or _UNKNOWN).hold(self.held)

    def adopt(self, given: GivenTotal, accuracy: float) -> None:
        """Take the caller's total in place of a first stage."""
        if given is None or isinstance(given, TotalEstimate):
            self.total = given
            return
        total = given if isinstance(given, Total) else Total.from_value(given, accuracy)
        vouched = f"the total given is within {100 * total.accuracy:.3g}% of W"
        self.total = total_record(total, total.accuracy, 0.0, Cost(), (vouched,))

    def settle(self, total: Total, epsilon: float, delta: float, *extra: str) -> TotalEstimate:
        """Record the first stage's result. ``epsilon`` gives way to a worse accuracy reached."""
        self.total_cost = self.meter.cost
        reached = epsilon if total.accuracy <= epsilon * (1 + 1e-6) else total.accuracy
        self.total = total_record(total, reached, delta, self.total_cost, (*self.assumptions(), *extra))
        return self.total

    def assumptions(self) -> tuple[str, ...]:
        found = [INDEPENDENT]
        if isinstance(self.source, DrawLog) and self.source.chains is None:
            found.append("the length of the log did not depend on what was drawn")
        if self.meter.cost.uniform:
            found.append("uniform draws are independent, and cover every item, zero weights included")
        if self.meter.cost.lookups:
            found.append("a lookup gives the weight that a draw would")
        return (*found, *size_assumption(self.source))


def open_sides(sources: Sequence[Source], options: Options, duals: Sequence[bool]) -> list[Side]:
    """Meter the sources on one budget."""
    unlabelled = [
        DrawLog(s.draws, None, s.size, s.max_size) if isinstance(s, DrawLog) else s for s in sources
    ]
    first = Meter(unlabelled[0], max_draws=options.max_draws, rng=options.rng)
    meters = [first, *(first.beside(source) for source in unlabelled[1:])]
    return [Side(*parts) for parts in zip(sources, meters, duals, strict=True)]


def open_side(source: Source, options: Options, *, dual: bool = False) -> Side:
    if options.model == "dual" and source.access == "proportional":
        raise ValueError(
            "model='dual' needs hybrid or dual access, and the source has neither: use 'revealing'"
        )
    return open_sides([source], options, [dual or options.model == "dual"])[0]


def size_assumption(source: Source) -> tuple[str, ...]:
    if source.max_size is None:
        return ()
    return (f"the number of items is {'' if source.size else 'at most '}{show_count(source.max_size)}",)


def _rounding(log_value: float) -> float:
    return 2.0**-46 + 4 * math.ulp(log_value)


def total_record(
    total: Total, epsilon: float, delta: float, cost: Cost, assumptions: tuple[str, ...]
) -> TotalEstimate:
    # W may lie right at an end, as when every item has been seen, so the ends are rounded outward.
    low, high = total.log_interval
    return TotalEstimate(
        log_estimate=total.log_estimate,
        log_interval=Interval(low - _rounding(low), high + _rounding(high)),
        epsilon=epsilon,
        delta=delta,
        method=total.method,
        cost=cost,
        assumptions=assumptions,
    )

"""One source on its way through a route. A stage returns a new ``SourceRun``, with what it has found."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from disttest.audit.record import DrawRecord
from disttest.results import Finding, TotalEstimate
from disttest.testers.outcomes import Verdict, coarse_note
from disttest.testers.tester import Outcome, Tester
from reductions.errors import show_count
from reductions.estimators.supplies.kinds import SUPPLIES
from reductions.estimators.supplies.supply import Course, Supply
from reductions.estimators.total import UNKNOWN, Interval, Report, Total
from reductions.oracles.band import EXACT, Band
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.source import Source

Estimated = TypeVar("Estimated", bound=TotalEstimate)
SYMMETRIC = "move is symmetric: it takes x to y as often as y to x, which can be checked only in part"
_NO_TOTAL = Total(0.0, UNKNOWN)


@attrs.frozen
class SourceRun:
    source: Source
    meter: Meter
    #: For the audit, whose random choices must change none of the job's. The seed gives the same each time.
    audit_rng: np.random.Generator
    audit_seed: int
    #: Whether the tester may look items up, or draw them uniformly.
    dual: bool = False
    #: What the checks read.
    record: DrawRecord = attrs.field(factory=DrawRecord)
    total: TotalEstimate | None = None
    #: The same as the estimator gave it.
    found: Total = _NO_TOTAL
    #: Whether the caller gave the total.
    total_given: bool = False
    #: Draws that the tester gets first.
    held: Batch = EMPTY
    #: What this call spent on W.
    total_cost: Cost = attrs.field(factory=Cost)
    #: What more of its recorded draws would add to the total.
    course: Course = attrs.field(factory=list)
    #: How many of ``held`` came from one call of a sampler.
    call_size: int = 1

    @property
    def supply_type(self) -> type[Supply]:
        return SUPPLIES[self.source.kind]

    @property
    def rounding(self) -> float:
        """How far rounding, beyond the user's tolerance, may have moved a log weight. A table's is exact."""
        facts = self.meter.facts
        return 0.0 if facts.simulated else max(0.0, self.meter.rounding - facts.tolerance)

    def read(self) -> "SourceRun":
        """Holding all of the draws that were made beforehand, if there are any."""
        return self.holding(self.held or self.supply_type.read(self.source, self.meter))

    def supply(self) -> Supply:
        """For the engine. It must have been read."""
        return self.supply_type(self.meter, self.held, self.source)

    def oracle(self, total: Total | None = None) -> RevealingOracle:
        kind = DualOracle if self.dual else RevealingOracle
        return kind(self.meter, total or self.total or _NO_TOTAL).hold(self.held)

    def holding(self, held: Batch) -> "SourceRun":
        return attrs.evolve(self, held=held)

    def settled(self, total: Total, epsilon: float, delta: float, *assumed: str) -> "SourceRun":
        """With the first stage's result."""
        total = total.widened(self.meter.facts.tolerance)
        record = record_of(TotalEstimate, total, epsilon, delta, [self], *assumed)
        return attrs.evolve(self, total=record, found=total, total_cost=record.cost)

    def given(self, total: Total, assumed: str) -> "SourceRun":
        """With a total that takes no draws: a model's, or one that the caller vouches for."""
        record = TotalEstimate(
            **_total_fields(total), epsilon=total.accuracy, delta=0.0, cost=Cost(), assumptions=(assumed,)
        )
        return attrs.evolve(self, total=record, found=attrs.evolve(total, report=Report()), total_given=True)

    def assumptions(self) -> tuple[str, ...]:
        source, supply, cost = self.source, self.supply_type, self.meter.cost
        found = [*source.layout, *supply.assumptions, *(supply.coverage if source.has_own_draws else ())]
        if cost.uniform:
            found.append("uniform draws are independent, and cover every item, zero weights included")
        found += source.promises
        if cost.lookups and source.has_sampler:
            found.append("a lookup gives the weight that a draw would, and zero for what cannot be drawn")
            if not isinstance(source.proposal, str | None):
                found.append("the proposal's probabilities add up to 1, and its draws follow them")
        found += [SYMMETRIC] * (source.move is not None and cost.lookups > 0)
        if source.max_size is not None:
            qualifier = "" if source.size else "at most "
            found.append(f"the number of items is {qualifier}{show_count(source.max_size)}")
        return tuple(found)


def oracles(runs: Sequence[SourceRun]) -> list[RevealingOracle]:
    return [run.oracle() for run in runs]


def blind_oracles(runs: Sequence[SourceRun]) -> list[RevealingOracle]:
    """With all the access that there is, and the weights themselves for answers."""
    return [attrs.evolve(run, dual=run.source.access != "proportional").oracle(_NO_TOTAL) for run in runs]


def cost_without_total(runs: Sequence[SourceRun], tester: Tester, delta: float) -> float:
    rounding = sum(max(run.meter.rounding, run.meter.facts.tolerance) for run in runs)
    return tester.forecast_without_total(delta, rounding)


def is_final(outcome: Outcome) -> bool:
    """Whether more draws could add nothing to it."""
    return outcome.complete or bool(outcome.notes)


def planned_band(runs: Sequence[SourceRun], accuracy: float) -> Band:
    """A band that will hold for every run, once those with no total have one to this accuracy."""
    band = EXACT
    for run in runs:
        # A tolerance counts once in W, and once in the item's own weight.
        pending = Band.from_accuracy(accuracy).widened(2 * run.meter.facts.tolerance)
        band = band.either(pending if run.total is None else run.oracle().band)
    return band


def record_of(
    kind: type[Estimated],
    total: Total,
    epsilon: float,
    delta: float,
    runs: Sequence[SourceRun],
    *assumed: str,
) -> Estimated:
    return kind(
        **_total_fields(total),
        epsilon=_reached(total, epsilon),
        delta=delta,
        cost=sum((run.meter.cost for run in runs), Cost()),
        assumptions=(*dict.fromkeys(line for run in runs for line in run.assumptions()), *assumed),
        notes=tuple(dict.fromkeys(total.notes)),
        audit=Finding(Verdict.REJECT, None, total.failure) if total.failure else None,
        asymptotic=any(run.supply_type.asymptotic for run in runs),
    )


def _reached(total: Total, epsilon: float) -> float:
    """``epsilon`` gives way to a worse accuracy reached."""
    return epsilon if total.accuracy <= epsilon * (1 + 1e-6) else total.accuracy


def rounded(record: Estimated, rounding: float, asked: float) -> Estimated:
    """With the rounding of the weights taken in. If each is off by a factor of e^±r, then so is W."""
    total = Total(record.log_estimate, record.log_interval).widened(rounding)
    # A log's own ε is the accuracy that it reached, which can be far finer than anyone asked for.
    epsilon = max(record.epsilon, asked)
    coarse = rounding > min(epsilon, 1) / 10
    return attrs.evolve(
        record,
        log_interval=total.log_interval,
        log_floor=record.log_floor - rounding,
        epsilon=_reached(total, record.epsilon),
        notes=record.notes + (coarse_note(rounding, epsilon),) * coarse,
    )


def _total_fields(total: Total) -> dict[str, Any]:
    # W may lie right at an end, as when every item has been seen, so the ends are rounded outward.
    low, high = total.log_interval
    interval = Interval(low - 2.0**-46 - 4 * math.ulp(low), high + 2.0**-46 + 4 * math.ulp(high))
    floor = interval.low if total.log_floor == low else total.log_floor
    return {
        "log_estimate": total.log_estimate,
        "log_interval": interval,
        "log_floor": float(floor),
        "method": total.method,
    }

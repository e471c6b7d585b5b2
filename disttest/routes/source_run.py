"""One source on its way through a route. A stage returns a new ``SourceRun``, with what it has found."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import attrs

from disttest.audit.listener import Auditor
from disttest.audit.search import Searched
from disttest.results import Finding, TotalEstimate
from disttest.testers.outcomes import Verdict, coarse_note
from disttest.testers.tester import Outcome, Tester
from reductions.errors import show_count
from reductions.estimators.engine import fresh_supply
from reductions.estimators.supplies.chains import ChainSupply
from reductions.estimators.supplies.log import LogSupply
from reductions.estimators.supplies.lookup import LookupSupply
from reductions.estimators.supplies.runs import RunSupply
from reductions.estimators.supplies.sampler import SamplerSupply
from reductions.estimators.supplies.supply import Supply
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.oracles.band import EXACT, Band
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.recorded import DrawLog
from reductions.sources.runs import Runs
from reductions.sources.source import Source

Estimated = TypeVar("Estimated", bound=TotalEstimate)
_NO_TOTAL = Total(0.0, UNKNOWN)
_COVERED = "the sampler reaches every item that has weight: the draws cannot show one that it never gives"


@attrs.frozen
class SourceRun:
    source: Source
    meter: Meter
    #: The ε that the caller asked of the job.
    asked: float
    #: Whether the tester may look items up, or draw them uniformly.
    dual: bool = False
    auditor: Auditor | None = None
    total: TotalEstimate | None = None
    #: The same as the estimator gave it.
    found: Total = _NO_TOTAL
    #: Whether the caller gave the total.
    total_given: bool = False
    #: Draws that the tester gets first.
    held: Batch = EMPTY
    #: What this call spent on W.
    total_cost: Cost = attrs.field(factory=Cost)
    searched: Searched = attrs.field(factory=Searched)

    @property
    def kind(self) -> type[Supply]:
        if isinstance(self.source, Runs):
            return RunSupply
        if not isinstance(self.source, DrawLog):
            return SamplerSupply if self.source.has_sampler else LookupSupply
        return LogSupply if self.source.chains is None else ChainSupply

    @property
    def is_log(self) -> bool:
        return issubclass(self.kind, LogSupply | RunSupply)

    @property
    def is_chains(self) -> bool:
        return self.kind is ChainSupply

    @property
    def rounding(self) -> float:
        """How far rounding, beyond the user's tolerance, may have moved a log weight. A table's is exact."""
        return 0.0 if self.meter.simulated else max(0.0, self.meter.rounding - self.meter.tolerance)

    def read(self) -> "SourceRun":
        """Holding all of a log's draws: shuffled, or for chains in the order that their labels follow."""
        if not isinstance(self.source, DrawLog) or len(self.held):
            return self
        self.meter.require(len(self.source), "using the whole log")
        shuffled = self.meter.draw(len(self.source))
        return self.holding(self.source.draws if self.is_chains else shuffled)

    def supply(self) -> Supply:
        """For the engine. A log must have been read."""
        if isinstance(self.source, Runs):
            return RunSupply(self.meter, self.source)
        if not isinstance(self.source, DrawLog):
            return fresh_supply(self.meter)
        chains = self.source.chains
        return (
            LogSupply(self.meter, self.held) if chains is None else ChainSupply(self.meter, self.held, chains)
        )

    def oracle(self, total: Total | None = None) -> RevealingOracle:
        kind = DualOracle if self.dual else RevealingOracle
        return kind(self.meter, total or self.total or _NO_TOTAL).hold(self.held)

    def holding(self, held: Batch) -> "SourceRun":
        return attrs.evolve(self, held=held)

    def settled(self, total: Total, epsilon: float, delta: float, *assumed: str) -> "SourceRun":
        """With the first stage's result."""
        total = total.widened(self.meter.tolerance)
        assumptions = (*self.assumptions(), *assumed)
        record = TotalEstimate(
            **total_fields(total),
            epsilon=reached(total, epsilon),
            delta=delta,
            cost=self.meter.cost,
            assumptions=assumptions,
            notes=total.notes,
            audit=failure_of(total),
            asymptotic=self.kind.asymptotic,
        )
        return attrs.evolve(self, total=record, found=total, total_cost=record.cost)

    def normalised(self) -> "SourceRun":
        """With the total of a model, which takes no draws."""
        one, said = Total.from_log(0.0, 0.0), ("the model's probabilities add up to 1",)
        record = TotalEstimate(**total_fields(one), epsilon=0.0, delta=0.0, cost=Cost(), assumptions=said)
        return attrs.evolve(self, total=record, found=one, total_given=True)

    def assumptions(self) -> tuple[str, ...]:
        source, cost = self.source, self.meter.cost
        found = [*(source.layout if isinstance(source, DrawLog) else ()), *self.kind.assumptions]
        if source.has_sampler and not (source.simulated or self.is_chains):
            found.append(_COVERED)
        if cost.uniform:
            found.append("uniform draws are independent, and cover every item, zero weights included")
        if source.log_ceiling is not None:
            found.append(
                "no item's weight is above the ceiling times its probability under the proposal"
                if source.has_items
                else "no possible run is above the ceiling"
            )
        if isinstance(source, Runs) and len(source.backward):
            found.append("a backward run reverses a forward one, from an exact draw of the target")
        if cost.lookups and source.has_sampler:
            found.append("a lookup gives the weight that a draw would, and zero for what cannot be drawn")
            if not isinstance(source.proposal, str | None):
                found.append("the proposal's probabilities add up to 1, and its draws follow them")
        if source.max_size is not None:
            found.append(
                f"the number of items is {'at most ' * (not source.size)}{show_count(source.max_size)}"
            )
        return tuple(found)


@attrs.frozen
class RouteResult:
    """What a route returns."""

    outcome: Outcome
    sides: Sequence[SourceRun]
    notes: tuple[str, ...] = ()
    more_draws: int | None = None
    #: What a closer look at the draws found, which the audit alone could not have seen.
    finding: Finding | None = None


def oracles(sides: Sequence[SourceRun]) -> list[RevealingOracle]:
    return [side.oracle() for side in sides]


def blind_oracles(sides: Sequence[SourceRun]) -> list[RevealingOracle]:
    """With all the access that there is, and the weights themselves for answers."""
    return [attrs.evolve(side, dual=side.source.access != "proportional").oracle(_NO_TOTAL) for side in sides]


def cost_without_total(sides: Sequence[SourceRun], tester: Tester, delta: float) -> float:
    rounding = sum(max(side.meter.rounding, side.meter.tolerance) for side in sides)
    return tester.forecast_without_total(delta, rounding)


def is_final(outcome: Outcome) -> bool:
    """Whether more draws could add nothing to it."""
    return outcome.complete or bool(outcome.notes)


def planned_band(sides: Sequence[SourceRun], accuracy: float) -> Band:
    """A band that will hold for every side, once those with no total have one to this accuracy."""
    band = EXACT
    for side in sides:
        # A tolerance counts once in W, and once in the item's own weight.
        pending = Band.from_accuracy(accuracy).widened(2 * side.meter.tolerance)
        band = band.either(pending if side.total is None else side.oracle().band)
    return band


def reached(total: Total, epsilon: float) -> float:
    """``epsilon`` gives way to a worse accuracy reached."""
    return epsilon if total.accuracy <= epsilon * (1 + 1e-6) else total.accuracy


def failure_of(total: Total) -> Finding | None:
    return Finding(Verdict.REJECT, None, total.failure) if total.failure else None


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
        epsilon=reached(total, record.epsilon),
        notes=record.notes + (coarse_note(rounding, epsilon),) * coarse,
    )


def total_fields(total: Total) -> dict[str, Any]:
    # W may lie right at an end, as when every item has been seen, so the ends are rounded outward.
    low, high = total.log_interval
    interval = Interval(low - 2.0**-46 - 4 * math.ulp(low), high + 2.0**-46 + 4 * math.ulp(high))
    floor = interval.low if total.log_floor == low else total.log_floor
    return {
        "log_estimate": total.log_estimate,
        "log_interval": interval,
        "log_floor": floor,
        "method": total.method,
    }

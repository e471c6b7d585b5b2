"""The records that the public functions return."""

from typing import Any

import attrs

from disttest.results import wording
from disttest.testers.outcomes import BoundWitness, Verdict, Witness
from reductions.arrays import safe_exp
from reductions.estimators.total import Interval
from reductions.sources.meter import Cost

Row = tuple[str, str]


@attrs.frozen(kw_only=True)
class Result:
    """What every result has."""

    epsilon: float
    #: The probability that the whole call is wrong is at most this.
    delta: float
    #: What ran to find W.
    method: str
    #: All that this call asked of its sources, used or not.
    cost: Cost
    #: What the guarantee rests on.
    assumptions: tuple[str, ...]
    #: Each of these was also issued as a ``DisttestWarning``.
    notes: tuple[str, ...] = ()
    #: Whether the guarantee holds only in the limit, as for Markov chains.
    asymptotic: bool = False
    #: Where the draws ran out before the job was done, about how many more it needs.
    more_draws: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. A number that is not finite becomes None."""
        return {field.name: wording.plain(getattr(self, field.name)) for field in attrs.fields(type(self))}

    def rows(self) -> list[Row]:
        """The labelled lines of ``str``."""
        rows = self._findings()
        if self.more_draws is not None:
            rows.append(("needs", f"about {wording.count(self.more_draws)} more draws"))
        rows += [("method", self._method()), *self._costs()]
        rows += [("assumes", assumption) for assumption in self.assumptions]
        return rows + [("note", note) for note in self.notes]

    def __str__(self) -> str:
        return wording.aligned(self.rows())

    def _findings(self) -> list[Row]:
        raise NotImplementedError

    def _method(self) -> str:
        return f"{self.method}, epsilon {self.epsilon:.3g}, delta {self.delta:.3g}"

    def _costs(self) -> list[Row]:
        return [("draws", str(self.cost))]

    def _confidence(self) -> str:
        return f"with probability {wording.complement(self.delta)}" + (" (asymptotic)" * self.asymptotic)


@attrs.frozen(kw_only=True)
class TotalEstimate(Result):
    """An estimate of W. Past the float range ``estimate`` is ∞ or 0, and the logarithms still hold."""

    log_estimate: float
    log_interval: Interval
    estimate: float = attrs.field(init=False)
    interval: Interval = attrs.field(init=False)

    @estimate.default
    def _estimate(self) -> float:
        return safe_exp(self.log_estimate)

    @interval.default
    def _interval(self) -> Interval:
        return Interval(*map(safe_exp, self.log_interval))

    def _findings(self) -> list[Row]:
        low, high = map(wording.from_log, self.log_interval)
        return [
            ("total W", wording.from_log(self.log_estimate, "no estimate")),
            ("interval", f"{low} to {high}, {self._confidence()}"),
            ("ln W", wording.in_interval(self.log_estimate, self.log_interval, decimals=4)),
        ]


@attrs.frozen(kw_only=True)
class TwoStageResult(Result):
    """The result of a tester on an oracle."""

    #: The first stage's result, or None where no W was needed.
    total: TotalEstimate | None
    #: The same for the second of two sources.
    second_total: TotalEstimate | None = None
    #: ``"revealing"`` or ``"dual"``.
    model: str
    #: The part of ``cost`` spent after the first stage.
    tester_cost: Cost

    def _method(self) -> str:
        return f"{super()._method()}, {self.model} model"

    def _costs(self) -> list[Row]:
        rows = [
            (label, f"{wording.from_log(total.log_estimate, 'no estimate')}, {wording.within(total.epsilon)}")
            for label, total in (("total W", self.total), ("second W", self.second_total))
            if total is not None
        ]
        if not rows:
            return super()._costs()
        return [
            *rows,
            ("draws", f"{self.cost.total:,} in all"),
            ("draws", f"for W: {self.cost - self.tester_cost}"),
            ("draws", f"then for the tester: {self.tester_cost}"),
        ]


@attrs.frozen(kw_only=True)
class Estimate(TwoStageResult):
    quantity: str
    unit: str | None
    estimate: float
    interval: Interval

    def _findings(self) -> list[Row]:
        low, high = map(wording.number, self.interval)
        return [
            (self.quantity, wording.with_unit(self.estimate, self.unit)),
            ("interval", f"{low} to {high}, {self._confidence()}"),
        ]


@attrs.frozen(kw_only=True)
class Decision(TwoStageResult):
    verdict: Verdict
    #: What the test accepts and what it rejects. Between the two, either verdict may come.
    accepts: str
    rejects: str
    #: On rejection, the evidence.
    witness: Witness | BoundWitness | None
    #: The quantity tested, where the tester estimates it. Only the verdict is guaranteed.
    estimate: float | None
    unit: str | None

    def _findings(self) -> list[Row]:
        promise = f"accepts {self.accepts} and rejects {self.rejects}, {self._confidence()}"
        rows = [("verdict", str(self.verdict)), ("test", promise)]
        if self.witness is not None:
            rows.append(("witness", wording.witness(self.witness)))
        if self.estimate is not None:
            rows.append(("roughly", wording.with_unit(self.estimate, self.unit)))
        return rows

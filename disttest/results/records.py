"""The records that the public functions return."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from disttest.results import wording
from disttest.results.faults import Fault
from disttest.results.finding import Finding
from disttest.results.plot import Profile, draw
from disttest.system.extras import require
from disttest.testers.outcomes import BoundWitness, Verdict, Witness
from reductions.arrays import safe_exp
from reductions.errors import warn
from reductions.estimators.total import Interval
from reductions.sources.budget import Cost

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = tuple[str, str]


@attrs.frozen(kw_only=True, repr=False)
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
    #: The check of the draws against their weights, or None where there was nothing to check.
    audit: Finding | None = None
    _warning: Fault | None = None

    @property
    def void(self) -> bool:
        """Whether the draws contradict their weights, so that no number here can be trusted."""
        return self.audit is not None and self.audit.rejects

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. A number that is not finite becomes None."""
        names = (field.name for field in attrs.fields(type(self)) if field.name == field.alias)
        return {name: wording.plain(getattr(self, name)) for name in (*names, "void")}

    def rows(self) -> list[Row]:
        """The labelled lines of ``str``."""
        rows, warning = self._findings(), self._warning and self._warning.say()
        if warning and self.void and not isinstance(self, Verdicted):
            rows[0] = ("VOID", f"{rows[0][1]}, and {warning}")
        elif warning:
            rows.insert(0, ("WARNING", f"{warning}, so do not rely on this result"))
        if self.more_draws is not None:
            rows.append(("needs", self._needs(self.more_draws)))
        rows += [("method", self._method()), *self._costs()]
        if self.audit is not None and self.audit.verdict is Verdict.ACCEPT and not warning:
            rows.append(("audit", self.audit.detail))
        rows += [("evidence", str(one)) for one in (self.audit.evidence if self.audit else ())]
        rows += [("assumes", assumption) for assumption in self.assumptions]
        return rows + [("note", note) for note in self.notes]

    def __str__(self) -> str:
        return wording.aligned(self.rows())

    def __repr__(self) -> str:
        headline = (f"{self._warning.say()}, " if self._warning else "") + wording.escaped(self._headline())
        return f"<{type(self).__name__}: {headline}; {self._summary()}>"

    def _repr_html_(self) -> str:
        return wording.html_table(self.rows())

    def _needs(self, more: int) -> str:
        needs = f"about {wording.count(more)} more draws"
        if self.asymptotic and self.cost.proportional:
            times = float(f"{1 + more / self.cost.proportional:.2g}")
            needs += f" (chains about {wording.number(times)} times as long)"
        if isinstance(self, Verdicted) or self.epsilon == math.inf:
            return needs
        return f"{needs} for the epsilon that was asked: these draws reach only {self.epsilon:.3g}"

    def _headline(self) -> str:
        return self._findings()[0][1]

    def _findings(self) -> list[Row]:
        raise NotImplementedError

    def _voiding(self) -> list[Row]:
        """The first line of an estimate that the audit has struck down."""
        return (
            [("VOID", f"{self.audit.failure}, so these numbers are void")] if self.audit and self.void else []
        )

    def _method(self) -> str:
        accuracy = f"epsilon {self.epsilon:.3g}" if self.epsilon < math.inf else "no bound on the error"
        return f"{self.method}, {accuracy}, delta {self.delta:.3g}"

    def _summary(self) -> str:
        return self.cost.summary()

    def _costs(self) -> list[Row]:
        return [("draws", str(self.cost))]

    def _confidence(self) -> str:
        return f"with probability {wording.complement(self.delta)}" + (" (asymptotic)" * self.asymptotic)


@attrs.frozen(kw_only=True, repr=False)
class TotalEstimate(Result):
    """An estimate of W. Past the float range ``estimate`` is ∞ or 0, and the logarithms still hold."""

    _NAMES: ClassVar[tuple[str, str]] = "total W", "ln W"

    log_estimate: float
    log_interval: Interval
    #: A lower bound on ln W that holds with probability 1 − δ whatever a sampler does, or −∞.
    log_floor: float = -math.inf
    estimate: float = attrs.field(init=False)
    interval: Interval = attrs.field(init=False)

    @estimate.default
    def _estimate(self) -> float:
        return safe_exp(self.log_estimate)

    @interval.default
    def _interval(self) -> Interval:
        return Interval(*map(safe_exp, self.log_interval))

    def _headline(self) -> str:
        low, high = map(wording.from_log, self.log_interval)
        value = wording.from_log(self.log_estimate, "no estimate")
        return f"{'VOID, ' * self.void}{self._NAMES[0]} {value} ({low} to {high})"

    def _findings(self) -> list[Row]:
        low, high = map(wording.from_log, self.log_interval)
        rows = [
            *self._voiding(),
            (self._NAMES[0], wording.from_log(self.log_estimate, "no estimate")),
            ("interval", f"{low} to {high}, {self._confidence()}"),
            (self._NAMES[1], wording.in_interval(self.log_estimate, self.log_interval, decimals=4)),
        ]
        if self.cost.search > 0 and self.log_floor > -math.inf:
            rows.append(("floor", f"ln W is at least {self.log_floor:.4f}, whatever the sampler does"))
        return rows


@attrs.frozen(kw_only=True, repr=False)
class TotalRatio(TotalEstimate):
    """An estimate of W₁/W₂."""

    _NAMES: ClassVar[tuple[str, str]] = "ratio W1/W2", "ln ratio"


@attrs.frozen(kw_only=True, repr=False)
class TwoStageResult(Result):
    """The result of a tester on an oracle."""

    #: The first stage's result, or None where no W was needed.
    total: TotalEstimate | None
    #: The same for the second of two sources.
    second_total: TotalEstimate | None = None
    #: ``"revealing"``, ``"dual"`` or ``"samples"``.
    model: str
    #: The part of ``cost`` spent after the first stage.
    tester_cost: Cost

    def _costs(self) -> list[Row]:
        rows = [
            (label, f"{wording.from_log(total.log_estimate, 'no estimate')}, {wording.within(total.epsilon)}")
            for label, total in (("total W", self.total), ("second W", self.second_total))
            if total is not None
        ]
        if not (rows and 0 < self.tester_cost.total < self.cost.total):
            return rows + super()._costs()
        return [
            *rows,
            ("draws", f"{self.cost.total:,} in all"),
            ("draws", f"for W: {self.cost - self.tester_cost}"),
            ("draws", f"after that: {self.tester_cost}"),
        ]


@attrs.frozen(kw_only=True, repr=False)
class Estimate(TwoStageResult):
    quantity: str
    unit: str | None
    estimate: float
    interval: Interval

    def _headline(self) -> str:
        if self.interval.low == math.inf:
            return f"{'VOID, ' * self.void}{self.quantity} infinite"
        low, high = map(wording.number, self.interval)
        value = wording.with_unit(self.estimate, self.unit)
        return f"{'VOID, ' * self.void}{self.quantity} {value} ({low} to {high})"

    def _findings(self) -> list[Row]:
        if self.interval.low == math.inf:
            return [*self._voiding(), (self.quantity, "infinite")]
        low, high = map(wording.number, self.interval)
        return [
            *self._voiding(),
            (self.quantity, wording.with_unit(self.estimate, self.unit)),
            ("interval", f"{low} to {high}, {self._confidence()}"),
        ]


@attrs.frozen(kw_only=True, repr=False, slots=False)
class Verdicted(Result):
    """A result with a verdict. There are three verdicts, so it has no truth value that could be right."""

    verdict: Verdict
    #: It allows for all the tests that were made, so the verdict is to reject where it is at most δ.
    p_value: float | None = None
    #: Holds the total variation distance of the draws' own law from the one in question, with chance 1 − δ.
    distance: Interval | None = None
    _profiles: tuple[Profile, ...] = attrs.field(default=(), eq=False)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Show the counts observed against those expected, on a new figure or on an empty one."""
        if figure is None:
            figure = require("matplotlib.pyplot", "plot").figure()
        assert figure is not None
        draw(figure, self._title(), self._profiles)
        return figure

    def _title(self) -> str:
        raise NotImplementedError

    def _measures(self) -> list[Row]:
        rows = [("p-value", f"{self.p_value:.3g}")] if self.p_value is not None else []
        if self.distance is not None:
            low, high = map(wording.number, self.distance)
            rows.append(("distance", f"{low} to {high} in total variation, {self._confidence()}"))
        return rows

    @property
    def accepted(self) -> bool:
        return self.verdict is Verdict.ACCEPT

    @property
    def rejected(self) -> bool:
        return self.verdict is Verdict.REJECT

    def __bool__(self) -> bool:
        warn(f"a {type(self).__name__} is always true, whatever its verdict: test .accepted or .rejected")
        return True


class _Promise(str):
    """Text that is easily taken for the verdict."""

    def __bool__(self) -> bool:
        warn(".accepts and .rejects describe the test, and are always true: test .accepted or .rejected")
        return True


def _promise(text: str) -> str:
    return _Promise(text)


@attrs.frozen(kw_only=True, repr=False)
class Decision(Verdicted, TwoStageResult):
    #: What the test accepts and what it rejects. Between the two, either verdict may come.
    accepts: str = attrs.field(converter=_promise)
    rejects: str = attrs.field(converter=_promise)
    #: On rejection, the evidence.
    witness: Witness | BoundWitness | None
    #: The quantity tested, where the tester estimates it. Only the verdict is guaranteed.
    estimate: float | None
    unit: str | None
    #: Why counts were rejected.
    _finding: Finding | None = None

    def _title(self) -> str:
        return f"{self.verdict}: {self.accepts}, against {self.rejects}"

    def _findings(self) -> list[Row]:
        promise = f"accepts {self.accepts} and rejects {self.rejects}, {self._confidence()}"
        rows = [("verdict", str(self.verdict)), ("test", promise)]
        rows += [("cause", self._finding.detail)] if self._finding else []
        if self._finding and self._finding.evidence:
            rows += [("witness", str(one)) for one in self._finding.evidence]
        elif self.witness is not None:
            rows.append(("witness", wording.witness(self.witness)))
        rows += self._measures()
        if self.estimate is not None:
            rows.append(("roughly", wording.with_unit(self.estimate, self.unit)))
        return rows

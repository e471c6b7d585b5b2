"""What every check is, and all that it may see."""

import enum
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import attrs

from disttest.audit.judgement import Judgement
from disttest.audit.statistics.evidence import NOISE
from disttest.core.call import Answer, Call
from disttest.core.source_run import SourceRun
from disttest.results import TotalEstimate
from disttest.testers.outcomes import Measurement, Ruling, Verdict
from disttest.testers.tester import Need
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Interval, Total
from reductions.oracles.sample import Sample
from reductions.sources.batch import Batch, join
from reductions.sources.meter import Meter
from reductions.sources.source import Kind, Source


class When(enum.Flag):
    ALWAYS = enum.auto()
    #: Beside another job, at little cost, where the user makes the draws and has not turned the audit off.
    AUDIT = enum.auto()
    #: Where judging the draws is the job itself, as in ``check_sampler``, with all of δ.
    THOROUGH = enum.auto()
    #: In either of those, where the library may make up items and look them up.
    SEARCH = enum.auto()
    #: Where the job compares the law of draws that the user makes with another.
    COMPARISON = enum.auto()


def audit_rate(delta: float) -> float:
    """The share of δ that a job gives its audit."""
    return min(1e-6, delta / 1000)


@attrs.frozen(slots=False)
class Case:
    """One source of a call."""

    call: Call
    at: int
    #: The δ that the checks take their shares of.
    delta: float
    #: What the route found, once it has run.
    answer: Answer | None = None
    #: Those of the checks before this one, on every source.
    earlier: Sequence[Judgement] = ()
    #: The answer to ``Check.wants_total``, if one could be had.
    rough: Total | None = None
    #: The lookups of ``search=N`` that this check must leave to later ones.
    reserved: int = 0

    @property
    def run(self) -> SourceRun:
        return (self.answer or self.call).runs[self.at]

    @property
    def source(self) -> Source:
        return self.run.source

    @property
    def meter(self) -> Meter:
        return self.run.meter

    @property
    def other(self) -> Source | None:
        return self.call.runs[1 - self.at].source if len(self.call.runs) == 2 else None

    @cached_property
    def occasion(self) -> When:
        call, source, found = self.call, self.source, When.ALWAYS
        if call.need is Need.DRAWS:
            found |= When.THOROUGH
        elif call.options.audit and source.has_own_draws:
            found |= When.AUDIT
        makes_items = self.meter.facts.learns or source.move is not None
        if call.options.audit and source.has_own_draws and makes_items:
            found |= When.SEARCH
        if call.compares and source.has_own_draws:
            found |= When.COMPARISON
        return found

    @property
    def thorough(self) -> bool:
        return When.THOROUGH in self.occasion

    @property
    def audited(self) -> bool:
        return When.AUDIT in self.occasion

    @property
    def search_rate(self) -> float:
        return self._rate / (20 if self.thorough else 2) * (When.SEARCH in self.occasion)

    @property
    def draws_rate(self) -> float:
        """For the tests of the draws themselves."""
        return self._rate - self.search_rate

    @property
    def _rate(self) -> float:
        return self.delta if self.thorough else audit_rate(self.delta) / len(self.call.runs)

    @property
    def noise(self) -> float:
        """A difference in ln w under this is never held against the sampler."""
        return max(NOISE, self.meter.facts.noise)

    @property
    def search(self) -> int | None:
        """The most lookups for the call's search, by the caller or the clock. None is the default."""
        limits = (self.call.options.search, *(judgement.search for judgement in self.earlier))
        return min((limit for limit in limits if limit is not None), default=None)

    @property
    def searched(self) -> int:
        """How many of the call's sources share those equally."""
        return max(1, sum(run.source.has_own_draws and run.source.weighs_made_up for run in self.call.runs))

    def search_left(self, default: int) -> int:
        """The lookups that this check may make on a fork."""
        most = self.meter.facts.affordable(default) if self.search is None else self.search // self.searched
        most -= self.reserved * (self.search is not None and most > self.reserved)
        return max(0, min(most - self.meter.cost.search, self.meter.remaining))

    @property
    def draws(self) -> Batch:
        """Those at hand, in order: all that were recorded or drawn to be judged, or else a job's first."""
        return self.source.draws or (self.run.held if self.thorough else self.run.record.first)

    def topped_up(self, drawn: Batch, count: int) -> Batch:
        """With fresh draws to make ``count`` in all, as far as the source and the budget allow."""
        with suppress(BudgetExceeded):
            while len(drawn) < count:
                drawn = join([drawn, self.meter.draw_some(count - len(drawn))])
        return drawn

    @property
    def own_total(self) -> TotalEstimate | None:
        """The estimate of W that these draws gave."""
        return None if self.run.total_given else self.run.total

    @property
    def found_no_difference(self) -> bool:
        """Whether a comparison has ended, or been cut short, with no ground to say that the two differ."""
        outcome = self.answer and self.answer.outcome
        if isinstance(outcome, Ruling):
            return outcome.verdict is not Verdict.REJECT
        return isinstance(outcome, Measurement) and outcome.interval.low <= self.noise

    @property
    def implied_total(self) -> Interval | None:
        """Where ln W must lie, if the job asks whether p is the reference and the first weights fit it."""
        if self.call.need is not Need.ORACLES or not len(first := self.run.record.first):
            return None
        sample = Sample(first.items, first.log_weights)
        return self.call.tester.implied_total(sample, self.meter.rounding + self.noise)

    def has_failed(self, assumption: str | None = None) -> bool:
        """Whether an earlier check has rejected anything in the call, or this assumption of this source."""
        failed = [
            (one.at, one.finding.assumption) for one in self.earlier if one.finding and one.finding.rejects
        ]
        return (self.at, assumption) in failed if assumption else bool(failed)


class Wanted(NamedTuple):
    """The lookups and the δ that a rough total may take."""

    lookups: int
    delta: float


@attrs.define(eq=False, slots=False)
class Check:
    """It keeps no state."""

    when: When
    kinds: set[Kind]

    def applies(self, case: Case) -> bool:
        """This is asked before any draw, as is ``share``."""
        return case.source.kind in self.kinds and bool(self.when & case.occasion)

    def share(self, case: Case) -> float:
        """Of δ: the rate at which it may reject an honest source. One that only gives notes needs none.

        ``check_sampler`` has no δ to spare, so there it comes out of that for the fit or for independence.
        """
        return 0.0

    def begin(self, case: Case, rate: float) -> Judgement | None:
        """What must be done before the route runs."""
        return None

    def reserve(self, case: Case) -> int:
        """The lookups of ``search=N`` that the checks before it must leave it."""
        return 0

    def wants_total(self, case: Case, rate: float) -> Wanted | None:
        """A check never estimates W. It may ask for a rough total from the draws at hand."""
        return None

    def judge(self, case: Case, rate: float) -> Judgement | None:
        return None

"""From a route's answer and the checks' judgements to the record that the user gets."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import attrs

from disttest.audit.check import Case
from disttest.audit.judgement import Judgement, gravest
from disttest.core.call import Answer, Call
from disttest.core.source_run import SourceRun, rounded
from disttest.results import Decision, Estimate, Finding, Result, TotalEstimate
from disttest.results.finding import COVERAGE, MODEL
from disttest.testers.outcomes import BoundWitness, CountWitness, Measurement, Ruling, Verdict, Witness
from disttest.testers.tester import Outcome, Question, Tester
from reductions.errors import warn
from reductions.sources.budget import Cost

Record = TypeVar("Record", bound=Result)


@attrs.frozen
class Finished:
    call: Call
    answer: Answer
    judgements: Sequence[Judgement]

    def delivered(self, write: Callable[["Finished"], Record]) -> Record:
        """The record, with its notes issued as warnings. A job that was cut short raises it instead."""
        overrun = self.answer.overrun
        # A tester that never ran leaves only the first stage.
        never_ran = isinstance(self.call.question, Tester) and isinstance(self.answer.outcome, TotalEstimate)
        result = cast("Record", self.as_total()) if never_ran else write(self)
        for note in result.notes:
            warn(note)
        if overrun is None or (isinstance(result, Decision) and result.rejected):
            return result
        overrun.partial = result
        raise overrun

    def as_total(self) -> TotalEstimate:
        total = self.answer.outcome
        assert isinstance(total, TotalEstimate)
        total = attrs.evolve(total, notes=self.answer.notes + total.notes)
        return self._completed(total, self.answer.runs, self.judgements)

    def as_estimate(self, quantity: str, unit: str | None, *assumptions: str, scale: float = 1) -> Estimate:
        """``scale`` is what ε is a share of."""
        found = self.answer.outcome
        assert isinstance(found, Measurement)
        fields = self._fields(found, assumptions)
        low, high = found.interval
        estimate = found.estimate if found.complete or self._has_totals else math.inf
        if not found.complete or any(run.supply_type.used_whole for run in self.answer.runs):
            fields["epsilon"] = max(estimate - low, high - estimate) / scale
        result = Estimate(quantity=quantity, unit=unit, estimate=estimate, interval=found.interval, **fields)
        return audited(result, self.judgements)

    def as_decision(self, accepts: str, rejects: str, unit: str | None, *assumptions: str) -> Decision:
        found = self._ruling()
        estimate = found.estimate if self._has_totals and found.estimate != math.inf else None
        witness = found.witness
        witness = witness.swapped() if self.call.swapped and isinstance(witness, Witness) else witness
        fields = self._fields(found, assumptions)
        fields.update(witness=witness, estimate=estimate, unit=unit)
        fields.update(self.answer.details if found is self.answer.outcome else {})
        result = Decision(verdict=found.verdict, accepts=accepts, rejects=rejects, **fields)
        return audited(result, self.judgements)

    def _ruling(self) -> Ruling:
        """Draws that defy their weights reject a reference that the weights fit, and settle nothing else."""
        found = self.answer.outcome
        failure = gravest([*(one.finding for one in self.judgements), self._void_total])
        assert isinstance(found, Ruling)
        forbidden = (
            isinstance(found.witness, CountWitness) and found.witness.log_reference_probability == -math.inf
        )
        if failure is None or not failure.rejects or forbidden:
            return found
        implied = Case(self.call, 0, 0.0, self.answer).implied_total
        if implied is None or failure.assumption == MODEL:
            return Ruling(Verdict.INCONCLUSIVE)
        judgement = next((one for one in self.judgements if one.finding is failure), Judgement())
        if failure.assumption == COVERAGE and implied.low <= judgement.log_upper:
            # The draws fit the reference, which leaves out the states that the lookup should have.
            return found
        p_value = failure.p_value or 0.0
        witness = BoundWitness("p-value of the draws", p_value, max(p_value, judgement.rate))
        return Ruling(Verdict.REJECT, witness)

    @property
    def _void_total(self) -> Finding | None:
        return gravest(run.total.audit for run in self.answer.runs if run.total and run.total.void)

    @property
    def _has_totals(self) -> bool:
        sampled = [run for run in self.answer.runs if run.source.has_sampler]
        return all(run.total is None or run.total.log_interval.high < math.inf for run in sampled)

    def _fields(self, outcome: Outcome, assumed: tuple[str, ...]) -> dict[str, Any]:
        """Those that every result of a tester has."""
        answer, options, runs = self.answer, self.call.options, self.answer.runs
        question = self.call.question
        assert isinstance(question, Question)
        totals = [
            self._completed(run.total, [run], [one for one in self.judgements if one.at == at])
            if run.total and not run.total_given
            else run.total
            for at, run in enumerate(runs)
        ]
        found = [total for total in totals if total]
        assumptions = [line for run in runs for line in run.assumptions()]
        assumptions += [line for total in found for line in total.assumptions]
        cost = sum((run.meter.cost for run in runs), Cost())
        tester_cost = attrs.evolve(cost, search=0) - sum((run.total_cost for run in runs), Cost())
        dual = any(run.dual for run in runs) or tester_cost.total > tester_cost.proportional
        pair = totals if len(totals) == 2 else [totals[0], None]
        first, second = pair[::-1] if self.call.swapped else pair
        return {
            "epsilon": options.epsilon,
            "delta": options.delta,
            "method": " and ".join(dict.fromkeys(total.method for total in found)) or question.method,
            "cost": cost,
            "tester_cost": tester_cost,
            "assumptions": (*dict.fromkeys(assumptions), *assumed),
            "asymptotic": any(run.supply_type.asymptotic for run in runs)
            or any(one.asymptotic for one in found),
            "total": first,
            "second_total": second,
            "model": "samples" if runs[0].source.is_plain else "dual" if dual else "revealing",
            "notes": answer.notes + outcome.notes,
            "more_draws": answer.more_draws,
            "audit": self._void_total,
        }

    def _completed(
        self, total: TotalEstimate, runs: Sequence[SourceRun], judgements: Sequence[Judgement]
    ) -> TotalEstimate:
        """With what the checks of its sources have found and spent, and with their rounding."""
        floor = max([total.log_floor, *(one.log_floor for one in judgements)])
        total = attrs.evolve(
            total,
            log_floor=-math.inf if any(one.spoils_floor for one in judgements) else floor,
            cost=attrs.evolve(total.cost, search=sum(run.meter.cost.search for run in runs)),
        )
        rounding = sum(run.rounding for run in runs)
        return rounded(audited(total, judgements), rounding, self.call.options.epsilon)


def audited(result: Record, judgements: Sequence[Judgement]) -> Record:
    """The gravest finding is its audit. A rejection voids it, and whatever is inconclusive is a note."""
    findings = [one.finding for one in judgements if one.finding]
    audit = gravest([*findings, result.audit])
    void = [f"{audit.failure}, which voids any estimate: {audit.detail}"] if audit and audit.rejects else []
    open_questions = [finding.detail for finding in findings if finding.verdict is Verdict.INCONCLUSIVE]
    result = attrs.evolve(result, audit=audit, notes=(*void, *open_questions, *result.notes))
    return noted(attrs.evolve(result, more_draws=None) if void else result, judgements)


def noted(result: Record, judgements: Sequence[Judgement]) -> Record:
    notes = dict.fromkeys((*result.notes, *(note for one in judgements for note in one.notes)))
    warning = next((one.warning for one in judgements if one.warning), None)
    return attrs.evolve(result, notes=tuple(notes), warning=warning)

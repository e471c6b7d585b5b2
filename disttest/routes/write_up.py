"""From a route's run to the record that the user gets."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from disttest.results import Decision, Estimate, Finding, TotalEstimate
from disttest.routes.opening import audit_of, audited
from disttest.routes.options import Options
from disttest.routes.source_run import RouteResult, SourceRun, is_final, rounded
from disttest.testers.outcomes import BoundWitness, Measurement, Ruling, Verdict
from disttest.testers.tester import Outcome, Tester
from reductions.oracles.sample import Sample
from reductions.sources.budget import Cost


@attrs.frozen
class Finished:
    """A tester's outcome, and the fields that every two-stage result has."""

    outcome: Outcome
    fields: dict[str, Any]
    sides: Sequence[SourceRun]
    audit: Finding | None

    def as_estimate(self, quantity: str, unit: str | None, *assumptions: str, scale: float = 1) -> Estimate:
        """``scale`` is what ε is a share of."""
        found = self.outcome
        assert isinstance(found, Measurement)
        fields, (low, high) = self._fields(assumptions), found.interval
        estimate = found.estimate if found.complete or self._has_totals() else math.inf
        if not found.complete or self.sides[0].is_log:
            fields["epsilon"] = max(estimate - low, high - estimate) / scale
            if self.sides[0].is_chains and not is_final(found) and fields["epsilon"] < math.inf:
                # The error of a mean over chains falls as the square root of their length.
                times = max((fields["epsilon"] / self.sides[0].asked) ** 2, 1.1)
                fields["more_draws"] = math.ceil((times - 1) * len(self.sides[0].held))
        result = Estimate(quantity=quantity, unit=unit, estimate=estimate, interval=found.interval, **fields)
        return audited(result, self.audit)

    def as_decision(self, accepts: str, rejects: str, unit: str | None, *assumptions: str) -> Decision:
        found = self.outcome
        assert isinstance(found, Ruling)
        estimate = found.estimate if self._has_totals() and found.estimate != math.inf else None
        fields: dict[str, Any] = self._fields(assumptions) | {"witness": found.witness, "estimate": estimate}
        result = Decision(verdict=found.verdict, accepts=accepts, rejects=rejects, unit=unit, **fields)
        return audited(result, self.audit)

    def _has_totals(self) -> bool:
        sampled = [side for side in self.sides if side.source.has_sampler]
        return all(side.total is None or side.total.log_interval.high < math.inf for side in sampled)

    def _fields(self, assumptions: tuple[str, ...]) -> dict[str, Any]:
        return self.fields | {"assumptions": self.fields["assumptions"] + assumptions}


def finished(run: RouteResult, tester: Tester, options: Options) -> Finished:
    sides = run.sides
    outcome, audit = _in_view_of(_finding_of(run), run, tester)
    totals = [side.total if side.total is None or side.total_given else total_of(side) for side in sides]
    assumptions = [line for side in sides for line in side.assumptions()]
    assumptions += [line for total in totals if total for line in total.assumptions]
    cost = sum((side.meter.cost for side in sides), Cost())
    tester_cost = attrs.evolve(cost, search=0) - sum((side.total_cost for side in sides), Cost())
    dual = any(side.dual for side in sides) or tester_cost.total > tester_cost.proportional
    fields = {
        "epsilon": options.epsilon,
        "delta": options.delta,
        "method": " and ".join(dict.fromkeys(total.method for total in totals if total)) or tester.method,
        "cost": cost,
        "tester_cost": tester_cost,
        "assumptions": tuple(dict.fromkeys(assumptions)),
        "asymptotic": sides[0].is_chains or any(total.asymptotic for total in totals if total),
        "total": totals[0],
        "second_total": totals[1] if len(totals) > 1 else None,
        "model": "dual" if dual else "revealing",
        "notes": run.notes + outcome.notes + tuple(note for side in sides for note in side.searched.notes),
        "more_draws": run.more_draws if outcome is run.outcome else None,
    }
    return Finished(outcome, fields, sides, audit)


def total_of(side: SourceRun) -> TotalEstimate:
    """The side's total, with the audit of its own draws."""
    assert side.total is not None
    return audited(rounded(side.total, side.rounding, side.asked), audit_of([side]))


def _finding_of(run: RouteResult) -> Finding | None:
    """A closer look at the draws replaces an audit that they passed, and any audit if they fail it."""
    audit, closer = audit_of(run.sides), run.finding
    if closer and (closer.verdict is Verdict.REJECT or (audit and audit.verdict is Verdict.ACCEPT)):
        return closer
    return audit


def _in_view_of(audit: Finding | None, run: RouteResult, tester: Tester) -> tuple[Outcome, Finding | None]:
    """Draws that defy their weights reject a reference that the weights fit, and settle nothing else."""
    outcome, (side, *_) = run.outcome, run.sides
    failed = audit is not None and audit.verdict is Verdict.REJECT
    if not isinstance(outcome, Ruling) or (outcome.verdict is Verdict.REJECT and not failed):
        return outcome, audit
    if side.auditor is not None and len(first := side.auditor.first):
        error = side.meter.rounding + side.auditor.noise
        implied = tester.implied_total(Sample(first.items, first.log_weights), error)
        if (
            implied is not None
            and failed
            and audit is side.searched.finding
            and implied.low <= side.searched.log_upper
        ):
            # The draws fit the reference, which leaves out the states that the lookup should have.
            return outcome, audit
        # If p is the reference, then W is known, and the pace of the repeats is evidence too.
        finding = None if implied is None else audit if failed else side.auditor.finding(implied)
        if finding is not None and finding.verdict is Verdict.REJECT:
            p_value = finding.p_value or 0.0
            evidence = BoundWitness("p-value of the draws", p_value, max(p_value, side.auditor.rate))
            notes = (
                () if failed else (f"the weights fit the reference, and the draws do not: {finding.detail}",)
            )
            return Ruling(Verdict.REJECT, evidence, notes=notes), finding
    return Ruling(Verdict.INCONCLUSIVE) if failed else outcome, audit

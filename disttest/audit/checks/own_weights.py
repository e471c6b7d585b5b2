"""Draws that were scored with the reference itself. Their weights fit it whatever made them.

A tester trusts the draws to follow their weights, and here that is the very thing in question. So the draws
are set beside the reference's own, and the bets on pairs ask which was which.
"""

import numpy as np

from disttest.audit.check import Case, Check, audit_rate
from disttest.audit.checks.equal_weights import is_flat
from disttest.audit.judgement import Judgement
from disttest.audit.statistics.evidence import weigh
from disttest.audit.statistics.pairs import Pairs
from disttest.references import as_reference
from disttest.results.faults import Fault
from disttest.results.finding import Finding
from disttest.testers.identity import IdentityTester
from disttest.testers.outcomes import Verdict
from reductions.errors import BudgetExceeded
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch, Comparison
from reductions.sources.normalised import ModelSource

#: The counts of pairs at which the bets are settled. By Ville's inequality the looks cost nothing.
_LOOKS = (32, 64, 128, 256, 512, 1024)
#: A sampler is asked for no more draws than this.
_MOST_ASKED = 512


class OwnWeights(Check):
    def share(self, case: Case) -> float:
        """For an exact test against a model, this may be all the evidence there is."""
        if (reference := _reference(case)) is None:
            return 0.0
        alone = isinstance(case.call.tester, IdentityTester) and isinstance(reference, ModelSource)
        both = isinstance(case.source, ModelSource) and case.other is not None and case.other.has_own_draws
        return (case.delta / 10 if alone else audit_rate(case.delta)) / (1 + both)

    def judge(self, case: Case, rate: float) -> Judgement | None:
        reference = _reference(case) if case.found_no_difference and not case.has_failed() else None
        if reference is None or not _is_scored_by(case, reference):
            return None
        run, meter, drawn, parts, count = case.run, case.meter, case.run.record.first, [], 0
        # If p is the reference, or W is 1, then the weight of any other item is its probability too.
        vouched = run.total_given and run.total is not None and run.total.log_estimate == 0
        implied = isinstance(case.call.tester, IdentityTester) or (vouched and not meter.has_lookup)
        for look in _LOOKS if len(drawn) and (implied or meter.has_lookup) else ():
            drawn = case.topped_up(drawn, min(look, _MOST_ASKED))
            if not len(ours := drawn[count:look]):
                break
            sample = reference.draw(len(ours), meter.rng)
            log_q = sample.log_probabilities
            theirs = Batch(sample.items, log_q, np.zeros(len(ours), np.int64), reference.rounding)
            try:
                theirs = theirs if implied else meter.lookup(sample.items)
            except BudgetExceeded:
                break
            our_q = reference.log_probabilities(ours.items)
            parts.append(Pairs.of(Comparison(ours, our_q, theirs, log_q, reference.rounding)))
            count += len(ours)
            if (seen := weigh(Pairs.join(parts, case.noise).on_powers())).p_value <= rate:
                detail = Fault.OWN_WEIGHTS_DEFIED.say(count=count, seen=seen.sentence)
                return Judgement(Finding(Verdict.REJECT, seen.p_value, detail))
        # Pairs of equal probability settle no bet. Equal weights have a check of their own.
        if sum(map(len, parts)) < _LOOKS[0] / 2:
            return None if is_flat(case) else Judgement(notes=[Fault.OWN_WEIGHTS.say()])
        return Judgement(notes=[Fault.OWN_WEIGHTS_FIT.say(count=count)])


def _reference(case: Case) -> Reference | None:
    """The known distribution that the draws are compared with, unless that is the uniform one."""
    known = as_reference(case.other) if isinstance(case.other, ModelSource) else case.call.tester.reference
    return None if isinstance(known, UniformReference) else known


def _is_scored_by(case: Case, reference: Reference) -> bool:
    drawn = (case.run.record.first or case.run.held)[: _LOOKS[0]] or case.meter.usage.last
    # A source may only have been looked up.
    drawn = case.topped_up(drawn, 1) if case.audited else drawn
    # A small table is left to the audit, which judges draws by their repeats.
    if not (isinstance(reference, ModelSource) or len(drawn.distinct) > max(1, 7 / 8 * len(drawn))):
        return False
    gaps = np.abs(drawn.log_weights - reference.log_probabilities(drawn.items))
    return len(drawn) > 0 and bool(gaps.max() <= 2 * case.noise + case.meter.rounding + reference.rounding)

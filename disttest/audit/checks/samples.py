"""The checks of draws that have no weights: their order, and their fit to a reference."""

import attrs

from disttest.audit.check import Case, Check
from disttest.audit.checks.independence import judge_order
from disttest.audit.fit.verdict import LARGEST_UNSEEN_MISFIT
from disttest.audit.judgement import Judgement
from disttest.frequencies import chains, reference
from disttest.frequencies.counted import LOWER_SHARE, ORDER_SHARE, Counted, distance_of
from disttest.frequencies.seen import Seen, real_valued
from disttest.references.listing import listing_of
from disttest.results.faults import Fault
from disttest.results.finding import INDEPENDENCE, Finding
from disttest.testers.outcomes import Verdict

#: A job that stops when it has enough is checked on the last of these lengths that it reached.
_LOOKS = (64, 128, 256, 512, 1024)
_NO_REFERENCE = Judgement(Finding(Verdict.INCONCLUSIVE, None, Fault.NO_REFERENCE.say()), method="neighbours")


class SampleOrder(Check):
    def share(self, case: Case) -> float:
        return ORDER_SHARE * case.delta / len(case.call.runs)

    def begin(self, case: Case, rate: float) -> None:
        case.meter.listeners.append(case.run.record)

    def judge(self, case: Case, rate: float) -> Judgement | None:
        if draws := case.source.draws or case.run.held:
            judged = judge_order(case, draws, rate)
        elif length := max((look for look in _LOOKS if look <= len(case.draws)), default=0):
            judged = judge_order(case, case.draws[:length], rate / len(_LOOKS))
        else:
            return None
        # Beside another job, an order that cannot be judged is one more assumption.
        unjudged = judged.finding is not None and judged.finding.verdict is Verdict.INCONCLUSIVE
        return None if unjudged and not case.thorough else judged


class SampleFit(Check):
    def share(self, case: Case) -> float:
        return (1 - ORDER_SHARE) * case.delta

    def judge(self, case: Case, rate: float) -> Judgement:
        if (known := case.call.options.reference) is None:
            return _NO_REFERENCE
        counted, rng = Counted(listing_of(known), Seen.of(case.draws)), case.meter.rng
        notes = real_valued(case.source, counted.seen, counted.listing.forbids)
        if case.has_failed(INDEPENDENCE) and not counted.counts.forbidden:
            return Judgement(method="counts", profiles=counted.histogram.profiles())
        fitted, margin = reference.fitted(counted, rate, rng), counted.margin(rate)
        found = fitted.finding
        if not found.rejects and margin > LARGEST_UNSEEN_MISFIT:
            detail = (
                f"there are too few draws to judge: {counted.counts.draws:,}. draws_needed says how many do"
            )
            found = attrs.evolve(found, verdict=Verdict.INCONCLUSIVE, detail=detail)
        bounds = None if case.has_failed(INDEPENDENCE) else distance_of(counted.counts, rate, rng)
        if found.verdict is Verdict.ACCEPT and bounds and bounds.high == 1:
            found = attrs.evolve(found, detail=f"{found.detail}, but are too few to bound the distance")
        return Judgement(
            found, notes, method="counts", margin=margin, distance=bounds, profiles=fitted.profiles
        )


class SampleChainFit(SampleFit):
    def judge(self, case: Case, rate: float) -> Judgement:
        if (known := case.call.options.reference) is None:
            return _NO_REFERENCE
        rates = chains.Rates(rate, LOWER_SHARE * rate, rate)
        fitted, _, bounds = chains.against_reference(case.source, listing_of(known), rates, case.meter.rng)
        found = fitted.finding
        if not found.rejects and bounds.high > 2 * LARGEST_UNSEEN_MISFIT:
            found = attrs.evolve(found, verdict=Verdict.INCONCLUSIVE, detail=Fault.CHAINS_TOO_SHORT.say())
        return Judgement(found, method="batch means (asymptotic)", distance=bounds, profiles=fitted.profiles)

"""Whether Markov chains follow their weights. It runs first, so that the route cannot use up its lookups."""

import attrs

from disttest.audit.check import Case, Check
from disttest.audit.fit.verdict import margin_of
from disttest.audit.judgement import Judgement
from disttest.audit.statistics.chains import judge_chains
from disttest.testers.outcomes import Verdict

#: Pairs that are worth fewer tosses of a fair coin than this are too few to call a pass.
_FEWEST_TOSSES = 40
_TOO_FEW = (
    "the chains give too few comparisons between states of unequal weight. Longer chains would decide it, if "
    "their weights vary"
)


class ChainFit(Check):
    def share(self, case: Case) -> float:
        return case.draws_rate * (3 / 4 if case.thorough else 1)

    def begin(self, case: Case, rate: float) -> Judgement:
        source, meter = case.source, case.meter
        if not case.thorough:
            spare = (meter.remaining - len(source.draws)) // 2
            found = judge_chains(source, meter, case.run.audit_rng, rate, case.noise, spare, pilot=True)[0]
            return Judgement(None if found.p_value is None else found)
        found, tosses = judge_chains(source, meter, meter.rng, rate, case.noise, meter.remaining, pilot=False)
        if found.verdict is Verdict.ACCEPT and tosses < _FEWEST_TOSSES:
            detail = _TOO_FEW + ", and so would lookup=" * (not source.has_lookup)
            found = attrs.evolve(found, verdict=Verdict.INCONCLUSIVE, detail=detail)
        return Judgement(
            found, method="a t test on batch means (asymptotic)", margin=margin_of(tosses, case.draws_rate)
        )

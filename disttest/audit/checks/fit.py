"""How ``check_sampler`` judges whether independent draws come in proportion to their weights."""

import attrs
import numpy as np

from disttest.audit import profiles
from disttest.audit.causes import copies
from disttest.audit.check import Case, Check
from disttest.audit.fit import verdict
from disttest.audit.fit.counts import Counting, count
from disttest.audit.fit.relabelling import heavier_readings
from disttest.audit.fit.trial import PROPOSED, Trial, gather
from disttest.audit.fit.verdict import judge_fit, judge_unordered, missing_items
from disttest.audit.judgement import Judgement
from disttest.audit.statistics.counts import with_counts
from disttest.results.faults import Fault, sentences
from disttest.results.finding import INDEPENDENCE, Finding
from disttest.testers.outcomes import Verdict
from reductions.errors import show_count
from reductions.sources.batch import Batch
from reductions.sources.source import Source
from reductions.sources.space import Space


class Fit(Check):
    def share(self, case: Case) -> float:
        return 9 * case.draws_rate / 10

    def judge(self, case: Case, rate: float) -> Judgement:
        if case.has_failed(INDEPENDENCE):
            return Judgement(method="repeats and neighbours")
        source, drawn = case.source, attrs.evolve(case.draws, rounding=case.draws.rounding + case.noise)
        ordered = any(one.finding and one.finding.p_value is not None for one in case.earlier)
        counting = count(case, drawn)
        trial = gather(source, case.meter, drawn, ordered=ordered, judged=counting.judged)
        (found, margin, exponent), notes = _judged_with(counting, trial, rate), trial.notes
        never_came = counting.distance is not None and any(one.observed == 0 for one in found.evidence[:1])
        explained = never_came or (exponent is not None and exponent.low > 0)
        if found.rejects and (copied := copies(drawn.keys, found.p_value or 0.0)):
            found, margin, exponent = copied, 1.0, None
        elif found.rejects and not explained and (reading := _misread(case, trial)):
            found, exponent = attrs.evolve(found, detail=Fault.MISREAD.say(reading=reading)), None
        elif found.rejects:
            same_sum = trial.pairs.get(PROPOSED) is not None and Space.of(drawn.items).constrained
            detail = sentences(
                found.detail,
                None if ordered else Fault.ORDER_UNKNOWN,
                Fault.PROPOSAL_TRUSTED if trial.proposed else None,
                Fault.NO_WEIGHTS if source.unweighted else None,
                Fault.SAME_SUM if same_sum else None,
            )
            found = attrs.evolve(found, detail=detail)
        elif absent := _absent_items(source, trial):
            # A size that the draws could never fill is likely a mere bound, and no one promised every order.
            fillable = source.size is not None and source.size <= len(drawn) ** 2
            found = Finding(Verdict.INCONCLUSIVE if fillable else found.verdict, found.p_value, absent)
            notes += (absent,) * (not fillable)
        elif found.verdict is Verdict.ACCEPT:
            detail = f"{found.detail} (distinct items seen: {len(drawn.distinct):,})"
            unseen = counting.few and counting.distance is None and not source.simulated
            found = attrs.evolve(found, detail=sentences(detail, Fault.ONLY_THOSE_DRAWN if unseen else None))
        return Judgement(
            found,
            notes,
            method="repeats, pairs and neighbours" if trial.pairs else "repeats and neighbours",
            margin=margin,
            exponent=exponent,
            distance=counting.distance,
            profiles=[
                *(counting.histogram().profiles()[:1] if counting.distance else ()),
                *profiles.of_fit(trial),
            ],
        )


def _judged_with(counting: Counting, trial: Trial, rate: float) -> verdict.Fit:
    """The counts and the bets share the rate. If the counts reject, the bets may yet know the cause."""
    of_counts, share = counting.p_value / counting.share, 1 - counting.share
    found, margin, exponent = judge_fit(trial, rate * share)
    if found.p_value is None and of_counts > rate:
        return verdict.Fit(found, margin, exponent)
    p_value = min(1.0, of_counts, (1 if found.p_value is None else found.p_value) / share)
    if of_counts <= rate:
        if not found.rejects:
            found, _, interval = judge_fit(trial, rate)
            exponent = exponent if found.rejects and interval else None
        found = with_counts(found, counting.histogram())
    return verdict.Fit(attrs.evolve(found, p_value=p_value), margin, exponent)


def _misread(case: Case, trial: Trial) -> str:
    """Another way to read the draws under which they fit their weights, if there is one."""
    meter = case.meter
    lookups = bool(meter.cost.lookups) and not trial.notes
    for reading, reread in heavier_readings(trial.draws, meter, lookups=lookups):
        if judge_unordered(case.source, meter, reread, case.draws_rate / 16).verdict is Verdict.ACCEPT:
            return reading
    return ""


def _absent_items(source: Source, trial: Trial) -> str:
    """``size`` counts items of weight zero too, so where weights were given, absent items prove nothing."""
    if source.simulated or trial.comparisons or np.ptp(trial.draws.log_weights) > 0:
        return ""
    size, what = (source.size, "items") if source.size else (_orders(trial.draws), "orders of these entries")
    # More items than this would give fewer repeats still. One item alone is a stuck sampler's.
    missing = missing_items(trial, min(size, len(trial.draws) ** 2))
    if missing is None or missing.observed == 1:
        return ""
    return Fault.ABSENT_ITEMS.say(seen=missing.observed, size=show_count(size), what=what)


def _orders(draws: Batch) -> int:
    """In how many orders the entries can stand, where every draw holds the same ones. Otherwise 1."""
    return space.arrangements if (space := Space.of(draws.items)).same_multiset else 1

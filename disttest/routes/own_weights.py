"""Draws that were scored with the reference itself. Their weights fit it whatever made them.

A tester trusts the draws to follow their weights, and here that is the very thing in question. So the draws
are set beside the reference's own, and the audit's bets on pairs ask which was which.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from disttest.audit.running import audit_rate
from disttest.audit.statistics.evidence import NOISE, weigh
from disttest.audit.statistics.pairs import Pairs
from disttest.references import as_reference
from disttest.results import Finding
from disttest.routes.source_run import RouteResult, SourceRun
from disttest.testers.identity import IdentityTester
from disttest.testers.outcomes import NOISE_SHARE, Ruling, Verdict
from disttest.testers.tester import Outcome, Tester
from reductions.errors import BudgetExceeded
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import EMPTY, Batch, join
from reductions.sources.normalised import ModelSource

#: The counts of pairs at which the bets are settled. By Ville's inequality the looks cost nothing.
_LOOKS = (32, 64, 128, 256, 512, 1024)
#: A sampler is asked for no more draws than this.
_MOST_ASKED = 512
_OWN = "the weights are the reference's own probabilities, so they fit it whatever made the draws"
NOT_JUDGED = "the draws were not judged: run check_sampler"


def noise_at(epsilon: float) -> float:
    return max(NOISE, NOISE_SHARE * min(epsilon, 1))


def found_difference(outcome: Outcome, noise: float) -> bool:
    return outcome.verdict is Verdict.REJECT if isinstance(outcome, Ruling) else outcome.interval.low > noise


def references_of(sides: Sequence[SourceRun], tester: Tester) -> dict[int, Reference]:
    """For each side whose draws the user makes, the known distribution that it is compared with."""
    found = {0: tester.reference}
    if len(sides) == 2:
        others = enumerate(side.source for side in reversed(sides))
        found = {at: as_reference(other) for at, other in others if isinstance(other, ModelSource)}
    made = [side.source.has_sampler and not side.source.simulated for side in sides]
    return {
        at: known
        for at, known in found.items()
        if made[at] and known is not None and not isinstance(known, UniformReference)
    }


def rate_for(references: dict[int, Reference], tester: Tester, delta: float) -> float:
    """The share of δ. For an exact test against a model this check may be all the evidence there is."""
    if isinstance(tester, IdentityTester) and any(isinstance(x, ModelSource) for x in references.values()):
        return delta / 10
    return audit_rate(delta)


def with_draws_judged(
    run: RouteResult, references: dict[int, Reference], tester: Tester, epsilon: float, rate: float
) -> RouteResult:
    """Where the outcome found no difference. Honest draws fail with chance at most ``rate``."""
    if found_difference(run.outcome, noise := noise_at(epsilon)):
        return run
    notes = []
    for at, reference in references.items():
        side = run.sides[at]
        if not _scored_by(side, reference, noise):
            continue
        # If p is the reference, or W is 1, then the weight of any other item is its probability too.
        vouched = side.total_given and side.total is not None and side.total.log_estimate == 0
        implied = isinstance(tester, IdentityTester) or (vouched and not side.meter.has_lookup)
        found = _judge(side, reference, noise, rate / len(references), implied=implied)
        if found.verdict is Verdict.REJECT:
            return attrs.evolve(run, finding=found)
        notes.append(found.detail)
    return attrs.evolve(run, notes=(*run.notes, *dict.fromkeys(notes)))


def _scored_by(side: SourceRun, reference: Reference, noise: float) -> bool:
    drawn = _drawn(side)[: _LOOKS[0]] or side.held[: _LOOKS[0]] or side.meter.last
    if not len(drawn) and side.auditor is not None and side.meter.remaining and not side.meter.ended:
        # It has only been looked up.
        drawn = side.meter.draw_some(1)
    # A small table is left to the audit, which judges draws by their repeats.
    if not (isinstance(reference, ModelSource) or len(np.unique(drawn.keys)) > max(1, 7 / 8 * len(drawn))):
        return False
    gaps = np.abs(drawn.log_weights - reference.log_probabilities(drawn.items))
    return len(drawn) > 0 and bool(gaps.max() <= 2 * noise + side.meter.rounding + reference.rounding)


def _drawn(side: SourceRun) -> Batch:
    """The first independent draws, which the audit keeps."""
    return EMPTY if side.auditor is None else side.auditor.first


def _judge(side: SourceRun, reference: Reference, noise: float, rate: float, *, implied: bool) -> Finding:
    meter, drawn, parts, count = side.meter, _drawn(side), [], 0
    for look in _LOOKS if len(drawn) and (implied or meter.has_lookup) else ():
        try:
            while len(drawn) < look <= _MOST_ASKED and not side.is_log:
                drawn = join([drawn, meter.draw_some(look - len(drawn))])
            if not len(ours := drawn[count:look]):
                break
            sample = reference.draw(len(ours), meter.rng)
            keys, log_q = np.zeros(len(ours), np.int64), sample.log_probabilities
            theirs = (
                Batch(sample.items, log_q, keys, reference.rounding)
                if implied
                else meter.lookup(sample.items)
            )
        except BudgetExceeded:
            break
        error = reference.rounding + noise
        parts.append(Pairs.of(ours, reference.log_probabilities(ours.items), theirs, log_q, error))
        count += len(ours)
        if (evidence := weigh(Pairs.join(parts).on_powers())).p_value <= rate:
            detail = (
                f"{_OWN}. Beside {count} of the reference's draws, {evidence.fault}. The sampler probably "
                "truncates (top-k, top-p), has another temperature, or is another model"
            )
            return Finding(Verdict.REJECT, evidence.p_value, detail)
    # Pairs of equal probability settle no bet.
    if sum(map(len, parts)) < _LOOKS[0] / 2:
        return Finding(Verdict.INCONCLUSIVE, None, f"{_OWN}, and {NOT_JUDGED}")
    detail = (
        f"{_OWN}. {count} draws were about as probable as the reference's, which bounds no distance: "
        "check_sampler tests them further"
    )
    return Finding(Verdict.INCONCLUSIVE, evidence.p_value, detail)

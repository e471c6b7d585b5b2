"""Draws that all have one weight. Such weights fit a uniform reference whatever made the draws.

The audit judges draws by their repeats, and a large space gives none. So where a comparison finds no
difference, the draws get the tests of ``check_sampler`` if lookups allow, and a note if not.
"""

import contextlib
import math
from collections.abc import Sequence

import attrs

from disttest.audit.fit.trial import gather
from disttest.audit.fit.verdict import judge_fit
from disttest.results import Finding
from disttest.routes.opening import audit_of
from disttest.routes.options import Options
from disttest.routes.own_weights import NOT_JUDGED, found_difference, noise_at
from disttest.routes.source_run import RouteResult, SourceRun
from disttest.testers.outcomes import Verdict
from disttest.testers.tester import Tester
from reductions.errors import BudgetExceeded
from reductions.sources.batch import join

#: With this many repeats the audit has had something to judge.
_FEWEST_REPEATS = 32
# These bound the cost, and have no bearing on the false-alarm rate.
_DRAWS, _MOST_LOOKUPS = 2**11, 2**18
_EQUAL = "the weights are all equal and few draws repeat, so the weights fit whatever made the draws"
_UNJUDGED = Finding(Verdict.INCONCLUSIVE, None, f"{_EQUAL}, and {NOT_JUDGED}")


def compared(sides: Sequence[SourceRun], tester: Tester) -> list[int]:
    """The sides whose draws the user makes, if the job compares distributions."""
    made = [at for at, side in enumerate(sides) if side.source.has_sampler and not side.source.simulated]
    return made if tester.reference is not None or len(sides) == 2 else []


def may_judge(side: SourceRun) -> bool:
    makes_items = side.source.proposal is not None or side.source.move is not None
    return side.auditor is not None and side.source.has_lookup and makes_items and not side.is_chains


def with_equal_weights_judged(run: RouteResult, tester: Tester, options: Options, rate: float) -> RouteResult:
    """Where the outcome found no difference. Honest draws fail with chance at most ``rate``."""
    noise = noise_at(options.epsilon)
    if run.finding or not run.outcome.complete or found_difference(run.outcome, noise):
        return run
    sides = [run.sides[at] for at in compared(run.sides, tester) if _rests_on_weights(run.sides[at], noise)]
    if not sides or ((audit := audit_of(run.sides)) and audit.verdict is Verdict.REJECT):
        return run
    findings = [_judge(side, options.search, noise, rate / len(sides)) for side in sides]
    found = min(findings, key=lambda one: (one.verdict is not Verdict.REJECT, one.verdict is Verdict.ACCEPT))
    # This takes the place of the note on weights that are the reference's own.
    notes = tuple(note for note in run.notes if not note.endswith(NOT_JUDGED))
    notes += (found.detail,) * (found.verdict is Verdict.INCONCLUSIVE)
    return attrs.evolve(run, finding=found, notes=notes)


def _rests_on_weights(side: SourceRun, noise: float) -> bool:
    meter, total = side.meter, side.total
    if not 0 <= meter.heaviest - meter.lightest <= 2 * (noise + meter.rounding):
        return False
    if side.is_chains:
        return total is None or total.method != "chains"
    if side.auditor is not None:
        # A few items that all came, and came again, leave nothing more to see.
        return side.auditor.repeats < min(_FEWEST_REPEATS, meter.cost.proportional / 2)
    chance = 0.0 if total is None else math.exp(min(0.0, meter.heaviest - total.log_estimate))
    return chance * meter.cost.proportional**2 / 2 < _FEWEST_REPEATS


def _judge(side: SourceRun, search: int | None, noise: float, rate: float) -> Finding:
    """The lookups are charged to the search, and keep to what it left of a budget that the caller set."""
    meter, lookups = side.meter, _MOST_LOOKUPS if search is None else search - side.meter.cost.search
    if side.auditor is None or not may_judge(side) or min(lookups, meter.remaining) < 2 * _DRAWS:
        return _UNJUDGED
    drawn = side.held[:_DRAWS] if side.is_log else side.auditor.first
    with contextlib.suppress(BudgetExceeded):
        while len(drawn) < _DRAWS and not side.is_log:
            drawn = join([drawn, meter.draw_some(_DRAWS - len(drawn))])
    if not len(drawn):
        return _UNJUDGED
    drawn = attrs.evolve(drawn, rounding=drawn.rounding + noise)
    try:
        with meter.searching(lookups):
            found = judge_fit(gather(side.source, meter, drawn, ordered=False), rate).finding
    except BudgetExceeded:
        return _UNJUDGED
    except (ValueError, TypeError) as error:
        # The job had no need of these lookups, so its answer stands.
        return attrs.evolve(_UNJUDGED, detail=f"{_UNJUDGED.detail}. Lookups failed: {error}")
    if found.verdict is Verdict.REJECT:
        advice = "If lookup is meant to ignore a constraint that the sampler keeps, pass search=0"
        return attrs.evolve(found, detail=f"{found.detail}. {advice}")
    detail = f"the weights are all equal, so {len(drawn):,} draws were judged as by check_sampler: "
    passed = attrs.evolve(found, detail=f"{detail}{found.detail}, which bounds no distance")
    return passed if found.verdict is Verdict.ACCEPT else _UNJUDGED

"""What the routes share: W for one source of any kind, and the end of a tester that the budget cut short."""

import bisect
import math
from collections.abc import Callable, Sequence

import attrs

from disttest.core.call import Answer
from disttest.core.options import Method
from disttest.core.source_run import SourceRun, is_final
from disttest.testers.tester import Outcome
from reductions.errors import BudgetExceeded
from reductions.estimators.engine import find_total
from reductions.estimators.planner import plan_total, run_plan
from reductions.estimators.supplies.supply import Course, Supply
from reductions.estimators.total import Total
from reductions.oracles.reference import Reference
from reductions.sources.listeners import without_repeats
from reductions.sources.proposed import require_ceiling


def with_total(run: SourceRun, method: Method, epsilon: float, delta: float) -> SourceRun:
    """Unless it has one. An overrun carries the record of the estimate reached so far."""
    if run.total is not None:
        return run
    check_method(method, [run])
    if run.supply_type.used_whole:
        return with_whole_total(run := run.read(), run.supply(), epsilon, delta)
    plan = plan_total(run.meter, method, epsilon, delta)
    promise = [f"the estimator {plan.method} keeps its guarantee"] if callable(method) else []
    try:
        return run.settled(run_plan(run.meter, plan, epsilon, delta), epsilon, delta, *promise)
    except BudgetExceeded as error:
        if isinstance(error.partial, Total):
            error.partial = run.settled(error.partial, epsilon, delta, *promise).total
        raise


def with_whole_total(
    run: SourceRun, supply: Supply, epsilon: float, delta: float, reference: Reference | None = None
) -> SourceRun:
    """With all that its recorded draws say of W, and what more of them would add."""
    total = find_total(supply, epsilon, delta, reference)
    run = run.settled(attrs.evolve(total, notes=total.notes + supply.notes(total)), total.accuracy, delta)
    return attrs.evolve(run, course=supply.course(total))


def draws_until(course: Course, enough: Callable[[float, float], bool]) -> int | None:
    """About how many more draws until ``enough(more, accuracy)``, where the course gives ground to say."""
    at = bisect.bisect_left(course, True, key=lambda point: enough(*point))
    return math.ceil(course[at][0]) if at < len(course) else None


def check_method(method: Method, runs: Sequence[SourceRun]) -> None:
    if method in ("auto", "paper", "adaptive"):
        return
    if not all(run.source.has_sampler for run in runs):
        raise ValueError(f"method={method!r} needs a sampler, and this source has none: leave it out")
    if all(run.supply_type.used_whole for run in runs):
        raise ValueError(
            f"method={method!r} chooses how many draws to take, and a log is used whole: leave it out"
        )


def require_upper_ends(runs: Sequence[SourceRun], *, takes_floor: bool = False) -> None:
    """With ``takes_floor``, a lower bound will do for the second total."""
    for run in runs[:1] if takes_floor else runs:
        require_ceiling(run.meter.facts)


def ended(outcome: Outcome, runs: Sequence[SourceRun], *notes: str, advice: str = "") -> Answer:
    """The answer of a tester that could have drawn more, but for the budget or the end of a stream."""
    if is_final(outcome):
        return Answer(outcome, runs, notes)
    for run in reversed(runs):
        if run.total and run.total.log_interval.high == math.inf:
            advice = f", and W has no upper end: {without_repeats(run.meter.facts, run.found.report.tried)}"
    cause = next(filter(None, (run.meter.usage.ended for run in runs)), runs[0].meter.budget.exhausted())
    return Answer(outcome, runs, notes, overrun=BudgetExceeded(f"{cause} before the job was done{advice}"))

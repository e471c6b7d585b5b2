"""Choose a route, and run it: for a total, or for a tester."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from disttest.audit.running import audit_rate
from disttest.results import TotalEstimate
from disttest.results.wording import from_log
from disttest.routes import chains, planned, recorded
from disttest.routes.adaptive import run_adaptive
from disttest.routes.coverage import searched
from disttest.routes.equal_weights import compared, may_judge, with_equal_weights_judged
from disttest.routes.model_distance import ModelDistance, run_model_distance
from disttest.routes.model_divergence import ModelDivergence, run_model_divergence
from disttest.routes.opening import Record, announced, opened
from disttest.routes.options import GivenTotal, Options
from disttest.routes.own_weights import rate_for, references_of, with_draws_judged
from disttest.routes.source_run import RouteResult, SourceRun, is_final, planned_band, total_fields
from disttest.routes.write_up import Finished, finished
from disttest.testers.tester import Tester
from reductions.arrays import log_sum
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Total
from reductions.sources.budget import Cost
from reductions.sources.lookup import require_ceiling
from reductions.sources.source import Source


def find_total(side: SourceRun, options: Options, epsilon: float, delta: float) -> SourceRun:
    if side.total is not None:
        return side
    _check_method([side], options)
    if side.is_log:
        return recorded.find_total(side, epsilon, delta)
    return planned.find_total(side, options.method, epsilon, delta)


def run_job(
    sources: Sequence[Source],
    tester: Tester,
    options: Options,
    write: Callable[[Finished], Record],
    duals: Sequence[bool] = (),
) -> Record:
    """Draws that run out raise ``BudgetExceeded`` with the result so far, unless they are a log's.

    ``duals`` says of each source whether the tester looks it up, or draws from it uniformly.
    """
    with opened(sources, options) as (sides, allowance):
        tester = _leaving_room(tester, max(source.weight_tolerance for source in sources), options)
        if not duals and options.model == "dual" and sources[0].access == "proportional":
            raise ValueError(
                "model='dual' needs hybrid or dual access, and the source has neither: use 'revealing'"
            )
        for at, dual in enumerate(duals or [options.model == "dual"]):
            sides[at] = _given(attrs.evolve(sides[at], dual=dual), options.totals[at], tester.accuracy)
        _spend_on_given(sides, tester, options, allowance)
        references = references_of(sides, tester)
        rate = allowance.take("audit", rate_for(references, tester, allowance.left)) if references else 0.0
        judged = any(may_judge(sides[at]) for at in compared(sides, tester))
        equal_rate = allowance.take("audit", audit_rate(allowance.left)) if judged else 0.0
        run = _route(sides, tester, options, allowance)
        run = with_draws_judged(run, references, tester, options.epsilon, rate)
        run = attrs.evolve(run, sides=searched(run.sides, options))
        run = with_equal_weights_judged(run, tester, options, equal_rate)

    notes = tuple(note for side in run.sides if (note := _impossible_total(side)))
    ending = finished(attrs.evolve(run, notes=run.notes + notes), tester, options)
    result = announced(write(ending))
    if ending.outcome.complete or is_final(run.outcome) or sides[0].is_log:
        return result
    cause = next((side.meter.ended for side in sides if side.meter.ended), "")
    advice = "" if planned.stops_early(sides, options) else "; method='adaptive' needs fewer"
    if unbounded := [side for side in run.sides if side.total and side.total.log_interval.high == math.inf]:
        advice = f", and W has no upper end: {unbounded[0].meter.without_repeats}"
    cause = cause or f"the run reached max_draws={sides[0].meter.max_draws:,}"
    raise BudgetExceeded(f"{cause} before the job was done{advice}", partial=result)


def _route(sides: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance) -> RouteResult:
    _check_method(sides, options)
    if isinstance(tester, ModelDivergence):
        return run_model_divergence(sides[0], tester, allowance)
    if isinstance(tester, ModelDistance):
        return run_model_distance(sides[0], tester, allowance)
    for side in sides[:1] if tester.takes_floor else sides:
        require_ceiling(side.source)
    if any(side.is_chains for side in sides):
        if len(sides) > 1:
            raise ValueError("draws with chain= labels can be compared with a reference, not with a source")
        return chains.run_chains(sides[0], tester, allowance)
    if sides[0].is_log:
        return recorded.run_recorded(sides, tester, options, allowance)
    sampled = all(side.source.has_sampler for side in sides)
    if options.adaptive and sampled and any(side.total is None for side in sides):
        return run_adaptive(sides, tester, allowance)
    return planned.run_planned(sides, tester, options, allowance)


def _check_method(sides: Sequence[SourceRun], options: Options) -> None:
    if options.method in ("paper", "adaptive"):
        return
    if not all(side.source.has_sampler for side in sides):
        raise ValueError(f"method={options.method!r} needs a sampler, and this source has none: leave it out")
    if all(side.is_log for side in sides):
        raise ValueError(
            f"method={options.method!r} chooses how many draws to take, and a log is used whole: leave it out"
        )


def _leaving_room(tester: Tester, tolerance: float, options: Options) -> Tester:
    """A weight's tolerance counts once in W and once in the item's own answer, and τ must cover both."""
    accuracy = (1 + tester.accuracy) / (1 + tolerance) ** 2 - 1 if tolerance else tester.accuracy
    if accuracy < tester.accuracy / 4:
        raise ValueError(
            f"weight_tolerance={tolerance:g} is too coarse for this job at epsilon={options.epsilon:g}: "
            f"raise epsilon, or bring the tolerance under {tester.accuracy / 4:.2g}"
        )
    return attrs.evolve(tester, accuracy=accuracy)


def _given(side: SourceRun, given: GivenTotal, accuracy: float) -> SourceRun:
    """With the caller's total in place of a first stage."""
    if given is None:
        return side
    if not isinstance(given, TotalEstimate):
        total = given if isinstance(given, Total) else Total.from_value(given, accuracy)
        vouched = f"the total given is within {100 * total.accuracy:.3g}% of W"
        given = TotalEstimate(
            **total_fields(total), epsilon=total.accuracy, delta=0.0, cost=Cost(), assumptions=(vouched,)
        )
    return attrs.evolve(side, total=given, total_given=True)


def _spend_on_given(
    sides: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance
) -> None:
    """Check that the totals given will do, and take their δ."""
    given = [side.total for side in sides if side.total]
    if (spent := math.fsum(total.delta for total in given)) >= allowance.left:
        raise ValueError(
            f"total was estimated with delta={spent:g}, which leaves nothing of delta={options.delta:g} for "
            "the tester: delta covers both, so raise it here or estimate the total with a smaller one"
        )
    allowance.take("given totals", spent)
    band = planned_band(sides, tester.accuracy)
    if given and tester.forecast(band, allowance.left, early=False) == math.inf:
        raise ValueError(
            f"total has a relative error of {max(total.epsilon for total in given):.3g}, too wide "
            f"for this job at epsilon={options.epsilon:g}: estimate it with epsilon={tester.accuracy:.3g}"
        )


def _impossible_total(side: SourceRun) -> str | None:
    if side.total is None:
        return None
    seen = -math.inf
    if side.total_given:
        seen = log_sum(side.held.log_weights[np.unique(side.held.keys, return_index=True)[1]])
    for what, weight in (("one item alone weighs", side.meter.heaviest), ("the items drawn weigh", seen)):
        if weight > side.total.log_interval.high + side.meter.rounding + 1e-9:
            return (
                f"{what} {from_log(weight)}, more than the total can be, so the total and this result are "
                "wrong. A number given as total is W itself: for ln W use Total.from_log"
            )
    return None

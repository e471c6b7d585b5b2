"""The route for the paper's estimators and the user's own: W to the tester's τ, then fresh draws."""

import math
from collections.abc import Sequence

from disttest.routes.options import Method, Options
from disttest.routes.source_run import RouteResult, SourceRun, oracles, planned_band
from disttest.routes.write_up import total_of
from disttest.testers.tester import Stopping, Tester
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.planner import cheaper_choices, plan_total, run_plan
from reductions.estimators.total import Total

#: Shares of δ for the first stage. The first is taken where its cost is not known beforehand: that cost
#: grows as 1/√δ and the tester's as ln(1/δ).
_FIRST_STAGE_SHARES = (0.8, 0.1, 0.3, 0.5, 0.9, 0.97, 0.99)


def find_total(side: SourceRun, method: Method, epsilon: float, delta: float) -> SourceRun:
    """Run the first stage. An overrun carries the estimate of W reached so far."""
    plan = plan_total(side.meter, method, epsilon, delta)
    promise = [f"the estimator {plan.method} keeps its guarantee"] if callable(method) else []
    try:
        return side.settled(run_plan(side.meter, plan, epsilon, delta), epsilon, delta, *promise)
    except BudgetExceeded as error:
        if isinstance(error.partial, Total):
            error.partial = total_of(side.settled(error.partial, epsilon, delta, *promise))
        raise


def stops_early(sides: Sequence[SourceRun], options: Options) -> bool:
    """The paper's fixed counts are for samplers."""
    return options.adaptive or not all(side.source.has_sampler for side in sides)


def run_planned(
    sides: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance
) -> RouteResult:
    pending = [side for side in sides if side.total is None and tester.needs_total]
    band, delta, method = planned_band(sides, tester.accuracy), allowance.left, options.method
    early = stops_early(sides, options)

    def cost(share: float) -> tuple[float, bool]:
        each = delta * share / max(len(pending), 1)
        counts = [plan_total(side.meter, method, tester.accuracy, each).draws for side in pending]
        draws = min(tester.forecast(band, delta * (1 - share), early=early), 1e300)
        return math.ceil(draws) + sum(math.ceil(count or 0) for count in counts), None not in counts

    share = _FIRST_STAGE_SHARES[0] if pending else 0.0
    if pending and cost(share)[1]:
        share = min(_FIRST_STAGE_SHARES, key=lambda share: cost(share)[0])
    each, meter = delta * share / max(len(pending), 1), (pending or sides)[0].meter
    if not early:
        plan = plan_total(meter, method, tester.accuracy, each or delta)
        advice = cheaper_choices(meter, plan, tester.accuracy, each or delta)
        meter.require(cost(share)[0], "this job", advice)

    sides = [
        find_total(side, method, tester.accuracy, allowance.take("total", each))
        if side.total is None and pending
        else side
        for side in sides
    ]
    return RouteResult(tester.run(oracles(sides), allowance.rest("tester"), Stopping(early=early)), sides)

"""The route for the paper's estimators and the user's own: W to the job's τ, then fresh draws."""

import math
from collections.abc import Sequence

from disttest.jobs.options import Method, Options
from disttest.results import TotalEstimate
from disttest.routes.jobs import Job, Outcome
from disttest.routes.side import Side
from disttest.testers.means import Stopping
from reductions.errors import BudgetExceeded
from reductions.estimators.planner import cheaper_choices, plan_total, run_plan
from reductions.estimators.total import Total
from reductions.oracles.band import EXACT, Band

#: Shares of δ for the first stage. The first is taken where its cost is not known beforehand: that cost
#: grows as 1/√δ and the tester's as ln(1/δ).
_FIRST_STAGE_SHARES = (0.8, 0.1, 0.3, 0.5, 0.9, 0.97, 0.99)


def estimate_side(side: Side, method: Method, epsilon: float, delta: float) -> TotalEstimate:
    """Run the first stage. An overrun carries the estimate of W reached so far."""
    plan = plan_total(side.meter, method, epsilon, delta)
    promise = [f"the estimator {plan.method} keeps its guarantee"] if callable(method) else []
    try:
        return side.settle(run_plan(side.meter, plan, epsilon, delta), epsilon, delta, *promise)
    except BudgetExceeded as error:
        if isinstance(error.partial, Total):
            error.partial = side.settle(error.partial, epsilon, delta, *promise)
        raise


def given_band(sides: Sequence[Side], pending: Band = EXACT) -> Band:
    """A band that holds for every side, with ``pending`` for those that have no total yet."""
    band = pending if any(side.total is None for side in sides) else EXACT
    for side in sides:
        if side.total is not None:
            band = band.either(side.oracle().band)
    return band


def run_planned(sides: Sequence[Side], job: Job, options: Options, delta: float) -> Outcome:
    """``delta`` is what the totals that were given have left."""
    pending = [side for side in sides if side.total is None]
    band = given_band(sides, Band.from_accuracy(job.accuracy))

    def cost(share: float) -> tuple[float, bool]:
        each = delta * share / max(len(pending), 1)
        counts = [plan_total(side.meter, options.method, job.accuracy, each).draws for side in pending]
        tester = job.draws(band, delta * (1 - share), early=options.adaptive)
        return math.ceil(min(tester, 1e300)) + sum(
            math.ceil(count or 0) for count in counts
        ), None not in counts

    share = _FIRST_STAGE_SHARES[0] if pending else 0.0
    if pending and cost(share)[1]:
        share = min(_FIRST_STAGE_SHARES, key=lambda share: cost(share)[0])
    each, meter = delta * share / max(len(pending), 1), (pending or sides)[0].meter
    if not options.adaptive:
        plan = plan_total(meter, options.method, job.accuracy, each or delta)
        meter.require(cost(share)[0], "this job", cheaper_choices(meter, plan, job.accuracy, each or delta))

    for side in pending:
        estimate_side(side, options.method, job.accuracy, each)
    return job.run([side.oracle() for side in sides], delta * (1 - share), Stopping(early=options.adaptive))

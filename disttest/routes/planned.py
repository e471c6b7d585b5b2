"""The route for the paper's estimators and the user's own: W to the tester's τ, then fresh draws."""

import math

from disttest.core.call import Answer, Call
from disttest.core.source_run import oracles, planned_band
from disttest.routes.first_stage import ended, require_upper_ends, with_total
from disttest.testers.tester import Stopping
from reductions.estimators.planner import cheaper_choices, plan_total

#: Shares of δ for the first stage. The first is taken where its cost is not known beforehand: that cost
#: grows as 1/√δ and the tester's as ln(1/δ).
_FIRST_STAGE_SHARES = (0.8, 0.1, 0.3, 0.5, 0.9, 0.97, 0.99)


def answer(call: Call) -> Answer:
    runs, tester, options, allowance = call.runs, call.tester, call.options, call.allowance
    require_upper_ends(runs, takes_floor=tester.takes_floor)
    pending = [run for run in runs if run.total is None and tester.needs_total]
    band, delta, method = planned_band(runs, tester.accuracy), allowance.left, options.method
    # The paper's fixed counts are for samplers.
    early = options.adaptive or not all(run.source.has_sampler for run in runs)

    def cost(share: float) -> tuple[float, bool]:
        each = delta * share / max(len(pending), 1)
        counts = [plan_total(run.meter, method, tester.accuracy, each).draws for run in pending]
        draws = min(tester.forecast(band, delta * (1 - share), early=early), 1e300)
        return math.ceil(draws) + sum(math.ceil(count or 0) for count in counts), None not in counts

    share = _FIRST_STAGE_SHARES[0] if pending else 0.0
    if pending and cost(share)[1]:
        share = min(_FIRST_STAGE_SHARES, key=lambda share: cost(share)[0])
    each, meter = delta * share / max(len(pending), 1), (pending or runs)[0].meter
    if not early:
        plan = plan_total(meter, method, tester.accuracy, each or delta)
        advice = cheaper_choices(meter, plan, tester.accuracy, each or delta)
        meter.budget.require(cost(share)[0], "this job", advice)

    if pending:
        runs = [
            run if run.total else with_total(run, method, tester.accuracy, allowance.take("total", each))
            for run in runs
        ]
    outcome = tester.run(oracles(runs), allowance.rest("tester"), Stopping(early=early))
    return ended(outcome, runs, advice="; method='adaptive' needs fewer" * (not early and tester.needs_total))

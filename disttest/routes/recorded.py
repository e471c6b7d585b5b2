"""The route for logs of independent draws: use all of the log once, and report what it supports."""

import math

import attrs

from disttest.core.call import Answer, Call
from disttest.core.source_run import (
    SourceRun,
    blind_oracles,
    cost_without_total,
    is_final,
    oracles,
    planned_band,
)
from disttest.routes.first_stage import draws_until, require_upper_ends, with_total, with_whole_total
from disttest.testers.ratios import ratio_draws
from disttest.testers.tester import Stopping, Tester
from reductions.bounds.betting import Bets
from reductions.estimators.planner import cheaper_choices, plan_total
from reductions.estimators.supplies.supply import Course
from reductions.oracles.band import Band


def answer(call: Call) -> Answer:
    """If the outcome is incomplete, the run says about how many more draws it needs whatever the truth."""
    tester, allowance = call.tester, call.allowance
    require_upper_ends(call.runs, takes_floor=tester.takes_floor)
    pending = [at for at, run in enumerate(call.runs) if run.total is None]
    each = allowance.left / 2 / max(len(pending), 1)
    if 1 in pending and not call.runs[1].source.draws:
        _require_plan(call, each)
    runs = [run.read() for run in call.runs]
    blind = cost_without_total(runs, tester, allowance.left) if pending else math.inf
    if len(runs) == 1 and tester.needs_total and 2 * blind < len(runs[0].held):
        # Lookups stop at ε, and ample repeats do better for nothing. The draws that choose are set aside.
        held = runs[0].held
        trial, rest = held[: len(held) // 16], held[len(held) // 16 :]
        if len(trial) - len(trial.distinct) >= tester.accuracy**-2:
            blind = math.inf
        runs = [runs[0].holding(rest)]
    count = len(runs[0].held)
    # The best bet is z/√(N·variance), with z about 3 and the variance at most 1/4.
    stopping = Stopping(bets=Bets.down_to(6 / math.sqrt(count)), held_only=True)
    if blind < math.inf:
        outcome = tester.without_total(blind_oracles(runs), allowance.rest("tester"), stopping)
        more = math.ceil(max(blind / sum(run.meter.cost.total for run in runs) - 1, 1 / 20) * count)
        return Answer(outcome, runs, more_draws=None if is_final(outcome) else more)

    for at in pending:
        run, delta = runs[at], allowance.take("total", each)
        if len(run.held):
            runs[at] = with_whole_total(run, run.supply(), tester.accuracy / 2, delta, tester.reference)
        else:
            runs[at] = with_total(run, call.options.method, tester.accuracy, delta)
    logs = [runs[at].course for at in pending if len(runs[at].held)]
    notes = tuple(note for at in pending if (total := runs[at].total) for note in total.notes)

    # Whether a bridge gave W depends on the draws, so where one could have, each way has half of δ.
    waits = bool(pending) and tester.waits_for_repeats
    delta = allowance.take("tester", allowance.left / (2 if waits and runs[0].meter.has_lookup else 1))
    waits = waits and getattr(runs[0].total, "method", "") != "bridge"
    outcome = (tester.without_total if waits else tester.run)(oracles(runs), delta, stopping)
    more_draws = None if is_final(outcome) else _more_for(tester, runs, logs, delta, waits=waits)
    return Answer(outcome, runs, notes, more_draws)


def _require_plan(call: Call, delta: float) -> None:
    """Refuse the plan for a sampler's W while the log is unread, so that another method can be tried."""
    (log, other), accuracy = call.runs, call.tester.accuracy
    budget = attrs.evolve(log.meter.budget, spent=len(log.source.draws))
    if budget.remaining >= 0 and cost_without_total(call.runs, call.tester, call.allowance.left) == math.inf:
        plan = plan_total(other.meter, call.options.method, accuracy, delta)
        plan.require(budget, cheaper_choices(other.meter, plan, accuracy, delta))


def _more_for(
    tester: Tester, runs: list[SourceRun], logs: list[Course], delta: float, *, waits: bool
) -> int | None:
    count, epsilon = len(runs[0].held), 2 * tester.accuracy
    pilot = runs[0].oracle().draw(min(count, 4096))

    def lacking(band: Band) -> float:
        return min(tester.forecast(band, delta, early=True, pilot=pilot), 1e300) / len(runs) - count

    def enough(more: float, accuracy: float) -> bool:
        if waits:
            # Wald's test has nearly always ended by the time W is known about as closely as ε.
            return accuracy <= 0.8 * epsilon and count + more > ratio_draws(epsilon, delta)
        return accuracy < 1 and lacking(Band.from_accuracy(accuracy)) <= more

    known = [more for log in logs if (more := draws_until(log, enough)) is not None]
    if len(known) < len(logs):
        return None
    return math.ceil(max(max(known) if logs else lacking(planned_band(runs, 0)), count / 20))

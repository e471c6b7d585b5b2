"""The routes of the jobs that have no tester: a total, a mean weight, and draws to be judged."""

import math
from contextlib import suppress

import attrs

from disttest.core.call import Answer, Call
from disttest.routes.first_stage import check_method, draws_until, with_total
from reductions.errors import BudgetExceeded
from reductions.estimators.listing import WHOLE_SPACE, exact_sum
from reductions.estimators.paper.average_degree import average_degree_estimator
from reductions.sources.batch import join

#: By default ``check_sampler`` takes so many draws. It takes them in so many calls, so that a sampler which
#: gives the same batch each time is caught.
_DRAWS, _CALLS = 20_000, 4


def total(call: Call) -> Answer:
    epsilon = call.options.epsilon
    run = with_total(call.runs[0], call.options.method, epsilon, call.allowance.rest("total"))
    assert run.total is not None
    more = draws_until(run.course, lambda more, accuracy: accuracy <= epsilon)
    more = more if run.total.epsilon > epsilon else None
    return Answer(attrs.evolve(run.total, delta=call.options.delta, more_draws=more), [run])


def total_of_space(call: Call) -> Answer:
    """For a target with no sampler: the exact sum if the budget covers it."""
    (run,), options = call.runs, call.options
    check_method(options.method, [run])
    if (found := exact_sum(run.meter)) is None:
        return total(call)
    run = run.settled(found, options.epsilon, options.delta, WHOLE_SPACE)
    return Answer(run.total, [run])


def average(call: Call) -> Answer:
    """W/n, in the form of a total."""
    (run,), options = call.runs, call.options
    try:
        found = average_degree_estimator(run.meter, options.epsilon, call.allowance.rest("search"))
    except BudgetExceeded as error:
        raise BudgetExceeded(f"{error}. Try method='adaptive', or a larger epsilon or max_draws") from None
    return Answer(run.settled(found, options.epsilon, options.delta).total, [run])


def fresh_draws(call: Call) -> Answer:
    """As many as were asked for, or as a stream holds."""
    run, meter = call.runs[0], call.runs[0].meter
    count = call.options.draws or min(_DRAWS, meter.remaining)
    meter.budget.require(count, "check_sampler")
    parts = [meter.draw_some(size := math.ceil(count / _CALLS))]
    with suppress(BudgetExceeded):
        while meter.cost.total < count:
            parts.append(meter.draw_some(min(size, count - meter.cost.total)))
    return Answer(None, [attrs.evolve(run, held=join(parts), call_size=len(parts[0]))])


def recorded_draws(call: Call) -> Answer:
    if call.options.draws is not None:
        raise ValueError("draws cannot be given for a log, which is used whole")
    return Answer(None, call.runs)

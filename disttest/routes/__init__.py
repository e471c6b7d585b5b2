"""The table of routes: for each kind of source and each need of a job, how to get W and draws."""

from collections.abc import Callable
from functools import partial

from disttest.core.call import Answer, Call
from disttest.results import TotalEstimate
from disttest.routes import (
    adaptive,
    chains,
    direct,
    model_distance,
    model_divergence,
    planned,
    ratio,
    recorded,
    refining,
    samples,
)
from disttest.routes.first_stage import check_method
from disttest.testers.tester import Need, Tester
from reductions.errors import BudgetExceeded
from reductions.sources.source import Kind

Route = Callable[[Call], Answer]

ROUTES: dict[tuple[Kind, Need], Route] = {
    (Kind.SAMPLER, Need.TOTAL): direct.total,
    (Kind.SAMPLER, Need.RATIO): ratio.of_samplers,
    (Kind.SAMPLER, Need.AVERAGE): direct.average,
    (Kind.SAMPLER, Need.DRAWS): direct.fresh_draws,
    (Kind.SAMPLER, Need.ORACLES): partial(refining.answer, adaptive.answer),
    (Kind.LOG, Need.TOTAL): direct.total,
    (Kind.LOG, Need.RATIO): ratio.of_log,
    (Kind.LOG, Need.DRAWS): direct.recorded_draws,
    (Kind.LOG, Need.ORACLES): recorded.answer,
    (Kind.CHAINS, Need.TOTAL): direct.total,
    (Kind.CHAINS, Need.RATIO): ratio.of_totals,
    (Kind.CHAINS, Need.DRAWS): direct.recorded_draws,
    (Kind.CHAINS, Need.ORACLES): chains.answer,
    (Kind.LOOKUP, Need.TOTAL): direct.total_of_space,
    (Kind.LOOKUP, Need.RATIO): ratio.of_totals,
    (Kind.LOOKUP, Need.ORACLES): partial(refining.answer, planned.answer),
    (Kind.LOOKUP, Need.DISTANCE_RATIOS): model_distance.answer,
    (Kind.LOOKUP, Need.DIVERGENCE_RATIOS): model_divergence.answer,
    (Kind.LOOKUP, Need.FREQUENCIES): samples.counted,
    (Kind.SAMPLE_FUNCTION, Need.DRAWS): direct.fresh_draws,
    (Kind.SAMPLE_FUNCTION, Need.FREQUENCIES): samples.counted,
    (Kind.SAMPLE_FUNCTION, Need.ORACLES): partial(samples.without_probabilities, adaptive.answer),
    (Kind.SAMPLE_LOG, Need.DRAWS): direct.recorded_draws,
    (Kind.SAMPLE_LOG, Need.FREQUENCIES): samples.counted,
    (Kind.SAMPLE_LOG, Need.ORACLES): partial(samples.without_probabilities, recorded.answer),
    (Kind.SAMPLE_CHAINS, Need.DRAWS): direct.recorded_draws,
    (Kind.SAMPLE_CHAINS, Need.FREQUENCIES): samples.chains,
    (Kind.RUNS, Need.TOTAL): direct.total,
}


def route_for(call: Call) -> Route:
    """It refuses, before any draw, a call that has none."""
    kinds = sorted((run.source.kind for run in call.runs), key=list(Kind).index)
    if unfit := [kind for kind in kinds if (kind, call.need) not in ROUTES]:
        raise ValueError(f"this job needs {call.need.value}, which cannot be had from {unfit[0].value}")
    if call.need is not Need.DRAWS:
        chains.require_several(call.runs)
    if isinstance(call.question, Tester):
        check_method(call.options.method, call.runs)
    return partial(_followed, ROUTES[kinds[0], call.need])


def _followed(route: Route, call: Call) -> Answer:
    """An estimate of W that was cut short is an answer too."""
    try:
        return route(call)
    except BudgetExceeded as error:
        if not isinstance(error.partial, TotalEstimate):
            raise
        return Answer(error.partial, call.runs, overrun=error)

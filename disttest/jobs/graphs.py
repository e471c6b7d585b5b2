"""A graph's edges and average degree, from a source whose weights are its degrees."""

import math
from typing import Unpack

import attrs

from disttest.core.job import run_job
from disttest.core.options import Keywords, Options, public_job
from disttest.core.write_up import Finished
from disttest.results import Estimate, Result
from disttest.testers.tester import Need
from reductions.arrays import safe_exp
from reductions.estimators.paper.average_degree import typical_search_draws
from reductions.estimators.planner import plan_total
from reductions.estimators.total import Interval
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.source import Source, check_source

_DEGREES = "the weights are the degrees of a graph's vertices"


@public_job
def estimate_edges(source: Source, epsilon: float = 0.1, **keywords: Unpack[Keywords]) -> Estimate:
    """Estimate the number of edges, W/2, to within a factor of 1±ε, with probability 1 − δ.

    Proportional access means random edges alone, and hybrid access random vertices too. With those and n
    known, ``method="harmonic"`` is the paper's geometric search, which ``"auto"`` and ``"paper"`` take on
    large graphs. The other arguments are as for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_edges(dt.from_graph([(0, 1), (1, 2), (2, 0)]), rng=0).estimate)
    3
    """
    check_source("source", source)
    method = keywords["method"]
    options = Options.of(keywords, epsilon=epsilon, method="paper" if method == "harmonic" else method)
    if method in ("auto", "paper") and source.has_uniform and source.size is not None:
        planned = plan_total(Meter(source, rng=0), "paper", options.epsilon, options.delta).draws
        if planned is not None and typical_search_draws(options.epsilon, options.delta) < planned:
            method = "harmonic"
    if method != "harmonic":
        return run_job([source], Need.TOTAL, options, lambda run: _scaled(run, "edges", -math.log(2)))
    if source.size is None:
        raise ValueError(
            "method='harmonic' finds edges per vertex, so it needs the number of vertices (size=)"
        )
    log_factor = math.log(source.size) - math.log(2)
    return run_job([source], Need.AVERAGE, options, lambda run: _scaled(run, "edges", log_factor))


@public_job
def estimate_average_degree(source: Source, epsilon: float = 0.1, **keywords: Unpack[Keywords]) -> Estimate:
    """Estimate the average degree, W/n, to within a factor of 1±ε, with probability 1 − δ.

    With random vertices, ``"auto"`` and ``"paper"`` are the geometric search over HarmonicEstimator: about
    d/ε² draws whatever n is, known or not. With random edges alone n must be known, since no edge shows an
    isolated vertex. The arguments are as for ``estimate_edges``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_average_degree(dt.from_graph([(0, 1), (1, 2), (2, 0)]), rng=0).estimate)
    2
    """
    check_source("source", source)
    method = keywords["method"]
    options = Options.of(keywords, epsilon=epsilon, method="paper" if method == "harmonic" else method)
    searches = method in ("auto", "paper") or (method == "adaptive" and source.size is None)
    if method == "harmonic" or (searches and source.has_uniform):
        return run_job([source], Need.AVERAGE, options, lambda run: _scaled(run, "average degree", 0.0))
    if source.size is None:
        raise ValueError(
            "the average degree needs the number of vertices (size=), or random vertices (hybrid access) "
            "and method='paper': random edges never show an isolated vertex"
        )
    log_factor = -math.log(source.size)
    return run_job([source], Need.TOTAL, options, lambda run: _scaled(run, "average degree", log_factor))


def _scaled(finished: Finished, quantity: str, log_factor: float) -> Estimate:
    """From W or, after the search, from W/n, which is no total to report."""
    total, searched = finished.as_total(), finished.call.need is Need.AVERAGE
    shared = {str(field.alias): getattr(total, field.name) for field in attrs.fields(Result)}
    shared["assumptions"] += (_DEGREES,)
    return Estimate(
        **shared,
        quantity=quantity,
        unit=None,
        estimate=safe_exp(total.log_estimate + log_factor),
        interval=Interval(*(safe_exp(end + log_factor) for end in total.log_interval)),
        total=None if searched else total,
        model="dual" if searched or total.cost.uniform else "revealing",
        tester_cost=Cost(),
    )

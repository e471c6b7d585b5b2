"""A graph's edges and average degree, from a source whose weights are its degrees."""

import math

import attrs

from disttest.core.job import run_job
from disttest.core.options import Method, Options
from disttest.core.write_up import Finished
from disttest.results import Estimate, Result, TotalEstimate
from disttest.testers.tester import Need
from reductions.arrays import safe_exp
from reductions.checks import Seed
from reductions.estimators.paper.average_degree import typical_search_draws
from reductions.estimators.planner import plan_total
from reductions.estimators.total import Interval
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.source import Source, check_source

_DEGREES = "the weights are the degrees of a graph's vertices"


def estimate_edges(
    source: Source,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int | None = None,
    rng: Seed = None,
    audit: bool = True,
    search: int | None = None,
    progress: bool = False,
) -> Estimate:
    """Estimate the number of edges, W/2, to within a factor of 1±ε, with probability 1 − δ.

    Proportional access means random edges alone, and hybrid access random vertices too. With those and n
    known, ``method="harmonic"`` is the paper's geometric search, which ``"paper"`` takes on large graphs.
    The other arguments are as for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_edges(dt.from_graph([(0, 1), (1, 2), (2, 0)]), rng=0).estimate)
    3
    """
    check_source("source", source)
    options = Options.of(locals(), method="paper" if method == "harmonic" else method)
    if method == "paper" and source.has_uniform and source.size is not None:
        planned = plan_total(Meter(source, rng=0), "paper", options.epsilon, options.delta).draws
        if planned is not None and typical_search_draws(options.epsilon, options.delta) < planned:
            method = "harmonic"
    if method != "harmonic":
        return _from_total("edges", -math.log(2), source, options)
    if source.size is None:
        raise ValueError(
            "method='harmonic' finds edges per vertex, so it needs the number of vertices (size=)"
        )
    return _by_search("edges", math.log(source.size) - math.log(2), source, options)


def estimate_average_degree(
    source: Source,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int | None = None,
    rng: Seed = None,
    audit: bool = True,
    search: int | None = None,
    progress: bool = False,
) -> Estimate:
    """Estimate the average degree, W/n, to within a factor of 1±ε, with probability 1 − δ.

    With random vertices, ``"paper"`` is the geometric search over HarmonicEstimator: about d/ε² draws
    whatever n is, known or not. With random edges alone n must be known, since no edge shows an isolated
    vertex. The arguments are as for ``estimate_edges``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_average_degree(dt.from_graph([(0, 1), (1, 2), (2, 0)]), rng=0).estimate)
    2
    """
    check_source("source", source)
    options = Options.of(locals(), method="paper" if method == "harmonic" else method)
    searches = method == "paper" or (method == "adaptive" and source.size is None)
    if method == "harmonic" or (searches and source.has_uniform):
        return _by_search("average degree", 0.0, source, options)
    if source.size is None:
        raise ValueError(
            "the average degree needs the number of vertices (size=), or random vertices (hybrid access) "
            "and method='paper': random edges never show an isolated vertex"
        )
    return _from_total("average degree", -math.log(source.size), source, options)


def _from_total(quantity: str, log_factor: float, source: Source, options: Options) -> Estimate:
    return run_job([source], Need.TOTAL, options, lambda run: _scaled(quantity, run.as_total(), log_factor))


def _by_search(quantity: str, log_factor: float, source: Source, options: Options) -> Estimate:
    def write(finished: Finished) -> Estimate:
        return attrs.evolve(_scaled(quantity, finished.as_total(), log_factor), total=None, model="dual")

    return run_job([source], Need.AVERAGE, options, write)


def _scaled(quantity: str, total: TotalEstimate, log_factor: float) -> Estimate:
    shared = {str(field.alias): getattr(total, field.name) for field in attrs.fields(Result)}
    shared["assumptions"] += (_DEGREES,)
    return Estimate(
        **shared,
        quantity=quantity,
        unit=None,
        estimate=safe_exp(total.log_estimate + log_factor),
        interval=Interval(*(safe_exp(end + log_factor) for end in total.log_interval)),
        total=total,
        model="dual" if total.cost.uniform else "revealing",
        tester_cost=Cost(),
    )

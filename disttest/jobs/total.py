"""The total weight of one source, and the ratio of two sources' totals."""

import math
from typing import Unpack, cast

import attrs

from disttest.core.job import run_job
from disttest.core.options import Keywords, Options, public_job
from disttest.core.write_up import Finished
from disttest.jobs.two_sources import check_pair, log_comes_second
from disttest.results import TotalEstimate, TotalRatio
from disttest.testers.tester import Need
from reductions.sources.source import Source


@public_job
def estimate_total(source: Source, epsilon: float = 0.1, **keywords: Unpack[Keywords]) -> TotalEstimate:
    """Estimate the total weight W to within a factor of 1±ε, with probability 1 − δ.

    Parameters
    ----------
    source
        What to draw from. A log of draws is used whole, and the result's ``epsilon`` is what it supports.
    epsilon
        The relative error.
    delta
        The probability that the call is wrong.
    method
        ``"auto"``, ``"paper"``, ``"adaptive"``, ``"proportional"``, ``"no-advice-proportional"``,
        ``"hybrid"``, ``"no-advice-hybrid"``, ``"coupon-collector"``, or a function
        ``(meter, epsilon, delta)``. ``"auto"`` is ``"paper"``, unless that would be refused before any draw.
        It then tries ``"adaptive"``, for 10⁶ draws unless ``max_draws`` differs from 10⁸, and a note says so.
    max_draws
        The most draws and lookups to spend: by default 10⁸, or what ``from_lookup`` says.
    rng
        A seed or a NumPy generator.
    audit
        Whether to check the draws against their weights. If they fail, the result is ``void``.
    search
        The most lookups for the whole call to spend on a search for weight that the draws miss. If it finds
        some, the result is ``void``. The default is up to 10⁶ as time allows, and 0 turns it off.
    progress
        Whether to show a bar, on a terminal or in a notebook.

    Raises
    ------
    BudgetExceeded
        Before drawing, if a named method's plan is over ``max_draws``; or at the limit, with the interval
        so far.
    EstimationFailed
        If the run gave no estimate, which is rarer than δ.

    Examples
    --------
    >>> import disttest as dt
    >>> result = dt.estimate_total(dt.from_levels([2.0], [10**6]), 0.05, method="adaptive", rng=0)
    >>> round(result.estimate)
    2000000
    """
    return run_job([source], Need.TOTAL, Options.of(keywords, epsilon=epsilon), Finished.as_total)


@public_job
def estimate_total_ratio(
    first: Source, second: Source, epsilon: float = 0.1, **keywords: Unpack[Keywords]
) -> TotalRatio:
    """Estimate W₁/W₂ to within a factor of 1±ε, with probability 1 − δ. Its logarithm is a free-energy gap.

    With lookups in both, it is one bridge between them, at a cost that depends only on their overlap. Where
    that is dearer, and under any method but ``"adaptive"``, it is two totals. Here ``"auto"`` is always
    ``"adaptive"``. The arguments are as for ``estimate_total``, and so are the result's fields.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_total_ratio(dt.from_weights([3, 6]), dt.from_weights([1, 2]), rng=0).estimate)
    3
    """
    check_pair(first, second)
    options = Options.of(keywords, epsilon=epsilon).beyond_the_paper()
    return run_job([first, second], Need.RATIO, options, _as_ratio, swapped=log_comes_second(first, second))


def _as_ratio(finished: Finished) -> TotalRatio:
    """A floor under either total is none under their ratio."""
    return cast("TotalRatio", attrs.evolve(finished.as_total(), log_floor=-math.inf))

"""The total weight."""

from disttest.jobs.options import Method, checked_options
from disttest.results import TotalEstimate
from disttest.routes.chains import is_chains, total_from_chains
from disttest.routes.planned import estimate_side
from disttest.routes.recorded import check_log_method, total_from_log
from disttest.routes.side import open_side
from disttest.routes.write_up import announced
from reductions.checks import Seed
from reductions.sources.meter import DEFAULT_MAX_DRAWS, check_source
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source


def estimate_total(
    source: Source,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
) -> TotalEstimate:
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
        ``"paper"``, ``"adaptive"``, ``"proportional"``, ``"no-advice-proportional"``, ``"hybrid"``,
        ``"no-advice-hybrid"``, ``"coupon-collector"``, or a function ``(meter, epsilon, delta)``.
    max_draws
        The most draws and lookups to spend.
    rng
        A seed or a NumPy generator.

    Raises
    ------
    BudgetExceeded
        Before drawing, if the plan is over ``max_draws``; or at that limit, with the interval so far.
    EstimationFailed
        If the run gave no estimate, which is rarer than δ.

    Examples
    --------
    >>> import disttest as dt
    >>> result = dt.estimate_total(dt.from_levels([2.0], [10**6]), 0.05, method="adaptive", rng=0)
    >>> round(result.estimate)
    2000000
    """
    check_source("source", source)
    options = checked_options(epsilon, delta, method, max_draws, rng)
    side = open_side(source, options)
    if not isinstance(source, DrawLog):
        return estimate_side(side, method, options.epsilon, options.delta)
    check_log_method(method)
    if is_chains(source):
        return announced(total_from_chains(source, options.delta)[0])
    return announced(total_from_log(side, options))

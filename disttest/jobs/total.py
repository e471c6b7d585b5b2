"""The total weight."""

from disttest.core.job import run_job
from disttest.core.options import Method, Options
from disttest.core.write_up import Finished
from disttest.results import TotalEstimate
from disttest.testers.tester import Need
from reductions.checks import Seed
from reductions.sources.source import Source


def estimate_total(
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
        The most draws and lookups to spend: by default 10⁸, or what ``from_lookup`` says.
    rng
        A seed or a NumPy generator.
    audit
        Whether to check the draws against their weights. If they fail, the result is ``void``.
    search
        The most lookups to spend, after the job, on a search for weight that the draws miss. If it finds
        some, the result is ``void``. The default is up to 10⁶ as time allows, and 0 turns it off.
    progress
        Whether to show a bar, on a terminal or in a notebook.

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
    return run_job([source], Need.TOTAL, Options.of(locals()), Finished.as_total)

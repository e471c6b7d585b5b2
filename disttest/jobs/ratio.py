"""The ratio of two sources' totals."""

import math
from typing import cast

import attrs

from disttest.core.job import run_job
from disttest.core.options import Method, Options
from disttest.core.write_up import Finished
from disttest.jobs.two_sources import check_pair, log_comes_second
from disttest.results import TotalRatio
from disttest.testers.tester import Need
from reductions.checks import Seed
from reductions.sources.source import Source


def estimate_total_ratio(
    first: Source,
    second: Source,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "adaptive",
    max_draws: int | None = None,
    rng: Seed = None,
    audit: bool = True,
    search: int | None = None,
    progress: bool = False,
) -> TotalRatio:
    """Estimate W₁/W₂ to within a factor of 1±ε, with probability 1 − δ. Its logarithm is a free-energy gap.

    With lookups in both, it is one bridge between them, at a cost that depends only on their overlap. Where
    that is dearer, and under any method but ``"adaptive"``, it is two totals. The arguments are as for
    ``estimate_total``, and so are the result's fields.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_total_ratio(dt.from_weights([3, 6]), dt.from_weights([1, 2]), rng=0).estimate)
    3
    """
    check_pair(first, second)
    options, swapped = Options.of(locals()), log_comes_second(first, second)
    return run_job([first, second], Need.RATIO, options, _written, swapped=swapped)


def _written(finished: Finished) -> TotalRatio:
    """A floor under either total is none under their ratio."""
    return cast("TotalRatio", attrs.evolve(finished.as_total(), log_floor=-math.inf))

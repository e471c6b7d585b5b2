"""Support size."""

import math
from typing import Unpack

import attrs

from disttest.core.job import run_job
from disttest.core.options import Options, TesterKeywords, public_job
from disttest.core.write_up import Finished
from disttest.results import Estimate
from disttest.results.wording import from_log
from disttest.testers.goals import Accuracy
from disttest.testers.means import MeanTester
from disttest.testers.support import support_statistic
from reductions.sources.source import Source, check_source


@public_job
def estimate_support_size(
    source: Source, min_probability: float, epsilon: float = 0.1, **keywords: Unpack[TesterKeywords]
) -> Estimate:
    """Estimate how many items have positive weight, to ±ε/min_probability, with probability 1 − δ.

    Every such item must have probability at least ``min_probability``: a rarer one counts only as the
    fraction p/min_probability of an item. The other arguments are as for ``identity_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_support_size(dt.from_weights([1, 1, 1, 0]), 1 / 4, rng=0).estimate)
    3
    """
    check_source("source", source)
    options = Options.of(keywords, epsilon=epsilon)
    statistic = support_statistic(min_probability, source.max_size)
    goal = Accuracy(options.epsilon * statistic.scale)
    promise = f"every item of positive weight has probability at least {min_probability:g}"

    def write(run: Finished) -> Estimate:
        (only,) = run.answer.runs
        result = run.as_estimate(statistic.quantity, "items", promise, scale=statistic.scale)
        log_rarest = only.meter.usage.lightest - (only.total.log_interval.low if only.total else -math.inf)
        if not log_rarest < math.log(min_probability) - only.meter.rounding:
            return result
        note = (
            f"an item drawn has probability at most {from_log(log_rarest)}, below min_probability, so the "
            "support is larger than this: lower min_probability"
        )
        return attrs.evolve(result, notes=(*result.notes, note))

    tester = MeanTester(accuracy=options.epsilon / 2, goal=goal, statistic=lambda items: statistic)
    return run_job([source], tester, options, write)

"""The ratio of two sources' totals."""

import math
from collections.abc import Sequence

import attrs

from disttest.jobs.two_sources import check_pair
from disttest.results import TotalRatio
from disttest.routes.coverage import searched
from disttest.routes.opening import announced, audit_of, audited, opened
from disttest.routes.options import Method, Options
from disttest.routes.ratio import find_ratio, inverse
from disttest.routes.source_run import SourceRun, failure_of, reached, rounded, total_fields
from reductions.checks import Seed
from reductions.errors import BudgetExceeded
from reductions.estimators.total import Total
from reductions.sources.budget import DEFAULT_MAX_DRAWS, Cost
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source


def estimate_total_ratio(
    first: Source,
    second: Source,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "adaptive",
    max_draws: int = DEFAULT_MAX_DRAWS,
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
    options = Options(epsilon, delta, method, max_draws, rng, audit, progress, search=search)
    swapped = isinstance(second, DrawLog) and not isinstance(first, DrawLog)

    def record(ratio: Total, sides: Sequence[SourceRun]) -> TotalRatio:
        ratio = attrs.evolve(inverse(ratio) if swapped else ratio, log_floor=-math.inf)
        result = TotalRatio(
            **total_fields(ratio),
            epsilon=reached(ratio, 0 if sides[0].is_log else options.epsilon),
            delta=options.delta,
            cost=sum((side.meter.cost for side in sides), Cost()),
            assumptions=tuple(dict.fromkeys(line for side in sides for line in side.assumptions())),
            notes=tuple(dict.fromkeys(sum((side.searched.notes for side in sides), ratio.notes))),
            audit=failure_of(ratio),
            asymptotic=any(side.kind.asymptotic for side in sides),
        )
        return rounded(result, sum(side.rounding for side in sides), options.epsilon)

    with opened([second, first] if swapped else [first, second], options) as (sides, allowance):
        try:
            ratio, found = find_ratio(sides, options, allowance, inverted=swapped)
            sides[:] = searched(found, options)
            result = record(ratio, sides)
        except BudgetExceeded as error:
            error.partial = error.partial and record(error.partial, sides)
            raise
    return announced(audited(result, result.audit or audit_of(sides)))

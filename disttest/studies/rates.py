"""Error rates, with exact binomial intervals and tails, and the error of a mean."""

import bisect
import functools
import math
import statistics
from collections.abc import Sequence

from disttest.studies.engine.table import Columns, Row, Rows
from reductions.bounds.tails import beta_upper, binomial_at_most

#: How often an interval may miss, and how often a sweep may raise a false alarm.
ALPHA = 0.05

RATE_COLUMNS: Columns = {
    "trials": "integer",
    "errors": "integer",
    "rate": "real",
    "rate_low": "real",
    "rate_high": "real",
}


def error_rate(errors: int, trials: int) -> Row:
    """The rate, with the interval of Clopper and Pearson."""
    low = 1 - beta_upper(trials - errors + 1, errors, ALPHA / 2)
    high = beta_upper(errors + 1, trials - errors, ALPHA / 2)
    return {"trials": trials, "errors": errors, "rate": errors / trials, "rate_low": low, "rate_high": high}


def standard_error(values: Sequence[float]) -> float | None:
    return statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None


def pooled(rows: Rows) -> Row:
    return error_rate(sum(row["errors"] for row in rows), sum(row["trials"] for row in rows))


@functools.cache
def tolerated(trials: int, delta: float, looks: int) -> int:
    """The most errors that are not too many for a rate of δ, allowing for that many looks at such counts."""

    def too_many(errors: int) -> bool:
        return binomial_at_most(trials - errors, trials, 1 - delta) <= ALPHA / looks

    return bisect.bisect_left(range(1, trials + 1), True, key=too_many)


def exceeds(row: Row, delta: float, looks: int) -> bool:
    return bool(row["errors"] > tolerated(row["trials"], delta, looks))


def wrong_in(row: Row) -> str:
    return f"failed {row['errors']:,} of {row['trials']:,} trials"

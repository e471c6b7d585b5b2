"""Where the learner strains, and where it fails."""

import warnings

import disttest as dt
from tests.benchmarks.common import table
from tests.benchmarks.large import Stopwatch
from tests.models import large as models

MOST_DRAWS = 50_000


def outcome(model):
    watch = Stopwatch()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dt.DisttestWarning)
        try:
            result = dt.estimate_total(
                watch.source(model), 0.1, method="adaptive", max_draws=MOST_DRAWS, search=0, rng=0
            )
        except dt.BudgetExceeded as error:
            result = error.partial
    low, high = (end - model.log_total for end in result.log_interval)
    return [f"{result.cost.total:,}", f"{low:+,.2f} to {high:+,.2f}", f"{watch.seconds:.0f}"]


def run():
    cases = {
        "10,008 spins (834×12)": models.ising(834, 12, shuffled=True),
        "16×16 ±J glass at β = 2": models.glass(16, beta=2.0, shuffled=True),
        "20 tokens of 50 symbols, with no `proposal`": models.constrained(),
    }
    return table(
        ["source", "cost", "interval, less the true ln Z", "seconds"],
        [[name, *outcome(model)] for name, model in cases.items()],
    )

"""The width and coverage of intervals from a log."""

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.support import draws_of, shapes

TRIALS = 400


def run():
    weights = shapes(10**4)["lognormal"]
    intervals = [
        dt.estimate_total(dt.from_draws(*draws_of(weights, 3000, s)), rng=s).interval for s in range(TRIALS)
    ]
    ratios = [high / low for low, high in intervals]
    rows = [
        ["W from 3,000 draws: high/low, mean and worst", f"{np.mean(ratios):.3f}, {max(ratios):.3f}"],
        ["its 95% interval misses W", share([not low <= weights.sum() <= high for low, high in intervals])],
    ]
    return table(["10⁴ lognormal (σ = 2) weights", "measured"], rows)

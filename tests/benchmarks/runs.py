"""Intervals from forward and backward work values, beside pymbar's BAR."""

import logging
import warnings

import numpy as np
from pymbar import other_estimators, testsystems

import disttest as dt
from tests.benchmarks.common import table

TRIALS = 200


def gaussian(sigma, forward=1000, backward=1000):
    def works(seed):
        options = {"mu_F": None, "DeltaF": 1.0, "sigma_F": sigma, "seed": seed}
        return *testsystems.gaussian_work_example(forward, backward, **options), 1.0

    return works


def oscillators(offset, stiffness):
    def works(seed):
        case = testsystems.HarmonicOscillatorsTestCase(O_k=[0, offset], K_k=[1, stiffness])
        forward, backward, _ = case.sample([1000, 1000], mode="wFwR", seed=seed)
        return forward, backward, case.analytical_free_energies()[1]

    return works


CASES = {
    **{f"Gaussian, σ = {sigma:g}": gaussian(sigma) for sigma in (1, 3, 4, 6, 10)},
    "σ = 1, 100 runs each way": gaussian(1, 100, 100),
    "σ = 1, 3,000 and 200 runs": gaussian(1, 3000, 200),
    **{f"oscillators {x:g} apart, stiffness 1 and {k}": oscillators(x, k) for x, k in ((1, 2), (8, 4))},
}


def measure(works, seed):
    """Our half-width and miss, then BAR's."""
    forward, backward, truth = works(seed)
    low, high = dt.estimate_total(dt.from_runs(-forward, backward, log=True), rng=seed).log_interval
    found = other_estimators.bar(forward, backward)
    half = 1.96 * found["dDelta_f"]
    return (high - low) / 2, not low <= -truth <= high, half, abs(found["Delta_f"] - truth) > half


def run():
    logging.disable(logging.WARNING)
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, works in CASES.items():
            ours, missed, theirs, bar_missed = np.array([measure(works, seed) for seed in range(TRIALS)]).T
            own, bar, failed = np.median(ours), np.nanmedian(theirs), np.isnan(theirs).sum()
            misses = f"{bar_missed.sum():.0f}" + f", and {failed} NaN" * bool(failed)
            rows.append([name, f"{own:.3g}", f"{bar:.3g}", f"{own / bar:.2f}", f"{missed.sum():.0f}", misses])
    return table(["work values", "half-width", "BAR's", "ratio", "misses", "BAR's"], rows)

"""Draws, error and coverage for W."""

import logging
import math
import warnings

import numpy as np
from scipy.stats import binom

import disttest as dt
from reductions import Meter, median_of_runs
from reductions.estimators.paper.proportional import prop_run
from tests.benchmarks.common import SIZE, fewest, named_weights, rms, share, table

EPSILON = DELTA = 0.05
TRIALS, PAPER_TRIALS, PRINTED_TRIALS = 400, 40, 10


def ours(source, method, trials):
    results = [
        dt.estimate_total(source, EPSILON, delta=DELTA, method=method, rng=seed) for seed in range(trials)
    ]
    return [result.estimate for result in results], np.mean([result.cost.total for result in results])


def printed(source):
    """PropEstimator with the printed constants, and as many runs as bring 1/3 down to δ."""
    each = math.ceil(math.sqrt(24 * SIZE) / EPSILON) + 1
    runs = next(runs for runs in range(1, 999, 2) if binom.sf(runs // 2, runs, 1 / 3) <= DELTA)
    draw = Meter(source, rng=0, max_draws=10**10).draw_some
    return np.exp(
        [median_of_runs(lambda: prop_run(draw, each), runs) for _ in range(PRINTED_TRIALS)]
    ), runs * each


def bar_estimates(source, draws, trials):
    logging.disable(logging.WARNING)
    from pymbar.other_estimators import bar

    meter, found = Meter(source, rng=0, max_draws=10**10), []
    for _ in range(trials):
        # BAR cannot take an infinite work, so a zero weight is passed as a tiny one.
        uniform = np.maximum(meter.uniform(draws // 2).log_weights, -100)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            delta_f = bar(-uniform, meter.draw(draws // 2).log_weights, compute_uncertainty=False)["Delta_f"]
        found.append(math.exp(math.log(SIZE) - delta_f))
    return np.array(found)


def cell(estimates, draws, truth):
    errors = np.array(estimates) / truth - 1
    return f"{draws:,.0f}; {100 * rms(errors):.1f}%; {share(np.abs(errors) > EPSILON)}"


def run():
    proportional, hybrid = [], []
    for name, weights in named_weights().items():
        source, truth = dt.from_weights(weights), weights.sum()
        known, blind = source.restrict("proportional"), source.restrict("proportional", size_known=False)
        runs = (
            ours(blind, "adaptive", TRIALS),
            ours(blind, "paper", PAPER_TRIALS),
            ours(known, "paper", PAPER_TRIALS),
        )
        proportional.append([name, *(cell(*found, truth) for found in (*runs, printed(known)))])

        def bar_is_good(draws, source=source, truth=truth):
            return np.mean(np.abs(bar_estimates(source, draws, 100) / truth - 1) > EPSILON) <= DELTA

        estimates, draws = ours(source.restrict("hybrid"), "adaptive", TRIALS)
        at_our_draws = cell(bar_estimates(source, round(draws), 100), draws, truth)
        hybrid.append([name, cell(estimates, draws, truth), at_our_draws, fewest(bar_is_good, 100_000)])

    header = [
        "adaptive, n unknown",
        "paper, n unknown",
        "paper, n known",
        "as printed, with the median trick",
    ]
    first = table(["proportional access", *header], proportional)
    second = table(
        ["hybrid access, n known", "adaptive", "BAR, same draws", "draws BAR needs, in hindsight"], hybrid
    )
    return f"{first}\n\n{second}"

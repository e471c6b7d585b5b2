"""Draws and misses for Rényi entropy, and for a mean to a relative error."""

import math

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.support import renyi_of

SIZE, EPSILON, TRIALS = 10**4, 0.1, 40
FLAT, HIDDEN = np.ones(SIZE), np.r_[300, np.ones(SIZE - 1)]


def source_of(weights):
    return dt.from_weights(weights).restrict("proportional")


def entropy(weights, order):
    def trial(**options):
        result = dt.estimate_entropy(source_of(weights), EPSILON, order=order, **options)
        return result.cost.total, abs(result.estimate - renyi_of(weights, order)) > EPSILON

    return trial


def mean(slope):
    def trial(**options):
        result = dt.estimate_property(
            source_of(FLAT), lambda items, _: items < 100, EPSILON, slope=slope, relative=True, **options
        )
        return result.cost.total, abs(result.estimate / 0.01 - 1) > EPSILON

    return trial


def zero(**options):
    try:
        dt.estimate_property(source_of(FLAT), lambda items, _: items < 0, slope=0, relative=True, **options)
    except dt.BudgetExceeded as error:
        return f"{error.partial.cost.total:,}, for at most {error.partial.interval.high:.1g}"


def cell(trial, method):
    draws, missed = zip(*(trial(method=method, rng=seed) for seed in range(TRIALS)), strict=True)
    return f"{np.mean(draws):,.0f}; {max(draws):,}; {share(missed)}"


def run():
    cases = {
        "order 2, flat": entropy(FLAT, 2),
        "order 2, one item with 90% of Σp²": entropy(HIDDEN, 2),
        "min-entropy, flat": entropy(FLAT, math.inf),
        "mean 0.01, slope 0": mean(0),
        "mean 0.01, slope 1": mean(1),
    }
    methods = ("paper", "adaptive")
    rows = [[name, *(cell(trial, method) for method in methods)] for name, trial in cases.items()]
    rows.append(["mean 0, slope 0", zero(rng=0), "the same"])
    return table(["quantity", "paper", "adaptive, the default"], rows)

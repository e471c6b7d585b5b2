"""Entropy, distance and the ratio of totals where no draw repeats, and ln Z from a poor proposal."""

import functools

import numpy as np

import disttest as dt
from tests.benchmarks.common import table
from tests.benchmarks.large import COLUMNS, cells, total_cells
from tests.models.ising import CRITICAL_BETA
from tests.models.large import ising


class Half:
    """A model that is even in its spins, held to the half of its states whose first spin is up."""

    def __init__(self, model):
        self.model = model

    def rows(self, count, rng):
        rows = self.model.rows(count, rng)
        return rows * rows[:, :1]

    def log_probability(self, rows):
        return np.where(rows[:, 0] > 0, self.model.log_probability(rows) + np.log(2), -np.inf)


def distance(first, second):
    """E_p[max(0, 1 − q/p)] from exact probabilities, with a standard error under 0.002."""
    rows = first.rows(100_000, np.random.default_rng(0))
    return np.mean(-np.expm1(np.minimum(second.log_probability(rows) - first.log_probability(rows), 0)))


def between(job, first, second, watch, **keywords):
    return job(watch.source(first), watch.source(second), 0.1, method="adaptive", **keywords)


def cases():
    grid = ising(16, shuffled=True)

    def entropy(watch, **keywords):
        return dt.estimate_entropy(watch.source(grid, size=grid.size), 1, method="adaptive", **keywords)

    yield "entropy to ±1 nat: 16×16, `size` given", *cells(entropy, grid.entropy, 30, epsilon=1)
    first = ising(12)
    for factor in (1, 0.9, 2):
        second = ising(12, beta=factor * CRITICAL_BETA)
        truth, job = (
            distance(first, second),
            functools.partial(between, dt.estimate_distance_between, first, second),
        )
        yield f"distance: 12×12 at β and {factor:.2f}β, which is {truth:.2f}", *cells(job, truth, 100)
    for factor, runs in ((0.9, 100), (0.5, 10)):
        second = ising(12, beta=factor * CRITICAL_BETA)
        job = functools.partial(between, dt.estimate_total_ratio, first, second)
        yield (
            f"ratio of totals: 12×12 at β and {factor:.2f}β",
            *cells(job, first.log_total - second.log_total, runs),
        )
    yield "ln Z: 12×12, a `proposal` that misses half of p", *total_cells(first, 100, Half(first))
    yield "ln Z: 5×5, a useless `proposal` (−β)", *total_cells(ising(5), 100, ising(5, beta=-CRITICAL_BETA))


def run():
    return table(["job", *COLUMNS], cases())

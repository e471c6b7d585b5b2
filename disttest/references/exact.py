"""Exact answers for tables, to show beside estimates. No estimator or tester uses them."""

import math

import numpy as np

from reductions.arrays import Floats, log_sum, safe_log
from reductions.sources.levels import LevelSource
from reductions.sources.table import TableSource

Table = TableSource | LevelSource


def _levels(table: Table) -> tuple[Floats, Floats]:
    """The log weight of each level, and the log of its count."""
    if isinstance(table, LevelSource):
        return table.log_weights, safe_log(table.counts.astype(np.float64))
    return table.log_weights, np.zeros(table.size)


def _masses(table: Table) -> tuple[Floats, Floats]:
    """For each level that can be drawn: the log probability of one item, and the level's probability."""
    log_weights, log_counts = _levels(table)
    drawn = log_weights + log_counts > -math.inf
    log_probabilities = log_weights[drawn] - log_total(table)
    return log_probabilities, np.exp(log_probabilities + log_counts[drawn])


def log_total(table: Table) -> float:
    return log_sum(np.add(*_levels(table)))


def entropy(table: Table, order: float = 1) -> float:
    """In nats: Shannon's, or Rényi's of an order above 1."""
    log_probabilities, masses = _masses(table)
    if order == 1:
        return max(0.0, float(-(masses * log_probabilities).sum()))
    top, power = float(log_probabilities.max()), min(order - 1, 1e100)
    drops = power * (log_probabilities - top)
    # Near order 1 the mean of e^drops is near 1, and its logarithm would lose its digits.
    lacking = -float(masses @ np.expm1(drops))
    log_mean = math.log1p(-lacking) if lacking < 1 / 2 else log_sum(safe_log(masses) + drops)
    return max(0.0, -top - log_mean / power)


def support_size(table: Table) -> int:
    positive = table.log_weights > -math.inf
    return int(table.counts[positive].sum() if isinstance(table, LevelSource) else positive.sum())


def distance_to_uniform(table: Table) -> float:
    log_probabilities, masses = _masses(table)
    return _distance(masses, -math.log(table.size) - log_probabilities)


def distance(first: Table, second: Table) -> float:
    """Total variation distance."""
    if isinstance(first, LevelSource) and isinstance(second, LevelSource):
        # Both are constant between one level's end and the next.
        ends = np.union1d(np.cumsum(first.counts), np.cumsum(second.counts))
        items, counts = ends - 1, np.diff(ends, prepend=0)
    else:
        first, second = (first, second) if isinstance(first, TableSource) else (second, first)
        assert isinstance(first, TableSource)
        items, counts = first.items, np.ones(first.size, np.int64)
    log_p, log_q = (table.look_up(items).log_weights - log_total(table) for table in (first, second))
    drawn = log_p > -math.inf
    return _distance(counts[drawn] * np.exp(log_p[drawn]), log_q[drawn] - log_p[drawn])


def divergence(first: TableSource, second: Table | None = None) -> float:
    """KL(first ‖ second) in nats. With no second table, it is from the uniform distribution."""
    if second is None:
        return max(0.0, math.log(first.size) - entropy(first))
    log_probabilities, masses = _masses(first)
    others = second.look_up(first.items).log_weights[first.log_weights > -math.inf] - log_total(second)
    return math.inf if others.min() == -math.inf else max(0.0, float(masses @ (log_probabilities - others)))


def _distance(masses: Floats, log_ratios: Floats) -> float:
    return float((masses * np.abs(np.expm1(np.minimum(log_ratios, 0)))).sum())

"""Exponents, crossovers and thresholds, from measured draws."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.methods import SETUP, Setting
from disttest.studies.rates import exceeds
from disttest.studies.scaling_study.claims import COUPONS, TABLE_ONE


def in_part(rows: Rows, *parts: str) -> list[Row]:
    return [row for row in rows if row["part"] in parts]


def is_wrong(row: Row, parameters: Parameters) -> bool:
    """Whether the cell's estimator failed measurably more often than δ, allowing for all of its cells."""
    return exceeds(row, parameters["delta"], looks(parameters))


def looks(parameters: Parameters) -> int:
    return len(parameters["sizes"]) + len(parameters["epsilons"])


def exponent(rows: Rows, variable: str) -> float | None:
    """The least-squares slope of ln draws on ln ``variable``. A bound of n log n has its log taken out."""
    rows = [row for row in in_part(rows, variable) if row["mean_draws"] > 0]
    if len(grouped(rows, variable)) < 2:
        return None
    factors = [math.log(row["size"]) if row["bound"] == COUPONS.bound else 1 for row in rows]
    costs = [math.log(row["mean_draws"] / factor) for row, factor in zip(rows, factors, strict=True)]
    fit = statistics.linear_regression([math.log(row[variable]) for row in rows], costs)
    return round(fit.slope, 3) + 0.0


def exponents(rows: Rows, parameters: Parameters) -> list[Row]:
    def fitted(method: str, setting: Setting, part: Rows) -> Row:
        claim = TABLE_ONE.get((method, setting))
        return {
            "access": str(setting),
            "method": method,
            "bound": claim and claim.bound,
            "n_exponent": claim and claim.of_size,
            "n_fitted": exponent(part, "size"),
            "epsilon_exponent": claim and claim.of_epsilon,
            "epsilon_fitted": exponent(part, "epsilon"),
            "worst_rate": max(row["rate"] for row in part),
            "wrong_cells": sum(is_wrong(row, parameters) for row in part),
        }

    parts = grouped(in_part(rows, "size", "epsilon"), *SETUP)
    return [fitted(key[0], Setting(*key[1:]), part) for key, part in parts.items()]


def last_crossing(points: Sequence[tuple[float, float]]) -> float | None:
    """The x past which y stays below 0, interpolated in ln x. None if y is not seen on both sides."""
    if not points or points[-1][1] >= 0:
        return None
    for (left, above), (right, below) in reversed(list(pairwise(points))):
        if above >= 0:
            return float(left * (right / left) ** (above / (above - below)))
    return None


def side_by_side(rows: Rows) -> list[tuple[Row, Row]]:
    """For each n, the rows of HybridEstimator and of PropEstimator."""
    sizes = [{row["method"]: row for row in at} for _, at in sorted(grouped(rows, "size").items())]
    return [(at["hybrid"], at["proportional"]) for at in sizes if len(at) == 2]


def cost_ratios(rows: Rows, column: str) -> list[tuple[float, float]]:
    return [(hybrid["size"], hybrid[column] / other[column]) for hybrid, other in side_by_side(rows)]


def crossovers(rows: Rows, parameters: Parameters) -> list[Row]:
    def crossing(part: Rows, column: str) -> float | None:
        size = last_crossing([(size, math.log(ratio)) for size, ratio in cost_ratios(part, column)])
        return None if size is None else float(f"{size:.2g}")

    return [
        {
            "instance": instance,
            "measured_n": crossing(part, "mean_draws"),
            "planned_n": crossing(part, "planned_draws"),
            "largest_n": max(row["size"] for row in part),
            "ratio_at_largest_n": cost_ratios(part, "mean_draws")[-1][1],
        }
        for (instance,), part in grouped(in_part(rows, "crossover"), "instance").items()
    ]


def thresholds(rows: Rows, parameters: Parameters) -> list[Row]:
    return [
        {
            "instance": instance,
            "bound": part[0]["bound"],
            "n": part[0]["size"],
            "epsilon": part[0]["epsilon"],
            "success_at_lowest_budget": 1 - part[0]["rate"],
            "budget_for_two_thirds": last_crossing([(row["budget"], row["rate"] - 1 / 3) for row in part]),
            "success_at_highest_budget": 1 - part[-1]["rate"],
        }
        for (instance,), part in grouped(in_part(rows, "lower bound"), "instance").items()
    ]

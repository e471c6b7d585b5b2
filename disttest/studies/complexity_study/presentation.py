"""What the report of a complexity study holds."""

from disttest.studies.complexity_study import plots
from disttest.studies.complexity_study.curves import curves
from disttest.studies.complexity_study.findings import exponents, findings
from disttest.studies.engine.table import Parameters, Row, Rows
from disttest.studies.methods import TERMS
from disttest.studies.reporting.presentation import Plot, Presentation, Sheet, Table
from disttest.studies.subjects.cases import CASES
from reductions.estimators.total import Interval

_TERMS = {name: TERMS[name] for name in ("n, W, Ŵ", "ε, δ")} | {
    "access": "Plain samples show only the items. With weights, a draw also shows its weight, which gives a "
    "probability once W is found. Uniform draws and lookups can make that cheaper, and count as draws.",
    "W by": "“Paper” is the cheapest of Beretta and Tětek's estimators, and “adaptive” draws until its "
    "interval is narrow enough. Either gets 80% of δ, and finds W within 1±τ. For most testers τ is ε/2.",
    "least draws": "The fewest at which a tester's error was at most δ on every instance, found by search. "
    "Its 95% interval assumes that more draws never raise the error.",
}
_HEADINGS = {
    "bound": "proved order",
    "n_exponent": "its power of n",
    "epsilon_exponent": "its power of ε",
    "epsilon": "ε",
    "size": "n",
    "total_draws": "to find W",
    "tester_draws": "to test",
    "wrong_cells": "cells where it was wrong",
} | {f"{name}_{part}": part for name in ("n", "epsilon") for part in ("fitted", "interval")}


def _has_cost(row: Row) -> bool:
    return bool(row["least_draws"] or (row["budget"] is None and row["mean_draws"]))


def _costs(rows: Rows, parameters: Parameters) -> list[Row]:
    return [
        {
            "tester": curve.name,
            **{name: point[name] for name in ("size", "epsilon", "estimator")},
            "draws": point["cost"],
            "interval": Interval(point["low"], point["high"]),
            "total_draws": point["total_draws"],
            "tester_draws": point["cost"] - point["total_draws"],
            "worst_error_rate": None if curve.is_least and not point["budget"] else point["rate"],
            "verdict": "WRONG" * point["wrong"],
        }
        for curve in curves(rows, parameters)
        for point in curve.points
    ]


def _of_job(job: str) -> Sheet:
    caption = (
        "Bars are two standard errors of a mean, or the 95% interval of a least count. A fixed count has "
        "none. The exponents are fitted to the whole grid."
    )
    return Sheet(job, caption, ("size", "epsilon"), where=lambda row: row["job"] == job)


COMPLEXITY = Presentation(
    title="Complexity: how many draws does a tester need?",
    findings=findings,
    terms=lambda parameters: _TERMS,
    tables=(
        Table(
            "Exponents",
            "Least-squares slopes of ln draws on ln n and ln ε, with 95% intervals from the residuals.",
            exponents,
            _HEADINGS.get,
        ),
        Table(
            "Costs",
            "Each is on the costliest instance, and each error rate on the worst.",
            _costs,
            _HEADINGS.get,
        ),
    ),
    plots={
        "size": Plot(plots.draw_sizes, _has_cost),
        "epsilon": Plot(plots.draw_epsilons, _has_cost),
        "split": Plot(plots.draw_split, _has_cost),
    },
    sheets=(
        *map(_of_job, sorted(CASES, key=lambda job: job != "uniformity")),
        Sheet("split", "The cost of finding W, beside that of the test itself.", ("split",)),
    ),
    figures_first=True,
)

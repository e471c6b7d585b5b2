"""What the report of a scaling study holds."""

from disttest.studies.methods import TERMS
from disttest.studies.reporting.presentation import Plot, Presentation, Sheet, Table
from disttest.studies.scaling_study import fits, plots
from disttest.studies.scaling_study.findings import findings

_TERMS = TERMS | {
    "Table 1": "That paper's bounds on the draws needed, for each access. ñ is a known upper bound on n.",
    "estimators": "PropEstimator is the method “proportional”, and HybridEstimator is “hybrid”.",
    "instance": "“Flat” weights are all equal. “Heavy item” has one large weight among them, and “sparse "
    "support” has most at 0.",
}
_HEADINGS = {
    "n_exponent": "its power of n",
    "n_fitted": "fitted",
    "epsilon_exponent": "its power of ε",
    "epsilon_fitted": "fitted",
    "epsilon": "ε",
    "worst_rate": "worst error rate",
    "wrong_cells": "cells where it was wrong",
    "ratio_at_largest_n": "hybrid's draws over proportional's, there",
    "budget_for_two_thirds": "budget for a success of 2/3",
}

SCALING = Presentation(
    title="Scaling: what does Ŵ cost?",
    findings=findings,
    terms=lambda parameters: _TERMS,
    tables=(
        Table(
            "Exponents",
            "The cells of the paper's Table 1, and least-squares slopes of measured draws on flat weights. "
            "For n log n the draws are first divided by ln n. The counts have a factor (1+ε)/ε where the "
            "bounds have 1/ε, which flattens the slope in ε.",
            fits.exponents,
            _HEADINGS.get,
        ),
        Table(
            "Crossovers",
            "The n past which HybridEstimator takes fewer draws than PropEstimator, interpolated between the "
            "sizes run. The planned n is from worst-case counts, not from runs. A dash means no crossing "
            "among these sizes.",
            fits.crossovers,
            _HEADINGS.get,
        ),
        Table(
            "Lower bounds",
            "Each proof has two instances with different totals. The success is how often the best possible "
            "guess tells which one it is drawing from. A budget is a number of draws, over the bound.",
            fits.thresholds,
            _HEADINGS.get,
        ),
    ),
    plots={
        "size": Plot(plots.draw_sizes, lambda row: row["part"] == "size"),
        "epsilon": Plot(plots.draw_epsilons, lambda row: row["part"] == "epsilon"),
        "crossover": Plot(plots.draw_crossover, lambda row: row["part"] == "crossover"),
        "lower-bounds": Plot(plots.draw_lower_bounds, lambda row: row["part"] == "lower bound"),
    },
    sheets=(
        Sheet("scaling", "Every point is the mean of metered runs on flat weights.", ("size",)),
        Sheet("epsilon", "The coupon collector is exact, so its cost does not depend on ε.", ("epsilon",)),
        Sheet(
            "bounds",
            "Left: one instance for each branch of HybridEstimator. Right: an estimate of W would tell each "
            "pair of instances apart, so no estimator succeeds where this guess does not.",
            ("crossover", "lower-bounds"),
        ),
    ),
)

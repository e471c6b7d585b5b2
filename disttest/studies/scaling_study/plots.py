"""The plots of a scaling study."""

import math
from typing import TYPE_CHECKING

from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.methods import SETUP, label
from disttest.studies.reporting.style import GUIDE, LIMIT, column, draw_costs, draw_rates, slope_note, tick_at
from disttest.studies.scaling_study.claims import COUPONS
from disttest.studies.scaling_study.fits import cost_ratios, exponent, is_wrong, side_by_side

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _point(row: Row, cost: float, rows: Rows, parameters: Parameters) -> Row:
    """The cost is a product or ratio of the mean draws of these rows. Earlier releases stored no errors."""
    errors = [(one.get("mean_draws_se") or 0) / (one["mean_draws"] or 1) for one in rows]
    margin = 2 * cost * math.hypot(*errors)
    wrong = any(is_wrong(one, parameters) for one in rows)
    return row | {"cost": cost, "low": cost - margin, "high": cost + margin, "wrong": wrong}


def _draw_costs(ax: "Axes", rows: Rows, parameters: Parameters, variable: str) -> None:
    for index, part in enumerate(grouped(rows, *SETUP).values()):
        name = label(part[0]) + slope_note(exponent(part, variable))
        name += ", times ln n" * (variable == "size" and part[0]["bound"] == COUPONS.bound)
        points = [_point(row, row["mean_draws"], [row], parameters) for row in part]
        draw_costs(ax, points, variable, name, index)
    ax.set(xscale="log", yscale="log", ylabel="mean draws (±2 standard errors)")


def draw_sizes(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _draw_costs(ax, rows, parameters, "size")
    ax.set(xlabel="n, the number of items", title=f"Draws against n, at ε = {parameters['epsilon']:g}")


def draw_epsilons(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _draw_costs(ax, rows, parameters, "epsilon")
    tick_at(ax, parameters["epsilons"])
    size, *smaller = sorted(set(column(rows, "size")), reverse=True)
    others = "".join(f" ({other:,} for the coupon collector)" for other in smaller)
    ax.set(xlabel="ε, the relative error", title=f"Draws against ε, at n = {size:,}{others}")


def draw_crossover(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    for index, ((name,), part) in enumerate(grouped(rows, "instance").items()):
        points = [
            _point(one, one["mean_draws"] / other["mean_draws"], [one, other], parameters)
            for one, other in side_by_side(part)
        ]
        draw_costs(ax, points, "size", f"{name}, measured", index)
    planned = cost_ratios(rows, "planned_draws")
    sizes, ratios = [size for size, _ in planned], [ratio for _, ratio in planned]
    ax.plot(sizes, ratios, color="black", linewidth=0.8, label="worst case, planned and not run")
    ax.axhline(1, label="equal cost", **LIMIT)
    ax.set(
        xscale="log", yscale="log", xlabel="n, the number of items", title="Where HybridEstimator overtakes"
    )
    ax.set_ylabel("its draws over PropEstimator's")


def draw_lower_bounds(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    for index, ((name,), part) in enumerate(grouped(rows, "instance").items()):
        successes = [
            row
            | {"rate": 1 - row["rate"], "rate_low": 1 - row["rate_high"], "rate_high": 1 - row["rate_low"]}
            for row in part
        ]
        draw_rates(ax, successes, "budget", f"{name}: {part[0]['bound']}", index)
    ax.axhline(1 / 2, label="chance", **LIMIT)
    ax.axhline(2 / 3, color=GUIDE, linewidth=0.7, label="success 2/3")
    ax.set(xscale="log", xlabel="draws, as a multiple of the lower bound", title="Below the lower bounds")
    ax.set_ylabel("success of the best guess (95% interval)")

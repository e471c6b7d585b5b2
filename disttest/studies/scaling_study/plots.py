"""The plots of a scaling study."""

from typing import TYPE_CHECKING

from disttest.studies.engine.table import Rows, grouped
from disttest.studies.methods import SETUP, label
from disttest.studies.reporting.presentation import Parameters
from disttest.studies.reporting.style import GUIDE, LIMIT, column, draw_rates, literal, series
from disttest.studies.scaling_study.claims import COUPONS
from disttest.studies.scaling_study.fits import cost_ratios, exponent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_costs(ax: "Axes", rows: Rows, variable: str, symbol: str) -> None:
    for index, part in enumerate(grouped(rows, *SETUP).values()):
        name, slope = label(part[0]), exponent(part, variable)
        if slope is not None:
            logarithm = variable == "size" and part[0]["bound"] == COUPONS.bound
            name += f": {symbol}^{slope:.2f}" + " ln n" * logarithm
        ax.plot(column(part, variable), column(part, "mean_draws"), label=literal(name), **series(index))
    ax.set(xscale="log", yscale="log", ylabel="mean draws, measured")


def draw_sizes(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _draw_costs(ax, rows, "size", "n")
    ax.set(xlabel="n, the number of items", title=f"Draws against n, at ε = {parameters['epsilon']:g}")


def draw_epsilons(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _draw_costs(ax, rows, "epsilon", "ε")
    ax.set_xticks(parameters["epsilons"], [f"{epsilon:g}" for epsilon in parameters["epsilons"]])
    ax.set_xticks([], minor=True)
    size, *smaller = sorted(set(column(rows, "size")), reverse=True)
    others = "".join(f" ({other:,} for the coupon collector)" for other in smaller)
    ax.set(xlabel="ε, the relative error", title=f"Draws against ε, at n = {size:,}{others}")


def draw_crossover(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    parts = grouped(rows, "instance")
    lines = [(f"{name}, measured", cost_ratios(part, "mean_draws")) for (name,), part in parts.items()]
    for index, (name, points) in enumerate(lines):
        ax.plot([size for size, _ in points], [ratio for _, ratio in points], label=name, **series(index))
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

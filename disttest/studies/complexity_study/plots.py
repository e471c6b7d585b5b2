"""The plots of a complexity study."""

from typing import TYPE_CHECKING

from disttest.studies.complexity_study.curves import VARIABLES, curves, middle
from disttest.studies.engine.table import Parameters, Rows
from disttest.studies.reporting.style import COLOURS, column, draw_costs, name_rows, slope_note, tick_at
from reductions.errors import show_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _against(ax: "Axes", rows: Rows, parameters: Parameters, variable: str, held: str) -> str:
    """It returns the title."""
    value = middle(rows, held)
    for index, curve in enumerate(curves(rows, parameters)):
        fitted = curve.exponents().get(variable)
        name = curve.name + slope_note(fitted and fitted.value)
        draw_costs(ax, curve.at(**{held: value}), variable, name, index)
    ax.set(xscale="log", yscale="log", ylabel="draws on the costliest instance (95% interval)")
    tick_at(ax, sorted(set(column(rows, variable))))
    jobs = " and ".join(dict.fromkeys(column(rows, "job")))
    return f"{jobs.capitalize()}, at {VARIABLES[held]} = {value:,} and δ = {parameters['delta']:g}"


def draw_sizes(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    ax.set(title=_against(ax, rows, parameters, "size", "epsilon"), xlabel="n, the number of items")


def draw_epsilons(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    ax.set(title=_against(ax, rows, parameters, "epsilon", "size"), xlabel="ε, the accuracy")


def draw_split(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    size, epsilon = middle(rows, "size"), middle(rows, "epsilon")
    bars = [
        (curve.name, point)
        for curve in curves(rows, parameters)
        for point in curve.at(size=size, epsilon=epsilon)
    ]
    shares = [100 * point["total_draws"] / point["cost"] for _, point in bars]
    rest = [100 - share for share in shares]
    lines = range(len(bars))
    ax.barh(lines, shares, 0.7, color=COLOURS[0], label="finding W")
    ax.barh(lines, rest, 0.7, shares, color="white", edgecolor=COLOURS[1], hatch="////", label="testing")
    for line, (_, point) in enumerate(bars):
        text = show_count(point["cost"]) + " (WRONG)" * point["wrong"]
        ax.text(1.01, line, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    name_rows(ax, [name for name, _ in bars], 4.5)
    ax.set(xlim=(0, 100), xlabel="per cent of the draws, whose number is at the right")
    ax.set_title(f"Where the draws go, at n = {size:,} and ε = {epsilon:g}")

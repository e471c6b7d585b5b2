"""The plots of a calibration."""

from typing import TYPE_CHECKING

from disttest.studies.engine.table import Parameters, Rows, grouped
from disttest.studies.methods import SETUP, label
from disttest.studies.rates import pooled
from disttest.studies.reporting.style import LIMIT, SHADE, column, draw_rates, literal, name_rows, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _against_delta(ax: "Axes", rows: Rows, line: str) -> None:
    top = 1.1 * max(column(rows, "delta"))
    for index, ((name,), part) in enumerate(grouped(rows, line).items()):
        points = [pooled(at) | {"delta": delta} for (delta,), at in grouped(part, "delta").items()]
        draw_rates(ax, points, "delta", name, index)
    ax.plot([0, top], [0, top], label="rate = δ", **LIMIT)
    ax.set(xlabel="δ asked for", ylabel="failure rate (95% interval)", xlim=(0, top))


def draw_failures(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _against_delta(ax, rows, "method")
    ax.set_title("Failure rate of a whole job")


def draw_jobs(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    _against_delta(ax, rows, "job")


def draw_law(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    """At the least δ among the rows: the range, the 5% to 95% span, and the median."""
    epsilon, delta = parameters["epsilon"], min(column(rows, "delta"))
    rows = [row for row in rows if row["delta"] == delta]
    labels = [label(part[0]) for part in grouped(rows, *SETUP).values()]
    ax.axvspan(1 - epsilon / 2, 1 + epsilon / 2, color=SHADE, zorder=0, label="1 ± ε/2")
    for sign, name in ((1, f"1 ± ε, asked for with δ = {delta:g}"), (-1, None)):
        ax.axvline(1 + sign * epsilon, label=name, **LIMIT)
    for index, part in enumerate(grouped(rows, "case").values()):
        style = series(index)
        style["linestyle"] = "none"
        lines = [labels.index(label(row)) - 0.18 + 0.36 * index for row in part]
        for low, high, width in (("min", "max", 0.6), ("q05", "q95", 2.2)):
            ends = column(part, f"ratio_{low}"), column(part, f"ratio_{high}")
            ax.hlines(lines, *ends, color=style["color"], linewidth=width)
        ax.plot(column(part, "ratio_median"), lines, label=literal(part[0]["instance"]), **style)
    name_rows(ax, labels, 4.5)
    ax.set(xlabel="Ŵ/W: median, 5% to 95%, and range", title="The spread of Ŵ/W")

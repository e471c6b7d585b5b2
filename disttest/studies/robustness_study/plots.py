"""The plots of a robustness study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from disttest.studies.engine.table import Parameters, Rows, grouped
from disttest.studies.reporting.style import (
    COLOURS,
    GUIDE,
    LIMIT,
    SHADE,
    column,
    draw_rates,
    literal,
    name_rows,
    series,
)
from disttest.studies.robustness_study.findings import is_own, names, signed, sweeps
from disttest.studies.robustness_study.search import ABOVE, BELOW, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ETA, _RATE = "η, where Ŵ = (1+η)W", "error rate (95% interval)"
_TAU = "±τ, the error that a tester is told to allow for"
_OVERVIEW_JOBS, _OVERVIEW_LINES = ("identity", "distance", "entropy"), 6


def _worst(rows: Rows) -> Rows:
    return [max(part, key=lambda row: row["rate"]) for part in grouped(rows, "eta").values()]


def _shade(ax: "Axes", rows: Rows, *, both_sides: bool = True) -> None:
    """Each τ among the rows. A narrower one lies on the wider, and is darker."""
    accuracies = sorted(set(column(rows, "tau")), reverse=True)
    for depth, accuracy in enumerate(accuracies):
        owners = list(grouped([row for row in rows if row["tau"] == accuracy], "tester"))
        whose = f", for {', '.join(name for (name,) in owners)}" * (len(accuracies) > 1)
        grey = str(0.9 - 0.3 * depth / max(3, len(accuracies)))
        label = literal(f"within τ = {accuracy:g}{whose}")
        ax.axvspan(-accuracy * both_sides, accuracy, color=grey, linewidth=0, zorder=0, label=label)


def _rate_axes(ax: "Axes", rows: Rows, delta: float, xlabel: str, *, both_sides: bool = True) -> None:
    _shade(ax, rows, both_sides=both_sides)
    ax.axhline(delta, label=f"δ = {delta:g}", **LIMIT)
    ax.set(xlabel=xlabel, ylabel=_RATE, ylim=(-0.03, 1.03))


def _lines(rows: Rows, parameters: Parameters, name: str) -> dict[str, Rows]:
    """The rows for each value of a column. A line is named for its tester too, if there are several."""
    several, named = len(grouped(rows, "tester", "model")) > 1, names(parameters)
    parts = grouped(rows, "tester", "model", name).items()
    return {f"{named[tester, model]}, " * several + value: part for (tester, model, value), part in parts}


def _view(found: Mapping[str, Sweep], parameters: Parameters) -> tuple[float, float]:
    """Limits of η that show every τ and first failure, but not the far end of a search that found none."""
    etas = [eta for sweep in found.values() for ray in (BELOW, ABOVE) if (eta := sweep.broke(ray))]
    etas += [sign * sweep.rows[0]["tau"] for sweep in found.values() for sign in (-1, 1)]
    etas += parameters["etas"] or [-parameters["epsilon"], parameters["epsilon"]]
    margin = 0.06 * (max(etas) - min(etas))
    return min(etas) - margin, max(etas) + margin


def draw_overview(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    """Each tester's worst case. Of many testers, the user's own and then the basic ones."""
    found, own = sweeps(rows, parameters), is_own(parameters)
    ranked = sorted(found, key=lambda name: (not own[name], found[name].rows[0]["job"] not in _OVERVIEW_JOBS))
    shown = {name: found[name] for name in ranked[:_OVERVIEW_LINES]}
    for (name, sweep), index in zip(shown.items(), (0, 2, 1, 5, 3, 4), strict=False):
        draw_rates(ax, _worst(sweep.rows), "eta", name, index)
    _rate_axes(ax, [sweep.rows[0] for sweep in shown.values()], parameters["delta"], _ETA)
    some = f"\n{len(shown)} of the {len(found)} testers are shown" * (len(shown) < len(found))
    ax.set(title=f"Error rate on the worst instance{some}", xlim=_view(shown, parameters))


def draw_errors(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    for index, (name, part) in enumerate(_lines(rows, parameters, "case").items()):
        draw_rates(ax, part, "eta", name, index)
    _rate_axes(ax, rows, parameters["delta"], _ETA)


def draw_noise(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    for index, (name, part) in enumerate(_lines(rows, parameters, "noise").items()):
        draw_rates(ax, _worst(part), "eta", name, index)
    _rate_axes(ax, rows, parameters["delta"], "η, the level of noise item by item", both_sides=False)


def draw_bias(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    for index, (name, part) in enumerate(_lines(rows, parameters, "case").items()):
        style, spread = series(index), [2 * (row["bias_se"] or 0) for row in part]
        ax.errorbar(column(part, "eta"), column(part, "bias"), spread, label=literal(name), **style)
    _shade(ax, rows)
    ax.axhline(parameters["epsilon"], label="±ε", **LIMIT)
    ax.axhline(-parameters["epsilon"], **LIMIT)
    ax.set(xlabel=_ETA, ylabel="bias (±2 standard errors)")


def draw_breaking(ax: "Axes", rows: Rows, parameters: Parameters) -> None:
    """A line for each tester: its τ, where it held, and where it first broke on each side."""
    found = sweeps(rows, parameters)
    left, right = _view(found, parameters)
    accuracies = [sweep.rows[0]["tau"] for sweep in found.values()]
    widths, starts = [2 * each for each in accuracies], [-each for each in accuracies]
    ax.barh(range(len(found)), widths, 0.84, starts, color=SHADE, label=_TAU)
    spans: list[tuple[int, float, float]] = []
    marks: dict[str, list[tuple[float, int]]] = {"x": [], "<": [], ">": []}
    for line, sweep in enumerate(found.values()):
        if sweep.held is not None:
            inset = 0.015 * (right - left)
            spans.append((line, max(sweep.held.low, left + inset), min(sweep.held.high, right - inset)))
        for ray, arrow, end in ((BELOW, "<", 1), (ABOVE, ">", 2)):
            if (eta := sweep.broke(ray)) is not None:
                marks["x"].append((eta, line))
            elif sweep.held is not None:
                marks[arrow].append((spans[-1][end], line))
        span = "—" if sweep.held is None else " to ".join(map(signed, sweep.held))
        ax.text(1.01, line, span, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    if spans:
        lines, lows, highs = zip(*spans, strict=True)
        ax.hlines(lines, lows, highs, color=COLOURS[0], linewidth=4.5, label="held")
    open_ended: dict[str, Any] = {"color": "white", "edgecolor": GUIDE}
    styles = {"x": {"color": COLOURS[1], "label": "first broke"}, "<": open_ended, ">": open_ended}
    styles[">" if marks[">"] else "<"] = open_ended | {"label": "held as far as was tried"}
    for marker, points in marks.items():
        if points:
            etas, lines = zip(*points, strict=True)
            ax.scatter(etas, lines, s=34, marker=marker, zorder=3, **styles[marker])
    name_rows(ax, list(found), 1.8)
    ax.axvline(0, color=GUIDE, linewidth=0.5)
    ax.set(xlabel=_ETA, xlim=(left, right), title="Where each tester held")

"""Marks that the figures share. Series differ in marker and dashes as well as in colour."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from disttest.studies.engine.table import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS, _DASHES = "os^Dv<>pX*P", ("-", (0, (5, 2)), (0, (6, 2, 1, 2)), (0, (2, 1.5)))
_SMALL = 8.5
SHADE, GUIDE = "#E4E4E4", "#444444"
#: The line for what was promised.
LIMIT: dict[str, Any] = {"color": GUIDE, "linestyle": ":", "linewidth": 1.2}


def series(index: int) -> dict[str, Any]:
    """Every other marker is hollow and larger, so that one line shows through another."""
    colour, is_hollow = COLOURS[index % len(COLOURS)], index % 2
    return {
        "color": colour,
        "markerfacecolor": "none" if is_hollow else colour,
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markersize": 6.5 if is_hollow else 4.5,
        "linewidth": 1.3,
    }


def literal(text: str) -> str:
    """Text that matplotlib will neither read as mathematics nor, for its first letter, leave out."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def wrapped(text: str, inches: float, points: float = _SMALL) -> str:
    """Literal, on at most three lines. A longer name keeps its end, which may be what tells it apart."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    def fits(line: str) -> bool:
        measured = text_to_path.get_text_width_height_descent(line, FontProperties(size=points), False)
        return measured[0] <= 72 * inches

    for letters in range(round(170 * inches / points), 1, -2):
        lines = textwrap.wrap(text, letters)
        lines = lines if len(lines) <= 3 else [*lines[:2], "…" + text[1 - letters :]]
        if all(map(fits, lines)):
            break
    return literal("\n".join(lines))


def legend(ax: "Axes", inches: float) -> dict[str, Any]:
    """The arguments for a legend whose labels are no wider than this."""
    marks, labels = ax.get_legend_handles_labels()
    labels = [wrapped(label.replace(r"\$", "$"), inches) for label in labels]
    return {"handles": marks, "labels": labels, "fontsize": _SMALL}


def column(rows: Rows, name: str) -> list[Any]:
    return [row[name] for row in rows]


def draw_rates(ax: "Axes", rows: Rows, x: str, label: str, index: int) -> None:
    """Error rates against a column, with their exact intervals."""
    rows, style = sorted(rows, key=lambda row: row[x]), series(index)
    ax.plot(column(rows, x), column(rows, "rate"), label=literal(label), **style)
    low, high = column(rows, "rate_low"), column(rows, "rate_high")
    ax.vlines(column(rows, x), low, high, color=style["color"], linewidth=0.8)


def draw_costs(ax: "Axes", points: Rows, x: str, label: str, index: int) -> None:
    """Each has a ``cost`` between ``low`` and ``high``. One that is ``wrong`` is crossed out."""
    points, style = sorted((one for one in points if one["cost"] > 0), key=lambda one: one[x]), series(index)
    wrong = [one for one in points if one["wrong"]]
    label = literal(label + " (crossed where it was wrong)" * bool(wrong))
    ax.plot(column(points, x), column(points, "cost"), label=label, **style)
    if vague := [one for one in points if one["high"] > one["low"]]:
        bars = [
            (min(one["cost"] - one["low"], 0.9 * one["cost"]), one["high"] - one["cost"]) for one in vague
        ]
        look: dict[str, Any] = {"fmt": "none", "ecolor": style["color"], "elinewidth": 1, "capsize": 2}
        ax.errorbar(column(vague, x), column(vague, "cost"), list(zip(*bars, strict=True)), **look)
    ax.scatter(column(wrong, x), column(wrong, "cost"), s=130, marker="x", color="black", zorder=3)


def slope_note(slope: float | None) -> str:
    return "" if slope is None else f"; slope\N{NO-BREAK SPACE}{slope:.2f}".replace("-", "−")


def tick_at(ax: "Axes", values: Sequence[float]) -> None:
    """Unless they are so many that their labels would meet."""
    if len(values) <= 7:
        ax.set_xticks(values, [f"{value:,.6g}" for value in values])
        ax.set_xticks([], minor=True)


def name_rows(ax: "Axes", labels: list[str], inches: float) -> None:
    """One line of the plot for each label, from the top."""
    ax.set_yticks(range(len(labels)), [wrapped(label, inches) for label in labels], fontsize=_SMALL)
    ax.set_ylim(len(labels) - 0.4, -0.6)

"""Plots laid out as figures: in PNG for the page, and in PDF for a paper."""

import io
import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from disttest.studies.engine.table import Parameters, Rows
from disttest.studies.reporting.presentation import Draw
from disttest.studies.reporting.style import legend, wrapped
from disttest.studies.storage.store import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH, _DPI = 12.0, 110
_STYLE = {
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # Many journals refuse Type 3 fonts.
}
#: Each with the metadata to leave out, so that the same study gives the same bytes.
FORMATS = {"png": ["Software"], "pdf": ["CreationDate", "Creator", "Producer"]}

#: A plot's function, and its rows.
Drawing = tuple[Draw, Rows]


def write_figure(path: Path, lay_out: Callable[["Figure"], None]) -> None:
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The page has the name in full.
        lay_out(figure := Figure())
        for kind, omitted in FORMATS.items():
            figure.savefig(image := io.BytesIO(), format=kind, dpi=_DPI, metadata=dict.fromkeys(omitted))
            write_whole(path.with_suffix(f".{kind}"), image.getvalue())


def lay_out_row(drawings: list[Drawing], parameters: Parameters, figure: "Figure") -> None:
    """Side by side, tall enough for the longest list of labels, with each legend under its plot."""
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    grid, heights = figure.add_gridspec(1, len(drawings)), []
    for position, (draw, rows) in enumerate(drawings):
        part = figure.add_subfigure(grid[position])
        draw(ax := part.add_subplot(), rows, parameters)
        key = legend(ax, _WIDTH / len(drawings) / 2 - 0.75)
        part.legend(loc="outside lower center", ncols=2, frameon=False, **key)
        names = [label.get_text() for label in ax.get_yticklabels()]
        heights.append(1.5 + max(3.4, 0.22 * _lines(names)) + 0.09 * _lines(key["labels"]))
    figure.set_size_inches(_WIDTH, max(heights))


def _lines(labels: list[str]) -> int:
    """Of text, if each label gets as many as the longest needs."""
    return len(labels) * max(label.count("\n") + 1 for label in labels)


def lay_out_grid(draw: Draw, panels: Mapping[str, Rows], parameters: Parameters, figure: "Figure") -> None:
    """A panel for each title. Margins are fixed, in inches: fitting them would take longer than drawing."""
    across = len(panels) if len(panels) <= 4 else 3 if len(panels) in (5, 6, 9) else 4
    down = math.ceil(len(panels) / across)
    titles = [wrapped(title, 0.85 * _WIDTH / across, 10) for title in panels]
    above = 0.55 + 0.17 * max(title.count("\n") for title in titles)
    height = 0.65 + down * (above + 2.0)
    figure.set_size_inches(_WIDTH, height)
    top, between = 1 - (0.4 + above) / height, (above + 0.3) / 1.7
    figure.subplots_adjust(0.06, 0.55 / height, 0.99, top, wspace=0.2, hspace=between)
    for position, (title, rows) in enumerate(zip(titles, panels.values(), strict=True)):
        ax = figure.add_subplot(down, across, position + 1)
        draw(ax, rows, parameters)
        ax.set_title(title, fontsize=10, y=1, pad=24)
        ax.locator_params(nbins=5)
        if position % across:
            ax.set_ylabel("")
        if position < len(panels) - across:
            ax.set_xlabel("")
    _panel_legends(figure)


def _panel_legends(figure: "Figure") -> None:
    """What every panel has is named once, at the top, and the rest above each panel."""
    entries = [dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True)) for ax in figure.axes]
    shared = {name: mark for name, mark in entries[0].items() if all(name in each for each in entries)}
    figure.legend(shared.values(), shared, loc="upper center", ncols=max(1, len(shared)), frameon=False)
    for ax, each in zip(figure.axes, entries, strict=True):
        if own := {name: mark for name, mark in each.items() if name not in shared}:
            tight: dict[str, Any] = {"borderpad": 0, "borderaxespad": 0.2, "labelspacing": 0.1}
            ax.legend(own.values(), own, loc=(0, 1.015), ncols=2, fontsize=7.5, frameon=False, **tight)
        else:
            ax.set_title(ax.get_title(), fontsize=10, y=1)

"""The picture of a check."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from reductions.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@attrs.frozen(eq=False)
class Profile:
    """Counts in a few classes, beside their means and variances for an honest sampler."""

    title: str
    axis: str
    labels: Sequence[str]
    observed: Floats
    expected: Floats
    variances: Floats
    #: Whether the classes have names and no order.
    named: bool = False


def draw(figure: "Figure", title: str, profiles: Sequence[Profile]) -> None:
    figure.set_layout_engine("constrained")
    figure.set_size_inches(max(4.4 * len(profiles), 6), 4)
    figure.suptitle(title)
    if not profiles:
        figure.text(0.5, 0.5, "There are no repeats, pairs or order to show.", ha="center")
        return
    panels = figure.subplots(1, len(profiles), squeeze=False)[0]
    for ax, profile in zip(panels, profiles, strict=True):
        _draw_profile(ax, profile)
    panels[0].set_ylabel("observed ÷ expected")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)


def _draw_profile(ax: "Axes", profile: Profile) -> None:
    # Half a draw, so that a class which should be empty still has a ratio.
    expected, places = np.maximum(profile.expected, 0.5), np.arange(len(profile.labels))
    margins = 3 * np.sqrt(profile.variances) / expected
    floors = np.maximum(1 - margins, 0)
    ax.use_sticky_edges = False
    ax.bar(places, 1 + margins - floors, 1, floors, color="#E4E4E4", label="honest, to 3 standard errors")
    ax.axhline(1, color="#444444", linewidth=0.8)
    ax.plot(
        places,
        profile.observed / expected,
        "o" if profile.named else "o-",
        color="#0072B2",
        label="this sampler",
    )
    labels = [textwrap.fill(label.replace("$", r"\$"), 56 // len(places) - 2) for label in profile.labels]
    ax.set_xticks(
        places, labels if profile.named else profile.labels, fontsize="x-small" if profile.named else "small"
    )
    ax.set(title=profile.title, xlabel=profile.axis)

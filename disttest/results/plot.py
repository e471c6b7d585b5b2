"""The picture of a verdict."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from disttest.results.wording import escaped
from reductions.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EXPECTED = "expected, to 3 standard errors"


@attrs.frozen(eq=False)
class Profile:
    """Counts in a few classes, beside their means and variances for an honest sampler."""

    title: str
    axis: str
    #: With none, each class is a point, at its expected count.
    labels: Sequence[str]
    observed: Floats
    expected: Floats
    variances: Floats
    #: Whether the classes have names and no order.
    named: bool = False
    #: Whether to show the counts themselves, and not their ratio to those expected.
    absolute: bool = False


def draw(figure: "Figure", title: str, profiles: Sequence[Profile]) -> None:
    figure.set_layout_engine("constrained")
    figure.set_size_inches(max(4.4 * len(profiles), 6), 4)
    figure.suptitle(title)
    if not profiles:
        figure.text(0.5, 0.5, "There are no counts, pairs or order to show.", ha="center")
        return
    panels = figure.subplots(1, len(profiles), squeeze=False)[0]
    for ax, profile in zip(panels, profiles, strict=True):
        (_draw_profile if profile.labels else _draw_points)(ax, profile)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)


def _draw_points(ax: "Axes", profile: Profile) -> None:
    expected = np.maximum(profile.expected, 0.5)
    span = np.geomspace(expected.min() / 1.5, expected.max() * 1.5)
    ax.fill_between(
        span, np.maximum(span - 3 * span**0.5, 0), span + 3 * span**0.5, color="#E4E4E4", label=_EXPECTED
    )
    ax.plot(span, span, color="#444444", linewidth=0.8)
    ax.plot(expected, profile.observed, "o", color="#0072B2", markersize=3, label="observed")
    ax.set(title=profile.title, xlabel=profile.axis, ylabel="observed")


def _draw_profile(ax: "Axes", profile: Profile) -> None:
    places = np.arange(len(profile.labels))
    # Half a draw, so that a class which should be empty still has a ratio.
    scales = 1 if profile.absolute else np.maximum(profile.expected, 0.5)
    centres = profile.expected / scales
    margins = 3 * np.sqrt(profile.variances) / scales
    floors = np.maximum(centres - margins, 0)
    ax.use_sticky_edges = False
    ax.bar(places, centres + margins - floors, 1, floors, color="#E4E4E4", label=_EXPECTED)
    ax.hlines(centres, places - 0.5, places + 0.5, color="#444444", linewidth=0.8)
    ax.plot(
        places, profile.observed / scales, "o" if profile.named else "o-", color="#0072B2", label="observed"
    )
    labels = [escaped(label).replace("$", r"\$") for label in profile.labels]
    if profile.named:
        ax.set_xticks(
            places,
            [textwrap.fill(label, 56 // len(places) - 2, max_lines=12) for label in labels],
            fontsize="x-small",
        )
    else:
        labels, places = labels[:: (step := 1 + len(places) // 25)], places[::step]
        ax.set_xticks(
            places, labels, fontsize="small", rotation=90 * (len(places) * max(map(len, labels)) > 36)
        )
    ax.set(
        title=profile.title,
        xlabel=profile.axis,
        ylabel="count" if profile.absolute else "observed ÷ expected",
    )
    if profile.absolute:
        ax.set_ylim(0, 1.08 * max(profile.observed.max(), (centres + margins).max()))

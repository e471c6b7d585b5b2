"""How one kind of study shows its rows."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import attrs

from disttest.studies.engine.table import Parameters, Row, Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The title of the panel that a row belongs to.
Split: TypeAlias = Callable[[Row, Parameters], str]
Draw: TypeAlias = Callable[["Axes", Rows, Parameters], None]


@attrs.frozen
class Plot:
    """One Axes."""

    draw: Draw
    uses: Callable[[Row], bool] = lambda row: True


@attrs.frozen
class Sheet:
    """One image: several plots side by side, or one plot in a panel for each value of ``split``."""

    name: str
    caption: str
    plots: tuple[str, ...]
    split: Split | None = None
    where: Callable[[Row], bool] = lambda row: True


@attrs.frozen
class Table:
    title: str
    caption: str
    build: Callable[[Rows, Parameters], list[Row]]
    #: A column's heading on the page, where its name would not do. An empty one leaves the column out.
    heading: Callable[[str], str | None] = lambda name: None


@attrs.frozen
class Presentation:
    title: str
    findings: Callable[[Rows, Parameters], list[str]]
    #: The words and symbols that a reader must know, and what they mean.
    terms: Callable[[Parameters], Mapping[str, str]]
    tables: tuple[Table, ...]
    plots: Mapping[str, Plot]
    sheets: tuple[Sheet, ...]
    #: Whether the figures come before the lesser findings. Otherwise all but one come after the tables.
    figures_first: bool = False
